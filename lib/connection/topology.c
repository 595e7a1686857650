#include "connection/topology.h"

#include "base/diag.h"
#include "config/name_table.h"

#include <stdlib.h>

/* Finds each address's node: in this topology, or else in the one before. */
typedef struct directory {
    const kt_topology *previous;
    kt_name_table earlier;
    kt_name_table present;
} directory;

static bool open_directory(directory *nodes, const kt_topology *previous, size_t room)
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

static bool give_node(kt_topology *topology, kt_target *target, directory *nodes)
{
    const char *address = target->server->address;
    uint32_t first = kt_name_table_add(&nodes->present, address, topology->server_count);
    if (first != topology->server_count) {
        target->node = topology->servers[first]->node;
        return true;
    }
    uint32_t earlier = kt_name_table_find(&nodes->earlier, address);
    target->node = nodes->previous != NULL && earlier != KT_NO_SERVER
                       ? kt_node_retain(nodes->previous->servers[earlier]->node)
                       : kt_node_create(address);
    if (target->node == NULL)
        return false;
    atomic_fetch_add(&target->node->listings, 1);
    topology->servers[topology->server_count++] = target;
    return true;
}

/* Leaves *dir NULL if hints are not to be shared. */
static ketama_status find_hint_dir(kt_hint_dir **dir, const kt_settings *settings,
                                   ketama_diag *diag)
{
    kt_found_setting found = kt_settings_find(settings, KT_HINT_DIR);
    const char *given =
        found.setting != NULL ? found.setting->text : secure_getenv("KETAMA_HINT_DIR");
    int64_t is_on = 1;
    if (given == NULL || kt_read_quantity(KT_VALUE_SWITCH, kt_span_of(given), &is_on))
        given = "";
    if (settings->hint_memory == 0 || !is_on)
        return KETAMA_OK;
    char *beside = kt_path_beside(found.setting != NULL ? found.path : NULL, given);
    char *path = beside != NULL ? kt_path_absolute(beside) : NULL;
    *dir = path != NULL ? kt_hint_dir_at(given[0] != '\0' ? path : "") : NULL;
    free(beside);
    free(path);
    return *dir != NULL ? KETAMA_OK : kt_fail_memory(diag);
}

static ketama_status wire_pool_config(kt_topology *topology, kt_pool_config *pool_config,
                                      directory *nodes, kt_topology_options options,
                                      ketama_diag *diag)
{
    kt_pool_targets *pool_targets = &topology->pool_targets[pool_config->index];
    if (options.prefer_meta &&
        kt_settings_find(&pool_config->settings, KT_SASL_FILE).setting == NULL)
        pool_config->settings.transport = &kt_meta_transport;
    ketama_status status = kt_credentials_load(&pool_targets->credentials, &pool_config->settings,
                                               options.sources, diag);
    kt_hint_dir *hint_dir = NULL;
    if (status == KETAMA_OK)
        status = find_hint_dir(&hint_dir, &pool_config->settings, diag);
    if (status != KETAMA_OK)
        return status;

    const kt_config *config = &pool_config->pool->config;
    if ((pool_targets->targets = calloc(config->server_count, sizeof *pool_targets->targets)) ==
        NULL)
        return kt_fail_memory(diag);
    for (uint32_t i = 0; i < config->server_count; i++) {
        kt_target *target = &pool_targets->targets[i];
        *target = (kt_target){.hint_dir = hint_dir,
                              .topology = topology,
                              .server = &config->servers[i],
                              .settings = &pool_config->settings,
                              .options = &pool_targets->credentials.connect_options};
        if (!give_node(topology, target, nodes))
            return kt_fail_memory(diag);
        if (pool_config->settings.hint_memory > 0)
            atomic_store(&target->node->may_get_hints, true);
        target->cas_mark = target->node->cas_mark;
    }
    topology->has_leases |= pool_config->settings.leases;
    topology->has_read_repair |= pool_config->settings.read_repair;
    topology->idle_timeout = KT_MIN(topology->idle_timeout, pool_config->settings.idle_timeout);
    return KETAMA_OK;
}

/* A node follows one hint log, whichever pools list its server. */
static ketama_status share_hint_dirs(kt_topology *topology, const kt_name_table *addresses,
                                     ketama_diag *diag)
{
    const kt_target **keepers = calloc(KT_MAX(topology->server_count, 1), sizeof *keepers);
    if (keepers == NULL)
        return kt_fail_memory(diag);
    for (int pass = 0; pass < 2; pass++) {
        for (size_t i = 0; i < topology->route_table.count; i++) {
            const ketama_pool *pool = topology->route_table.pools[i]->pool;
            for (uint32_t server = 0; server < ketama_pool_count(pool); server++) {
                kt_target *target = &topology->pool_targets[i].targets[server];
                const kt_target **keeper =
                    &keepers[kt_name_table_find(addresses, target->server->address)];
                if (*keeper == NULL && target->hint_dir != NULL)
                    *keeper = target;
                target->hint_keeper = *keeper;
                target->hint_dir = *keeper != NULL ? (*keeper)->hint_dir : NULL;
            }
        }
    }
    free(keepers);
    return KETAMA_OK;
}

