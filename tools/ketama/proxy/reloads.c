#include "proxy/reloads.h"

#include "base/diag.h"
#include "cli/figures.h"
#include "cli/output.h"
#include "client/async.h"
#include "client/client.h"
#include "config/name_table.h"
#include "daemon/log.h"
#include "poolfile/review.h"

#include <inttypes.h>
#include <stdlib.h>

enum { NAMES_IN_A_LINE = 8 };

static ketama_status refuse_self(const proxy_service *service, const kt_target *target,
                                 ketama_diag *diag)
{
    const kt_server *server = target->server;
    const cli_listener *listener = cli_listener_at(&service->listeners, server);
    if (listener == NULL)
        listener = cli_listener_at(&service->metrics_listeners, server);
    if (listener == NULL)
        return KETAMA_OK;
    return kt_fail_line(diag, target->settings->config->path, server->line,
                        "%s is this proxy itself, which listens on %s; remove that line, or start "
                        "the proxy with another --listen",
                        server->address, listener->address);
}

static ketama_status refuse_loops(const proxy_service *service, const kt_topology *topology,
                                  ketama_diag *diag)
{
    ketama_status status = KETAMA_OK;
    for (uint32_t i = 0; i < topology->server_count && status == KETAMA_OK; i++)
        status = refuse_self(service, topology->servers[i], diag);
    return status;
}

static ketama_status vet(void *context, void *value, ketama_diag *diag)
{
    const proxy_follower *follower = context;
    kt_topology *topology = value;
    kt_found_setting sasl = kt_find_sasl(&topology->route_table);
    if (sasl.setting != NULL)
        return kt_fail_line(
            diag, sasl.path, sasl.setting->line,
            "the proxy cannot use sasl-file, because it talks to servers in the meta protocol, "
            "which has no SASL; use TLS with a client certificate instead");
    kt_topology_narrow_cas(topology, 63); /* Java reads them as signed */
    return refuse_loops(follower->service, topology, diag);
}

void proxy_log_lost_hints(const char *address)
{
    cli_log(CLI_ERROR,
            "%s missed writes, and the proxy could not delete those keys there, so it may hold "
            "stale values; flush or restart that server before it serves again",
            address);
}

/* Empty without memory, which only costs the log its names. */
static proxy_nodes nodes_of(const kt_topology *topology)
{
    proxy_nodes nodes = {.each = calloc(topology->server_count, sizeof *nodes.each)};
    for (; nodes.each != NULL && nodes.count < topology->server_count; nodes.count++)
        nodes.each[nodes.count] = kt_node_retain(topology->servers[nodes.count]->node);
    return nodes;
}

static void release(proxy_nodes nodes)
{
    for (uint32_t i = 0; i < nodes.count; i++)
        kt_node_release(nodes.each[i]);
    free(nodes.each);
}

/* Names those of `these` that `others` lacks. */
static void put_difference(kt_buffer *line, bool are_removed, proxy_nodes these, proxy_nodes others)
{
    kt_name_table table;
    if (!kt_name_table_init(&table, others.count, true))
        return;
    for (uint32_t i = 0; i < others.count; i++)
        kt_name_table_add(&table, others.each[i]->stats.address, i);
    size_t count = 0;
    for (uint32_t i = 0; i < these.count; i++) {
        const char *address = these.each[i]->stats.address;
        if (kt_name_table_find(&table, address) != KT_NO_SERVER)
            continue;
        const char *verb = are_removed ? "; removed" : "; added";
        if (count++ < NAMES_IN_A_LINE)
            kt_buffer_printf(line, "%s %s", count == 1 ? verb : ",", address);
        if (are_removed && kt_node_has_pending_hints(these.each[i]))
            proxy_log_lost_hints(address);
    }
    if (count > NAMES_IN_A_LINE)
        kt_buffer_printf(line, " and %zu more", count - NAMES_IN_A_LINE);
    kt_name_table_clear(&table);
}

static void put_change(kt_buffer *line, const ketama_change *change)
{
    if (change->moved == 0)
        kt_buffer_printf(line, "; no key moves");
    else
        kt_buffer_printf(line, "; %s%s of keys move", change->sampled ? "about " : "",
                         cli_percent(change->moved));
    if (change->needless > 0)
        kt_buffer_printf(line, ", %s between unchanged servers", cli_percent(change->needless));
    if (change->readdressed > 0)
        kt_buffer_printf(line, "; %s of keys keep their server at a new address",
                         cli_percent(change->readdressed));
}

