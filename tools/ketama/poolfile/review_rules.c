#include "poolfile/review_rules.h"

#include "choice/describe.h"
#include "poolfile/misreading.h"
#include "poolfile/routes.h"
#include "poolfile/slips.h"
#include "poolfile/stock.h"

#include <arpa/inet.h>
#include <strings.h>

enum { LIBKETAMA_SERVERS = 117, LIBMEMCACHED_SERVERS = 100 };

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
        kt_buffer_printf(message, "%s%s%s owns nothing: its weight is too small to get any keys",
                         at->server->address, has_others ? " name=" : "",
                         has_others ? at->server->name : "");
}

static void loopback_mix(const cli_subject *at, kt_buffer *message)
{
    if (at->remote != NULL && cli_is_local(at->server))
        kt_buffer_printf(message,
                         "%s is a loopback or local address and %s is remote, so each host that "
                         "reads this file reaches a different server",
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
                     "%d replicas cannot each have a zone: the servers that own keys are in "
                     "%u, so one zone's outage can take %s of a key's copies",
                     (int)replicas, zones, zones == 1 ? "all" : "several");
    return true;
}

static void too_few_zones(const cli_subject *at, kt_buffer *message)
{
    const kt_setting *replicas = cli_setting_here(at, KT_REPLICAS);
    if (replicas == NULL || object_to_zones(at->pool, replicas->number, message) ||
        at->routes == NULL)
        return;
    size_t cursor = 0;
    for (const kt_pool_config *cell; (cell = next_follower(at, &cursor)) != NULL;) {
        if (object_to_zones(cell->pool, replicas->number, message)) {
            kt_buffer_printf(message, " in the cell %s", cli_pool_path(cell));
            return;
        }
    }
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
    kt_buffer_printf(message, "this has no effect: a key is repaired from another replica, so it "
                              "needs \"#: replicas = 2\" or more");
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
    kt_buffer_printf(message, "this has no effect: no file has a near cache; add one with a line "
                              "such as \"#: near-cache = 16MiB\"");
}

static void tiny_near_cache(const cli_subject *at, kt_buffer *message)
{
    enum { LEAST_USEFUL = 4096 };
    const kt_setting *size = cli_setting_here(at, KT_NEAR_CACHE);
    if (size != NULL && size->number > 0 && size->number < LEAST_USEFUL)
        kt_buffer_printf(message,
                         "a near cache of %d bytes holds next to nothing; give a unit, as "
                         "in \"#: near-cache = 64MiB\"",
                         (int)size->number);
}

/* One warning is enough for the whole list. */
static void dead_servers(const cli_subject *at, kt_buffer *message)
{
    if (at->pool->config.cell_count > 0 && at->is_first_server_line)
        kt_buffer_printf(message, "this file's own servers get no keys, since its cells take them "
                                  "all; move them to a cell's file, or delete their lines");
}

