#include "live/inventory.h"

#include "config/name_table.h"
#include "live/format.h"
#include "servers/fan_out.h"

#include <stdlib.h>

enum { PROBE_TTL = 5 };

bool cli_can_list_keys(const kt_topology *topology)
{
    for (size_t i = 0; i < topology->route_table.count; i++) {
        kt_found_setting sasl =
            kt_settings_find(&topology->route_table.pools[i]->settings, KT_SASL_FILE);
        if (sasl.setting != NULL) {
            cli_fail(CLI_BAD_INPUT,
                     "%s:%u: this command must list keys, which is impossible with SASL: such "
                     "servers speak only the binary protocol. Use TLS in place of SASL, or change "
                     "the pool file without a handoff",
                     sasl.path, sasl.setting->line);
            return false;
        }
    }
    return true;
}

kt_topology *cli_load_topology(const char *path)
{
    kt_topology *topology = cli_load_meta_topology(path);
    if (topology == NULL || cli_can_list_keys(topology))
        return topology;
    kt_topology_free(topology);
    return NULL;
}

const kt_pool_config *cli_view_pool(cli_view view, kt_span key)
{
    kt_key_pools key_pools = kt_route_key(&view.topology->route_table, key);
    if (view.part == CLI_OWN_SIDE)
        return key_pools.own;
    return view.part == CLI_OTHER_SIDE || key_pools.moves_keys ? key_pools.other : NULL;
}

static bool is_in_part(const kt_pool_config *config, cli_part part)
{
    if (part == CLI_OWN_SIDE || !config->is_other_side)
        return part == CLI_OWN_SIDE && !config->is_other_side;
    while (config->is_other_side)
        config = config->referrer;
    return part == CLI_OTHER_SIDE || config->moves_keys;
}

static cli_server server_at(const char *address, const cli_live_options *options)
{
    bool given_up = cli_is_listed(address, options->given_up);
    return (cli_server){.address = address,
                        .error = given_up ? cli_need(strdup("given up")) : NULL,
                        .given_up = given_up};
}

static void add_membership(cli_inventory *inventory, kt_name_table *addresses,
                           cli_membership membership)
{
    const char *address = membership.target->server->address;
    uint32_t index = kt_name_table_add(addresses, address, (uint32_t)inventory->count);
    if (index == inventory->count)
        inventory->servers[inventory->count++] = server_at(address, &inventory->options);
    cli_server *server = &inventory->servers[index];
    server->memberships =
        cli_need(kt_array_grow(server->memberships, server->membership_count, sizeof membership));
    server->memberships[server->membership_count++] = membership;
    server->views |= CLI_VIEW_BIT(membership.view);
}

static void add_view(cli_inventory *inventory, kt_name_table *addresses, size_t view)
{
    const kt_topology *topology = inventory->views[view].topology;
    for (size_t i = 0; topology != NULL && i < topology->route_table.count; i++) {
        const kt_pool_config *config = topology->route_table.pools[i];
        if (!is_in_part(config, inventory->views[view].part))
            continue;
        for (uint32_t server = 0; server < ketama_pool_count(config->pool); server++) {
            const kt_target *target = kt_topology_target(topology, config, server);
            if (!kt_config_repeats(&config->pool->config, server))
                add_membership(inventory, addresses,
                               (cli_membership){view, config, .target = target});
        }
    }
}

void cli_inventory_gather(cli_inventory *inventory)
{
    size_t room = 1;
    for (size_t view = 0; view < CLI_VIEW_LIMIT; view++)
        room += inventory->views[view].topology != NULL
                    ? inventory->views[view].topology->server_count
                    : 0;
    kt_name_table addresses;
    inventory->servers = cli_need(kt_name_table_init(&addresses, room, true)
                                      ? calloc(room, sizeof *inventory->servers)
                                      : NULL);
    for (size_t view = 0; view < CLI_VIEW_LIMIT; view++)
        add_view(inventory, &addresses, view);
    kt_name_table_clear(&addresses);
}

void cli_inventory_clear(cli_inventory *inventory)
{
    for (size_t i = 0; i < inventory->count; i++) {
        free(inventory->servers[i].memberships);
        free(inventory->servers[i].error);
    }
    free(inventory->servers);
    *inventory = (cli_inventory){0};
}

void cli_server_fail(cli_server *server, const char *format, ...)
{
    if (server->error != NULL)
        return;
    va_list args;
    va_start(args, format);
    server->error = cli_vformat(format, args);
    va_end(args);
    cli_fail(CLI_SERVER_FAILED, "%s: %s", server->address, server->error);
}

