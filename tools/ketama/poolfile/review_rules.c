/* The rules of a review for any pool: lines that have no effect, or a harmful one. */
#include "poolfile/review_rules.h"

#include "choice/describe.h"
#include "cli/figures.h"
#include "poolfile/routes.h"
#include "poolfile/slips.h"

#include <arpa/inet.h>
#include <strings.h>

bool cli_is_local(const kt_server *server)
{
    struct in6_addr ipv6;
    switch (server->kind) {
    case KT_ADDRESS_IPV4:
        return kt_span_starts(kt_span_of(server->host), "127.") ||
               strcmp(server->host, "0.0.0.0") == 0;
    case KT_ADDRESS_IPV6:
        return inet_pton(AF_INET6, server->host, &ipv6) == 1 && IN6_IS_ADDR_LOOPBACK(&ipv6);
    case KT_ADDRESS_NAME:
        return strcasecmp(server->host, "localhost") == 0 ||
               strncasecmp(server->host, "localhost.", strlen("localhost.")) == 0;
    default:
        return true;
    }
}

static void owns_nothing(const cli_subject *at, kt_buffer *message)
{
    bool has_others =
        at->server->name != NULL && kt_config_shares_address(&at->pool->config, at->index);
    if (!at->owns_keys[at->index])
        kt_buffer_printf(message,
                         "%s%s%s owns no keys, because its weight is too small; raise the weight, "
                         "or remove the line",
                         at->server->address, has_others ? " name=" : "",
                         has_others ? at->server->name : "");
}

static void loopback_mix(const cli_subject *at, kt_buffer *message)
{
    if (at->remote != NULL && cli_is_local(at->server))
        kt_buffer_printf(
            message,
            "%s is a local address but %s is remote. Each host that reads this file reaches a "
            "different server at the local address; use an address that all hosts can reach",
            at->server->address, at->remote->address);
}

static void uneven(const cli_subject *at, kt_buffer *message)
{
    bool has_algorithm = kt_config_find(&at->pool->config, KT_ALGORITHM) != NULL;
    if (cli_setting_here(at, has_algorithm ? KT_ALGORITHM : KT_DIALECT) != NULL)
        kt_pool_warn(at->pool, message);
}

/* Several routes may lead to one file, and may spell its path differently. */
static bool is_this_file(const cli_subject *at, const char *path)
{
    size_t i = 0;
    while (cli_pool_path(at->routes->pools[i]) != path)
        i++;
    return cli_is_same_file(at->routes->pools[i], at->config);
}

/* The next pool with servers that goes by the directive on this line: the file's own, or a cell
 * that inherits it. `cursor` starts at 0. It needs the route table. */
static const kt_pool_config *next_follower(const cli_subject *at, size_t *cursor)
{
    while (*cursor < at->routes->count) {
        const kt_pool_config *config = at->routes->pools[(*cursor)++];
        kt_found_setting found = kt_settings_find(&config->settings, at->setting->id);
        if (!kt_has_cells(config) && found.setting != NULL &&
            found.setting->line == at->setting->line && is_this_file(at, found.path))
            return config;
    }
    return NULL;
}

/* A file without any zone= makes no claim about zones. */
static bool object_to_zones(const ketama_pool *pool, int64_t replicas, kt_buffer *message)
{
    uint32_t zones = pool->spread.zone_count;
    if (replicas <= zones || !cli_has_zones(pool))
        return false;
    kt_buffer_printf(message,
                     "there are %d replicas but only %u zone%s with servers that own keys, so one "
                     "zone's outage can lose %s of a key's copies",
                     (int)replicas, zones, cli_plural(zones), zones == 1 ? "all" : "several");
    return true;
}

static void too_few_zones(const cli_subject *at, kt_buffer *message)
{
    const kt_setting *replicas = cli_setting_here(at, KT_REPLICAS);
    if (replicas == NULL)
        return;
    bool objects = object_to_zones(at->pool, replicas->number, message);
    size_t cursor = 0;
    for (const kt_pool_config *cell;
         !objects && at->routes != NULL && (cell = next_follower(at, &cursor)) != NULL;) {
        objects = object_to_zones(cell->pool, replicas->number, message);
        if (objects)
            kt_buffer_printf(message, " in the cell %s", cli_pool_path(cell));
    }
    if (objects)
        kt_buffer_printf(message, "; add servers in another zone, or lower replicas");
}

static void dead_read_repair(const cli_subject *at, kt_buffer *message)
{
    const kt_setting *setting = cli_setting_here(at, KT_READ_REPAIR);
    if (setting == NULL || setting->number == 0 || at->routes == NULL)
        return;
    size_t cursor = 0;
    for (const kt_pool_config *config; (config = next_follower(at, &cursor)) != NULL;) {
        if (config->settings.replicas > 1)
            return;
    }
    kt_buffer_printf(message, "read-repair has no effect, because it copies a key from another "
                              "replica; set \"#: replicas = 2\" or more");
}

/* Routed files inherit the directive too. */
static void dead_near_cache_ttl(const cli_subject *at, kt_buffer *message)
{
    if (cli_setting_here(at, KT_NEAR_CACHE_TTL) == NULL || at->routes == NULL)
        return;
    for (size_t i = 0; i < at->routes->count; i++) {
        if (at->routes->pools[i]->settings.near_cache > 0)
            return;
    }
    kt_buffer_printf(message, "near-cache-ttl has no effect, because there is no near cache; add "
                              "one with a line such as \"#: near-cache = 16MiB\"");
}