static void put_handoffs(kt_buffer *line, const kt_route_table *routes)
{
    for (size_t i = 0; i < routes->count; i++) {
        const kt_pool_config *config = routes->pools[i];
        if (config->handoff != NULL)
            kt_buffer_printf(line, "; in a handoff %s %s", config->moves_keys ? "from" : "to",
                             config->handoff->pool->config.path);
    }
}

/* `change` is NULL at the start. */
static void log_pool(proxy_follower *follower, const ketama_change *change)
{
    kt_reloader *reloader = &follower->service->client->reloader;
    kt_buffer line = {0};
    pthread_mutex_lock(&follower->logging);
    kt_rcu_ref ref = kt_rcu_enter(&reloader->rcu);
    const kt_topology *topology = ref.value;
    proxy_nodes nodes = nodes_of(topology);
    kt_buffer_printf(&line, "%s %s: fingerprint %s, %" PRIu32 " server%s",
                     change != NULL ? "reloaded" : "loaded", reloader->path,
                     cli_fingerprint(topology->route_table.fingerprint), topology->server_count,
                     cli_plural(topology->server_count));
    if (change != NULL) {
        put_change(&line, change);
        put_difference(&line, false, nodes, follower->nodes);
        put_difference(&line, true, follower->nodes, nodes);
    }
    put_handoffs(&line, &topology->route_table);
    kt_rcu_leave(&reloader->rcu, ref);
    cli_log(CLI_INFO, "%s", kt_buffer_span(&line).start);
    release(follower->nodes);
    follower->nodes = nodes;
    pthread_mutex_unlock(&follower->logging);
    kt_buffer_clear(&line);
}

static void log_warning(const char *warning)
{
    cli_log(CLI_WARNING, "%s", warning);
}

void proxy_review_reload(proxy_service *service, ketama_async *async)
{
    if (!atomic_exchange(&service->awaits_review, false))
        return;
    kt_rcu_ref ref = kt_async_hold_topology(async);
    const kt_topology *topology = ref.value;
    cli_report_warnings(&topology->route_table, kt_span_of(""), log_warning);
    kt_async_release_topology(async, ref);
}

static void on_reload(void *context, ketama_status status, const ketama_change *change,
                      const ketama_diag *diag)
{
    proxy_follower *follower = context;
    proxy_service *service = follower->service;
    kt_lock(service);
    service->reload_has_failed = status != KETAMA_OK;
    if (status != KETAMA_OK)
        service->reload_failure = *diag;
    kt_unlock(service);
    if (status != KETAMA_OK) {
        cli_log(CLI_ERROR,
                "reload failed, so the proxy keeps the last good pool until you fix the file: %s",
                diag->message);
        return;
    }
    log_pool(follower, change);
    atomic_store(&service->awaits_review, true);
}

static bool is_good(ketama_status status, const ketama_diag *diag)
{
    if (status != KETAMA_OK)
        cli_fail(CLI_BAD_INPUT, "%s", diag->message);
    return status == KETAMA_OK;
}

bool proxy_follower_open(proxy_follower *follower, const char *path)
{
    ketama_client_options options = {
        .size = sizeof options, .on_reload = on_reload, .context = follower};
    ketama_diag diag;
    pthread_mutex_init(&follower->logging, NULL);
    return is_good(kt_client_open_vetted(&follower->service->client, path, &options, vet, &diag),
                   &diag);
}

bool proxy_follower_begin(proxy_follower *follower)
{
    kt_client_announce_as(follower->service->client, KT_BY_PROXY);
    kt_reloader *reloader = &follower->service->client->reloader;
    kt_rcu_ref ref = kt_rcu_enter(&reloader->rcu);
    const kt_topology *topology = ref.value;
    ketama_diag diag;
    ketama_status status = refuse_loops(follower->service, topology, &diag);
    if (status == KETAMA_OK) {
        log_pool(follower, NULL);
        /* The reloader has the text if it came from a pipe. No other thread runs yet. */
        cli_report_warnings(&topology->route_table, kt_buffer_span(&reloader->sources.text),
                            log_warning);
    }
    kt_rcu_leave(&reloader->rcu, ref);
    return is_good(status, &diag);
}

void proxy_follower_close(proxy_follower *follower)
{
    ketama_client_close(follower->service->client);
    release(follower->nodes);
    pthread_mutex_destroy(&follower->logging);
}