cli_server *cli_inventory_server_of(const cli_inventory *inventory, const kt_target *target)
{
    for (cli_server *server = inventory->servers;; server++) {
        for (size_t i = 0; i < server->membership_count; i++) {
            if (server->memberships[i].target == target)
                return server;
        }
    }
}

static bool has_failed(const cli_server *server)
{
    return server->error != NULL && !server->given_up;
}

bool cli_inventory_failed(const cli_inventory *inventory, unsigned views)
{
    for (size_t i = 0; i < inventory->count; i++) {
        if ((inventory->servers[i].views & views) != 0 && has_failed(&inventory->servers[i]))
            return true;
    }
    return false;
}

cli_exit cli_report_failed_servers(const cli_inventory *inventory, const char *consequence)
{
    const char *first = NULL;
    size_t count = 0;
    for (size_t i = 0; i < inventory->count; i++) {
        if (has_failed(&inventory->servers[i]) && count++ == 0)
            first = inventory->servers[i].address;
    }
    if (count > 1)
        return cli_fail(CLI_SERVER_FAILED,
                        "%s: %s and %zu more failed. Fix those servers, and run the command again",
                        consequence, first, count - 1);
    return count == 0 ? CLI_DONE
                      : cli_fail(CLI_SERVER_FAILED,
                                 "%s: %s failed. Fix that server, and run the command again",
                                 consequence, first);
}

static void take_counters(cli_server *server, const kt_routed_request *routed)
{
    server->latest = kt_server_counters_of(&routed->request.reply, 0);
}

/* Our own commands are no sign of a client. */
static void discount_use(cli_server *server, const kt_command *command)
{
    server->first.uses += !kt_verb_lists(command->verb);
}

bool cli_server_ask(cli_server *server, kt_routed_request *routed)
{
    if (server->error != NULL)
        return false;
    const kt_target *target = server->memberships->target;
    const kt_request *request = &routed->request;
    char reason[KT_REASON_SIZE];
    kt_ask(target, routed, kt_now() + kt_admin_patience(target), reason);
    discount_use(server, &request->command);
    bool answered = kt_status_answered(request->reply.status);
    /* A server that is too full for a mark can still be swept. */
    bool full = request->command.verb == KT_SET && request->reply.status == KETAMA_SERVER_ERROR;
    if (!answered && !full)
        cli_server_fail(server, "%s", reason);
    return answered;
}

void cli_server_check_cas_order(cli_server *server)
{
    kt_span key = kt_span_of(KT_PROBE_KEY);
    kt_routed_request write = {.request.command = {.verb = KT_SET, .key = key, .ttl = PROBE_TTL}};
    kt_routed_request read = {.request.command = {.verb = KT_PEEK, .key = key}};
    kt_routed_request stats = {.request.command.verb = KT_STATS};
    bool probed = cli_server_ask(server, &write) && cli_server_ask(server, &read);
    if (cli_server_ask(server, &stats))
        server->latest =
            kt_server_counters_of(&stats.request.reply, probed ? kt_servers_own_cas(&read) : 0);
    kt_reply_clear(&stats.request.reply);
}

void cli_inventory_ask(cli_inventory *inventory, unsigned views, kt_command command,
                       cli_answer_taker *take)
{
    kt_routed_request *requests = cli_need(calloc(inventory->count + 1, sizeof *requests));
    kt_time patience = 0;
    for (size_t i = 0; i < inventory->count; i++) {
        const cli_server *server = &inventory->servers[i];
        if ((server->views & views) == 0 || server->error != NULL)
            continue;
        requests[i].request.command = command;
        requests[i].target = server->memberships->target;
        patience = KT_MAX(patience, kt_admin_patience(server->memberships->target));
    }
    kt_arena arena;
    kt_arena_init(&arena);
    kt_ask_all(requests, inventory->count, &arena, kt_now() + patience);
    for (kt_routed_request *routed = requests; routed < requests + inventory->count; routed++) {
        if (routed->target == NULL)
            continue;
        cli_server *server = &inventory->servers[routed - requests];
        kt_reply *reply = &routed->request.reply;
        discount_use(server, &command);
        if (kt_status_answered(reply->status))
            take(server, routed);
        else
            cli_server_fail(server, "%s", kt_reply_reason(reply));
        kt_reply_clear(reply);
    }
    kt_arena_clear(&arena);
    free(requests);
}

void cli_inventory_poll(cli_inventory *inventory, unsigned views)
{
    cli_inventory_ask(inventory, views, (kt_command){.verb = KT_STATS}, take_counters);
}

uint64_t cli_inventory_items(const cli_inventory *inventory, unsigned views)
{
    uint64_t items = 0;
    for (size_t i = 0; i < inventory->count; i++)
        items +=
            (inventory->servers[i].views & views) != 0 ? inventory->servers[i].latest.items : 0;
    return items;
}