static void dead_placement(const cli_subject *at, kt_buffer *message)
{
    if (at->pool->config.cell_count == 0 || at->setting == NULL || at->setting->id == KT_HASH_TAG)
        return;
    const kt_directive *directive = kt_directive_of(at->setting->id);
    if (directive->scope == KT_SCOPE_PLACEMENT)
        kt_buffer_printf(message,
                         "this has no effect: a cell places keys by its own file, and does not "
                         "inherit %s",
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
    kt_buffer_printf(message, "no key can take this route: ");
    if (fault != NULL)
        kt_buffer_printf(message, "%s", fault);
    else
        kt_buffer_printf(message,
                         "a prefix is matched against the whole key, and none that starts with "
                         "\"%.*s\" is sent to this file",
                         KT_SPAN_ARGS(prefix));
}

/* A routed file does not inherit the directive, which is easy to expect. */
static void dead_prefix(const cli_subject *at, kt_buffer *message)
{
    const kt_setting *setting = cli_setting_here(at, KT_UNHASHED_PREFIX);
    for (size_t i = 0; setting != NULL && at->config != NULL && i < at->config->route_count; i++) {
        const kt_route *route = &at->config->routes[i];
        if (kt_span_has_prefix(kt_span_of(setting->text), route->prefix)) {
            kt_buffer_printf(message,
                             "this has no effect: every key with the prefix takes the route "
                             "\"%.*s\", and a routed file follows only its own unhashed-prefix",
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
        kt_buffer_printf(message, "this has no effect: hints are kept only with replicas, "
                                  "failover or hint-memory");
}

static void no_port(const cli_subject *at, kt_buffer *message)
{
    const kt_server *server = at->server;
    const kt_identity_style *style = at->pool->layout.identity_style;
    bool as_written =
        style->as_written || (server->kind == KT_ADDRESS_IPV6 && style->ipv6 == KT_IPV6_AS_WRITTEN);
    if (as_written && server->name == NULL && !server->has_port &&
        server->kind != KT_ADDRESS_SOCKET)
        kt_buffer_printf(message,
                         "%s has no port and is hashed as written, so a list that says %s places "
                         "keys differently",
                         server->spelling, server->address);
}

static void ignored_name(const cli_subject *at, kt_buffer *message)
{
    if (cli_stock_ignores_name(at->pool, at->index))
        kt_buffer_printf(message,
                         "a stock %s client cannot be given name=%s, and hashes the address",
                         at->pool->layout.dialect->name, at->server->name);
}

static void libmemcached_lacks_hash(const cli_subject *at, kt_buffer *message)
{
    const kt_hash *hash = at->pool->layout.key_hash;
    if (cli_setting_here(at, KT_HASH) != NULL && hash->libmemcached_name == NULL)
        kt_buffer_printf(message, "libmemcached has no hash %s", hash->name);
}

static void twemproxy_lacks_hash(const cli_subject *at, kt_buffer *message)
{
    const kt_hash *hash = at->pool->layout.key_hash;
    if (cli_setting_here(at, KT_HASH) != NULL && !hash->in_twemproxy)
        kt_buffer_printf(message, "twemproxy has no hash %s", hash->name);
}

static void misread(const cli_subject *at, kt_buffer *message)
{
    char room[CLI_MISREADING_SIZE];
    kt_span rest = at->line.content;
    kt_span first = kt_span_next_word(&rest);
    bool is_url = at->server != NULL && kt_address_without_scheme(first).start != first.start;
    const char *how = is_url ? "hashes the scheme with the address, and ketama does not"
                             : cli_misreading(at->text, &at->line, room);
    if (how != NULL)
        kt_buffer_printf(message, "the original libketama %s", how);
}

static void libketama_full(const cli_subject *at, kt_buffer *message)
{
    if (at->index == LIBKETAMA_SERVERS)
        kt_buffer_printf(message, "the original libketama overflows its memory past %d servers",
                         LIBKETAMA_SERVERS);
}

static void libmemcached_full(const cli_subject *at, kt_buffer *message)
{
    if (at->index == LIBMEMCACHED_SERVERS)
        kt_buffer_printf(
            message, "libmemcached aborts at %d servers if built with assertions, as Debian's is",
            LIBMEMCACHED_SERVERS + 1);
}

static void wide_weight(const cli_subject *at, kt_buffer *message)
{
    if (at->server->weight > UINT16_MAX)
        kt_buffer_printf(message, "pylibmc cuts weights to 16 bits, and takes this one for %u",
                         (uint32_t)at->server->weight & UINT16_MAX);
}

static bool is_unnamed(const cli_subject *at, kt_address_kind kind)
{
    return at->server->name == NULL && at->server->kind == kind;
}

static void libmemcached_spelling(const cli_subject *at, kt_buffer *message)
{
    const char *other = is_unnamed(at, KT_ADDRESS_IPV6) ? "keeps brackets that it is given"
                        : is_unnamed(at, KT_ADDRESS_SOCKET)
                            ? "drops the :0 of a socket added as a host"
                            : NULL;
    if (other != NULL)
        kt_buffer_printf(message, "this is hashed as %s, but libmemcached %s; name= settles it",
                         at->pool->layout.members[at->index].identity, other);
}

static void perl_spelling(const cli_subject *at, kt_buffer *message)
{
    if (is_unnamed(at, KT_ADDRESS_IPV6))
        kt_buffer_printf(message, "this is hashed with brackets, as nginx does; "
                                  "Cache::Memcached::Fast has none. name= settles it");
}

static void depends_on_dns(const cli_subject *at, kt_buffer *message)
{
    const kt_layout *layout = &at->pool->layout;
    bool own_label = layout->identity_style == layout->dialect->identity;
    if (own_label && is_unnamed(at, KT_ADDRESS_NAME))
        kt_buffer_printf(message,
                         "spymemcached hashes a host with the IP address that it resolves to; add "
                         "name=%s/IP:%u",
                         at->server->host, at->server->port);
    if (!own_label && (is_unnamed(at, KT_ADDRESS_IPV4) || is_unnamed(at, KT_ADDRESS_IPV6)))
        kt_buffer_printf(message,
                         "with this label spymemcached hashes the name that %s has in reverse DNS; "
                         "list it by that name, or add name=%s if it has none",
                         at->server->host, layout->members[at->index].identity);
}

static void wide_total(const cli_subject *at, kt_buffer *message)
{
    const kt_layout *layout = &at->pool->layout;
    if (at->index == layout->count - 1 && layout->listed.weight > INT32_MAX)
        kt_buffer_printf(message, "spymemcached overflows on weights that add up to over %d",
                         INT32_MAX);
}

static void mixed_weights(const cli_subject *at, kt_buffer *message)
{
    if (at->weighted != NULL && !at->server->has_weight)
        kt_buffer_printf(message,
                         "spymemcached takes weights for all servers or for none; %s has none, "
                         "but %s has",
                         at->server->address, at->weighted->address);
}

static void no_sockets(const cli_subject *at, kt_buffer *message)
{
    if (at->server->kind == KT_ADDRESS_SOCKET)
        kt_buffer_printf(message, "spymemcached cannot connect to a Unix socket");
}

static void unhashed_namespace(const cli_subject *at, kt_buffer *message)
{
    if (cli_setting_here(at, KT_NAMESPACE) != NULL &&
        kt_config_find(&at->pool->config, KT_NAMESPACE_HASHED) == NULL)
        kt_buffer_printf(message, "npm memcached hashes its namespace with the key, and this pool "
                                  "does not; add \"#: namespace-hashed = yes\" to share its keys");
}

const cli_rule cli_rules[] = {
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
    {"no-port", "", .object = no_port},
    {"ignored-name", "", .troubles_stock = true, .object = ignored_name},
    {"missing-hash", "libmemcached", .any_line = true, .troubles_stock = true,
     .object = libmemcached_lacks_hash},
    {"missing-hash", "twemproxy", .any_line = true, .troubles_stock = true,
     .object = twemproxy_lacks_hash},
    {"misread", "libketama", .any_line = true, .troubles_stock = true, .object = misread},
    {"too-many-servers", "libketama", .troubles_stock = true, .object = libketama_full},
    {"too-many-servers", "libmemcached", .troubles_stock = true, .object = libmemcached_full},
    {"wide-weight", "libmemcached", .troubles_stock = true, .object = wide_weight},
    {"two-spellings", "libmemcached", .troubles_stock = true, .object = libmemcached_spelling},
    {"two-spellings", "memcached-fast", .troubles_stock = true, .object = perl_spelling},
    {"depends-on-dns", "spymemcached", .troubles_stock = true, .object = depends_on_dns},
    {"wide-weight", "spymemcached", .troubles_stock = true, .object = wide_total},
    {"mixed-weights", "spymemcached", .troubles_stock = true, .object = mixed_weights},
    {"no-sockets", "spymemcached", .troubles_stock = true, .object = no_sockets},
    {"unhashed-namespace", "node-hashring", .any_line = true, .troubles_stock = true,
     .object = unhashed_namespace},
};

const size_t cli_rule_count = KT_COUNT(cli_rules);