static ketama_status wire(kt_topology *topology, kt_topology_options options, ketama_diag *diag)
{
    const kt_route_table *route_table = &topology->route_table;
    size_t listed = ketama_pool_count(route_table->pools[0]->pool);
    for (size_t i = 1; i < route_table->count; i++)
        listed += ketama_pool_count(route_table->pools[i]->pool);
    topology->pool_targets = calloc(route_table->count, sizeof *topology->pool_targets);
    topology->servers = calloc(listed, sizeof *topology->servers);

    directory nodes;
    bool ready = open_directory(&nodes, options.previous, listed) &&
                 topology->pool_targets != NULL && topology->servers != NULL;
    ketama_status status = ready ? KETAMA_OK : kt_fail_memory(diag);
    for (size_t i = 0; i < route_table->count && status == KETAMA_OK; i++)
        status = wire_pool_config(topology, route_table->pools[i], &nodes, options, diag);
    if (status == KETAMA_OK && route_table->keeps_hints)
        status = share_hint_dirs(topology, &nodes.present, diag);
    kt_name_table_clear(&nodes.earlier);
    kt_name_table_clear(&nodes.present);
    return status;
}

/* Hints that are owed outlast the directives that brought them, and calls in flight may add more.
 */
static bool inherits_hints(const kt_topology *topology, const kt_topology *previous)
{
    bool owed = previous != NULL && previous->route_table.keeps_hints;
    for (uint32_t i = 0; i < topology->server_count && !owed; i++)
        owed = atomic_load(&topology->servers[i]->node->has_backlog);
    return owed;
}

static void find_direct_pools(kt_topology *topology, const kt_topology *previous)
{
    const kt_route_table *routes = &topology->route_table;
    topology->direct =
        !routes->has_handoff && !routes->keeps_hints && !inherits_hints(topology, previous);
    for (size_t i = 0; i < routes->count; i++) {
        kt_pool_targets *pool = &topology->pool_targets[i];
        pool->direct = !routes->pools[i]->in_handoff;
        for (uint32_t server = 0;
             server < ketama_pool_count(routes->pools[i]->pool) && !topology->direct; server++)
            pool->direct &= !atomic_load(&pool->targets[server].node->may_get_hints);
    }
}

ketama_status kt_topology_load(kt_topology **out, const char *path, kt_topology_options options,
                               ketama_diag *diag)
{
    *out = NULL;
    kt_topology *topology = malloc(sizeof *topology);
    if (topology == NULL)
        return kt_fail_memory(diag);
    kt_sources forgotten = {0};
    options.sources = options.sources != NULL ? options.sources : &forgotten;
    kt_route_table route_table;
    ketama_status status = kt_route_table_load(&route_table, path, options.sources, diag);
    *topology = (kt_topology){.route_table = route_table, .idle_timeout = KT_NEVER};
    if (status == KETAMA_OK)
        status = wire(topology, options, diag);
    if (status == KETAMA_OK)
        find_direct_pools(topology, options.previous);
    kt_sources_clear(&forgotten);
    if (status == KETAMA_OK)
        *out = topology;
    else
        kt_topology_free(topology);
    return status;
}

void kt_topology_free(kt_topology *topology)
{
    if (topology == NULL)
        return;
    for (uint32_t i = 0; i < topology->server_count; i++) {
        atomic_fetch_sub(&topology->servers[i]->node->listings, 1);
        kt_node_release(topology->servers[i]->node);
    }
    for (size_t i = 0; topology->pool_targets != NULL && i < topology->route_table.count; i++) {
        kt_credentials_clear(&topology->pool_targets[i].credentials);
        free(topology->pool_targets[i].targets);
    }
    free(topology->pool_targets);
    free(topology->servers);
    kt_route_table_clear(&topology->route_table);
    free(topology);
}

void kt_topology_prefer_classic(kt_topology *topology)
{
    for (size_t i = 0; i < topology->route_table.count; i++) {
        kt_settings *settings = &topology->route_table.pools[i]->settings;
        kt_connect_options *options = &topology->pool_targets[i].credentials.connect_options;
        bool is_open = settings->transport != &kt_meta_transport && options->meta != NULL &&
                       kt_settings_find(settings, KT_TRANSPORT).setting == NULL;
        if (!is_open || !topology->pool_targets[i].direct)
            continue;
        settings->transport = &kt_meta_transport;
        settings->classic = true;
        *options = *options->meta;
        options->meta = options;
    }
}

void kt_topology_narrow_cas(kt_topology *topology, unsigned bits)
{
    const kt_route_table *routes = &topology->route_table;
    for (size_t i = 0; i < routes->count; i++) {
        for (uint32_t server = 0; server < ketama_pool_count(routes->pools[i]->pool); server++)
            topology->pool_targets[i].targets[server].cas_mark >>= 64 - bits;
    }
}

static uint64_t fingerprint_of(const void *topology)
{
    return ((const kt_topology *)topology)->route_table.fingerprint;
}

uint64_t kt_fingerprint_in_use(kt_rcu *topologies)
{
    return kt_rcu_read_oldest(topologies, fingerprint_of);
}

void kt_topology_tidy(kt_topology *topology, kt_time now)
{
    kt_time due = atomic_load_explicit(&topology->next_tidying, memory_order_relaxed);
    if (now < due || !atomic_compare_exchange_strong(&topology->next_tidying, &due,
                                                     now + topology->idle_timeout / 4))
        return;
    for (uint32_t i = 0; i < topology->server_count; i++)
        kt_node_close_idle(topology->servers[i]->node,
                           now - topology->servers[i]->settings->idle_timeout);
}
