#include "poolfile/stock.h"

#include "cli/figures.h"
#include "cli/output.h"
#include "pool/diff.h"
#include "route/target.h"

static bool any_name(const kt_server *server)
{
    (void)server;
    return true;
}

/* Some clients hash an address as the application spells it: with or without brackets or a port. */
static bool respells_address(const kt_server *server)
{
    static const kt_identity_style spellings[] = {
        {.ipv6 = KT_IPV6_BARE},
        {.ipv6 = KT_IPV6_BRACKETED},
        {.ipv6 = KT_IPV6_BARE, .drops_default_port = true},
        {.ipv6 = KT_IPV6_BRACKETED, .drops_default_port = true},
    };
    kt_server unnamed = *server;
    unnamed.name = NULL;
    char identity[KT_IDENTITY_SIZE];
    for (size_t i = 0; i < KT_COUNT(spellings); i++) {
        kt_identity_format(&spellings[i], &unnamed, identity);
        if (strcmp(identity, server->name) == 0)
            return true;
    }
    return false;
}

static bool respells_ipv6_or_socket(const kt_server *server)
{
    return (server->kind == KT_ADDRESS_IPV6 || server->kind == KT_ADDRESS_SOCKET) &&
           respells_address(server);
}

/* Java prints a resolved address as HOST/IP:PORT. */
static bool names_host_and_ip(const kt_server *server)
{
    kt_span host;
    kt_span resolved;
    return kt_span_split(kt_span_of(server->name), '/', &host, &resolved) && host.length > 0 &&
           (kt_span_is(host, server->host) || kt_span_is(resolved, server->address));
}

/* PHP takes a host with its transport, and hashes both. */
static bool adds_transport(const kt_server *server)
{
    const kt_span name = kt_span_of(server->name);
    return kt_span_starts(name, "tcp://") &&
           kt_span_is(kt_span_skip(name, strlen("tcp://")), server->address);
}

/* A client that goes by the order of its list hashes no name, so any name suits it. */
static const struct {
    const char *dialect;
    bool (*can_hash_name)(const kt_server *server);
} naming_clients[] = {
    {"libmemcached", respells_ipv6_or_socket},
    {"libmemcached-consistent", respells_ipv6_or_socket},
    {"twemproxy", any_name},
    {"spymemcached", names_host_and_ip},
    {"uhashring", any_name},
    {"memcached-fast", respells_ipv6_or_socket},
    {"node-hashring", respells_address},
    {"php-memcache", adds_transport},
    {"python-memcached", any_name},
    {"php-memcache-standard", any_name},
    {"gomemcache", any_name},
    {"twemproxy-modula", any_name},
};

bool cli_stock_ignores_name(const ketama_pool *pool, uint32_t server)
{
    kt_server listed = pool->config.servers[server];
    if (listed.name == NULL)
        return false;
    for (size_t i = 0; i < KT_COUNT(naming_clients); i++) {
        if (strcmp(naming_clients[i].dialect, pool->layout.dialect->name) == 0 &&
            naming_clients[i].can_hash_name(&listed))
            return false;
    }
    char identity[KT_IDENTITY_SIZE];
    listed.name = NULL;
    kt_identity_format(pool->layout.identity_style, &listed, identity);
    return strcmp(identity, pool->config.servers[server].name) != 0;
}

static bool is_one_of(const ketama_pool *pool, const char *dialects)
{
    return kt_span_is_among(kt_span_of(pool->layout.dialect->name), dialects);
}

#define SKIPPING_CLIENTS \
    "libmemcached libmemcached-consistent memcached-fast pymemcache pymemcache-bytes"

bool cli_stock_hashes_prefixes(const ketama_pool *pool)
{
    return pool->layout.unhashed.count > 0 && !is_one_of(pool, SKIPPING_CLIENTS);
}

/* A bare ring hashes whatever the application gives it. */
bool cli_stock_hashes_namespace(const ketama_pool *pool)
{
    return !is_one_of(pool, SKIPPING_CLIENTS " libketama uhashring");
}

static bool is_twemproxy(const kt_layout *layout)
{
    return strcmp(layout->dialect->name, "twemproxy") == 0;
}

/* True if nutcracker may cut a label that the pool hashes whole. */
static bool has_long_label(const kt_layout *layout)
{
    if (!is_twemproxy(layout) || layout->label_limit == KT_NUTCRACKER_LABEL_LIMIT)
        return false;
    for (uint32_t i = 0; i < layout->count; i++) {
        if (strlen(layout->members[i].identity) + KT_DECIMAL_SIZE > KT_NUTCRACKER_LABEL_LIMIT)
            return true;
    }
    return false;
}