static void tiny_near_cache(const cli_subject *at, kt_buffer *message)
{
    enum { LEAST_USEFUL = 4096 };
    const kt_setting *size = cli_setting_here(at, KT_NEAR_CACHE);
    if (size != NULL && size->number > 0 && size->number < LEAST_USEFUL)
        kt_buffer_printf(message,
                         "a near cache of %d bytes is too small to be useful; give a unit, as in "
                         "\"#: near-cache = 64MiB\"",
                         (int)size->number);
}

/* One warning is enough for the whole list. */
static void dead_servers(const cli_subject *at, kt_buffer *message)
{
    if (at->pool->config.cell_count > 0 && at->is_first_server_line)
        kt_buffer_printf(message,
                         "this file's own servers get no keys, because all keys go to its cells; "
                         "move the servers to a cell's file, or delete their lines");
}

static void dead_placement(const cli_subject *at, kt_buffer *message)
{
    if (at->pool->config.cell_count == 0 || at->setting == NULL || at->setting->id == KT_HASH_TAG)
        return;
    const kt_directive *directive = kt_directive_of(at->setting->id);
    if (directive->scope == KT_SCOPE_PLACEMENT)
        kt_buffer_printf(
            message,
            "%s has no effect here, because cells do not inherit it; move it to each cell's file",
            directive->name);
}

static void dead_route(const cli_subject *at, kt_buffer *message)
{
    const kt_setting *setting = cli_setting_here(at, KT_ROUTE);
    if (setting == NULL || at->config == NULL || !cli_pool_is_reached(at->routes, at->config))
        return;
    kt_span rest = kt_span_of(setting->text);
    kt_span prefix = kt_span_next_word(&rest);
    const kt_route *route = at->config->routes;
    while (!kt_span_equal(route->prefix, prefix))
        route++;
    if (cli_pool_is_reached(at->routes, route->pool_config))
        return;
    const char *fault = kt_stored_key_fault(route->pool_config, prefix);
    kt_buffer_printf(message, "no key can match this route: ");
    if (fault != NULL)
        kt_buffer_printf(message, "%s", fault);
    else
        kt_buffer_printf(
            message,
            "no key that starts with \"%.*s\" is sent to this file. A prefix is matched from the "
            "start of the whole key; fix the prefix, or delete the line",
            KT_SPAN_ARGS(prefix));
}

/* A routed file does not inherit the directive, which is easy to expect. */
static void dead_prefix(const cli_subject *at, kt_buffer *message)
{
    const kt_setting *setting = cli_setting_here(at, KT_UNHASHED_PREFIX);
    for (size_t i = 0; setting != NULL && at->config != NULL && i < at->config->route_count; i++) {
        const kt_route *route = &at->config->routes[i];
        if (kt_span_has_prefix(kt_span_of(setting->text), route->prefix)) {
            kt_buffer_printf(
                message,
                "unhashed-prefix has no effect here, because every key with this prefix matches "
                "the route \"%.*s\"; move the line to that route's file",
                KT_SPAN_ARGS(route->prefix));
            return;
        }
    }
}

/* The files that this one routes to inherit the directive, so it is enough if any keeps hints. */
static void dead_hint_dir(const cli_subject *at, kt_buffer *message)
{
    const kt_setting *setting = cli_setting_here(at, KT_HINT_DIR);
    int64_t is_on = 1;
    if (setting == NULL || at->routes == NULL || at->routes->keeps_hints)
        return;
    kt_read_quantity(KT_VALUE_SWITCH, kt_span_of(setting->text), &is_on);
    if (is_on)
        kt_buffer_printf(message,
                         "hint-dir has no effect, because hints are kept only with replicas, "
                         "failover or hint-memory; set one of those, or delete the line");
}

const cli_rule cli_pool_rules[] = {
    {"owns-nothing", NULL, .object = owns_nothing},
    {"loopback-mix", NULL, .object = loopback_mix},
    {"directive-like", NULL, .any_line = true, .is_slip = true, .object = cli_slip_directive_like},
    {"punctuation", NULL, .any_line = true, .is_slip = true, .object = cli_slip_punctuation},
    {"password", NULL, .any_line = true, .is_slip = true, .object = cli_slip_password},
    {"port-as-weight", NULL, .is_slip = true, .object = cli_slip_port_as_weight},
    {"socket-suffix", NULL, .is_slip = true, .object = cli_slip_socket_suffix},
    {"heading", NULL, .is_slip = true, .object = cli_slip_heading},
    {"uneven", NULL, .any_line = true, .object = uneven},
    {"too-few-zones", NULL, .any_line = true, .object = too_few_zones},
    {"dead-route", NULL, .any_line = true, .object = dead_route},
    {"dead-prefix", NULL, .any_line = true, .object = dead_prefix},
    {"dead-hint-dir", NULL, .any_line = true, .object = dead_hint_dir},
    {"dead-servers", NULL, .any_line = true, .object = dead_servers},
    {"dead-placement", NULL, .any_line = true, .object = dead_placement},
    {"dead-read-repair", NULL, .any_line = true, .object = dead_read_repair},
    {"dead-near-cache-ttl", NULL, .any_line = true, .object = dead_near_cache_ttl},
    {"tiny-near-cache", NULL, .any_line = true, .object = tiny_near_cache},
    {"literal-prefix", NULL, .any_line = true, .is_slip = true, .object = cli_slip_literal_prefix},
};

const size_t cli_pool_rule_count = KT_COUNT(cli_pool_rules);
