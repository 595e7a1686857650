#include "client/fleet.h"

#include "base/diag.h"
#include "config/name_table.h"

#include <stdlib.h>

/* Finds each address's node: in this fleet, or else in the one before. */
typedef struct directory {
    const kt_fleet *previous;
    kt_name_table earlier;
    kt_name_table present;
} directory;

static bool open_directory(directory *nodes, const kt_fleet *previous, size_t room)
{
    *nodes = (directory){.previous = previous};
    uint32_t earlier_count = previous != NULL ? previous->server_count : 0;
    if (!kt_name_table_init(&nodes->earlier, earlier_count, true) ||
        !kt_name_table_init(&nodes->present, room, true))
        return false;
    for (uint32_t i = 0; i < earlier_count; i++)
        kt_name_table_add(&nodes->earlier, previous->servers[i]->server->address, i);
    return true;
}

static bool give_node(kt_fleet *fleet, kt_target *target, directory *nodes)
{
    const char *address = target->server->address;
    uint32_t first = kt_name_table_add(&nodes->present, address, fleet->server_count);
    if (first != fleet->server_count) {
        target->node = fleet->servers[first]->node;
        return true;
    }
    uint32_t earlier = kt_name_table_find(&nodes->earlier, address);
    target->node = nodes->previous != NULL && earlier != KT_NO_SERVER
                       ? kt_node_retain(nodes->previous->servers[earlier]->node)
                       : kt_node_create(address);
    if (target->node != NULL)
        fleet->servers[fleet->server_count++] = target;
    return target->node != NULL;
}

static ketama_status wire_realm(kt_fleet *fleet, kt_realm *realm, directory *nodes,
                                kt_fleet_options options, ketama_diag *diag)
{
    kt_wiring *wiring = &fleet->wirings[realm->index];
    if (options.prefer_meta && kt_settings_find(&realm->settings, KT_SASL_FILE).setting == NULL)
        realm->settings.transport = &kt_meta_transport;
    ketama_status status =
        kt_credentials_load(&wiring->credentials, &realm->settings, options.sources, diag);
    if (status != KETAMA_OK)
        return status;

    const kt_config *config = &realm->pool->config;
    if ((wiring->targets = calloc(config->server_count, sizeof *wiring->targets)) == NULL)
        return kt_fail_memory(diag);
    for (uint32_t i = 0; i < config->server_count; i++) {
        wiring->targets[i] =
            (kt_target){NULL, &config->servers[i], &realm->settings, &wiring->credentials.dial};
        if (!give_node(fleet, &wiring->targets[i], nodes))
            return kt_fail_memory(diag);
    }
    fleet->idle_timeout = KT_MIN(fleet->idle_timeout, realm->settings.idle_timeout);
    return KETAMA_OK;
}

static ketama_status wire(kt_fleet *fleet, kt_fleet_options options, ketama_diag *diag)
{
    const kt_plan *plan = &fleet->plan;
    size_t listed = ketama_pool_count(plan->realms[0]->pool);
    for (size_t i = 1; i < plan->count; i++)
        listed += ketama_pool_count(plan->realms[i]->pool);
    fleet->wirings = calloc(plan->count, sizeof *fleet->wirings);
    fleet->servers = calloc(listed, sizeof *fleet->servers);

    directory nodes;
    bool ready = open_directory(&nodes, options.previous, listed) && fleet->wirings != NULL &&
                 fleet->servers != NULL;
    ketama_status status = ready ? KETAMA_OK : kt_fail_memory(diag);
    for (size_t i = 0; i < plan->count && status == KETAMA_OK; i++)
        status = wire_realm(fleet, plan->realms[i], &nodes, options, diag);
    kt_name_table_clear(&nodes.earlier);
    kt_name_table_clear(&nodes.present);
    return status;
}

/* Hints that are owed outlast the directives that brought them, and calls in flight may add more.
 */
static bool inherits_hints(const kt_fleet *fleet, const kt_fleet *previous)
{
    bool owed = previous != NULL && previous->plan.keeps_hints;
    for (uint32_t i = 0; i < fleet->server_count && !owed; i++)
        owed = atomic_load(&fleet->servers[i]->node->has_backlog);
    return owed;
}

ketama_status kt_fleet_load(kt_fleet **out, const char *path, kt_fleet_options options,
                            ketama_diag *diag)
{
    *out = NULL;
    kt_fleet *fleet = malloc(sizeof *fleet);
    if (fleet == NULL)
        return kt_fail_memory(diag);
    kt_sources forgotten = {0};
    options.sources = options.sources != NULL ? options.sources : &forgotten;
    kt_plan plan;
    ketama_status status = kt_plan_load(&plan, path, options.sources, diag);
    *fleet = (kt_fleet){.plan = plan, .idle_timeout = KT_NEVER};
    if (status == KETAMA_OK)
        status = wire(fleet, options, diag);
    if (status == KETAMA_OK)
        fleet->direct = !fleet->plan.has_handoff && !fleet->plan.keeps_hints &&
                        !inherits_hints(fleet, options.previous);
    kt_sources_clear(&forgotten);
    if (status == KETAMA_OK)
        *out = fleet;
    else
        kt_fleet_free(fleet);
    return status;
}

void kt_fleet_free(kt_fleet *fleet)
{
    if (fleet == NULL)
        return;
    for (uint32_t i = 0; i < fleet->server_count; i++)
        kt_node_release(fleet->servers[i]->node);
    for (size_t i = 0; fleet->wirings != NULL && i < fleet->plan.count; i++) {
        kt_credentials_clear(&fleet->wirings[i].credentials);
        free(fleet->wirings[i].targets);
    }
    free(fleet->wirings);
    free(fleet->servers);
    kt_plan_clear(&fleet->plan);
    free(fleet);
}

void kt_fleet_tidy(kt_fleet *fleet, kt_time now)
{
    kt_time due = atomic_load_explicit(&fleet->next_tidying, memory_order_relaxed);
    if (now < due ||
        !atomic_compare_exchange_strong(&fleet->next_tidying, &due, now + fleet->idle_timeout / 4))
        return;
    for (uint32_t i = 0; i < fleet->server_count; i++)
        kt_node_close_idle(fleet->servers[i]->node,
                           now - fleet->servers[i]->settings->idle_timeout);
}