static const char *what_is_ignored(const ketama_pool *pool)
{
    const kt_layout *layout = &pool->layout;
    if (!kt_layout_has_dialect(layout))
        return NULL; /* so there is no stock client */
    bool pin =
        !layout->dialect->absolute_weights && (layout->totals.weight != layout->listed.weight ||
                                               layout->totals.servers != layout->listed.servers);
    for (uint32_t i = 0; i < layout->count; i++) {
        if (cli_stock_ignores_name(pool, i))
            return pin ? "the pin and name=" : "name=";
    }
    if (has_long_label(layout))
        return pin ? "the pin and the end of a long name"
                   : "the end of a long name (as \"#: label = nutcracker\" does)";
    return pin ? "the pin" : NULL;
}

static bool keeps_name(const ketama_pool *pool, uint32_t server)
{
    return pool->config.servers[server].name != NULL && !cli_stock_ignores_name(pool, server);
}

/* The lines of one address that lose their names become the first of them, with all their weight.
 */
static void write_stock_line(kt_buffer *text, const ketama_pool *pool, uint32_t index)
{
    const kt_server *servers = pool->config.servers;
    const kt_server *server = &servers[index];
    bool named = keeps_name(pool, index);
    double weight = server->weight;
    uint32_t other = server->first;
    do {
        if (!named && other != index && !keeps_name(pool, other)) {
            if (other < index)
                return;
            weight += servers[other].weight;
        }
    } while ((other = servers[other].next) != 0);
    kt_buffer_printf(text, "%s %s%s%s\n", server->spelling,
                     server->has_weight || weight > server->weight ? cli_weight(weight) : "",
                     named ? " name=" : "", named ? server->name : "");
}

/* A pool file of only what the client can be told, with the servers in the same order. */
static kt_buffer stock_file(const ketama_pool *pool)
{
    kt_buffer text = {0};
    unsigned kept = pool->layout.dialect->options | KT_OPTION(KT_DIALECT);
    if (is_twemproxy(&pool->layout)) {
        kept &= ~KT_OPTION(KT_LABEL);
        kt_buffer_printf(&text, "#: label = nutcracker\n");
    }
    for (size_t i = 0; i < pool->config.setting_count; i++) {
        const kt_setting *setting = &pool->config.settings[i];
        const kt_directive *directive = kt_directive_of(setting->id);
        if (directive->scope == KT_SCOPE_PLACEMENT && (kept & KT_OPTION(setting->id)) != 0)
            kt_buffer_printf(&text, "#: %s = %s\n", directive->name, setting->text);
    }
    for (uint32_t i = 0; i < pool->config.server_count; i++)
        write_stock_line(&text, pool, i);
    cli_need(text.failed ? NULL : text.data);
    return text;
}

typedef struct rivals {
    const ketama_pool *ours, *stock;
    double disagreement;
} rivals;

static void count_disagreement(void *context, const kt_run *run)
{
    rivals *pools = context;
    if (!kt_same_address(ketama_pool_address(pools->ours, run->from),
                         ketama_pool_address(pools->stock, run->to)))
        pools->disagreement += run->share;
}

cli_stock_view cli_stock_view_of(const ketama_pool *pool)
{
    cli_stock_view view = {.ignored = what_is_ignored(pool)};
    if (view.ignored == NULL)
        return view;
    kt_buffer text = stock_file(pool);
    ketama_pool *stock = NULL;
    ketama_status status = ketama_pool_parse(&stock, text.data, text.length, NULL);
    if (status == KETAMA_NO_MEMORY)
        cli_need(NULL);
    rivals pools = {pool, stock, 0};
    if (status == KETAMA_OK)
        kt_pool_overlay(pool, stock, count_disagreement, &pools);
    /* Otherwise they can build no ring from this list. */
    view.disagreement = status == KETAMA_OK ? pools.disagreement : 1;
    ketama_pool_release(stock);
    kt_buffer_clear(&text);
    return view;
}

void cli_warn_of_stock(cli_stock_view view)
{
    if (view.disagreement > 0)
        cli_warn("stock clients ignore %s: given the new server list, they send %s of keys to a "
                 "different server than ketama does. Keys shared with them can miss or be stale",
                 view.ignored, cli_percent(view.disagreement));
}
