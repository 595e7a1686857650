#include "read/facts.h"

#include "cli/figures.h"
#include "poolfile/routes.h"
#include "poolfile/stock.h"
#include "report/table.h"

#include <inttypes.h>

enum { MOST_IGNORED = 6 };

/* How the dialect's own client would fare with the file. */
typedef struct stock_verdict {
    cli_stock_view view;
    bool troubled;
    const char *ignored[MOST_IGNORED]; /* the directives in force that only ketama follows */
    size_t ignored_count;
} stock_verdict;

static stock_verdict ask_stock(const kt_pool_config *config, const cli_review *review)
{
    stock_verdict stock = {.view = cli_stock_view_of(config->pool)};
    for (size_t i = 0; i < review->count; i++) {
        const cli_finding *finding = &review->findings[i];
        stock.troubled |=
            finding->troubles_stock && strcmp(finding->path, cli_pool_path(config)) == 0;
    }
    if (config->route_count > 0)
        stock.ignored[stock.ignored_count++] = "route";
    if (config->handoff != NULL)
        stock.ignored[stock.ignored_count++] = cli_pool_role(config->handoff);
    if (config->settings.replicas > 1)
        stock.ignored[stock.ignored_count++] = "replicas";
    if (config->settings.failover)
        stock.ignored[stock.ignored_count++] = "failover";
    if (cli_stock_hashes_prefixes(config->pool))
        stock.ignored[stock.ignored_count++] = "unhashed-prefix";
    if (config->settings.key_namespace.length > 0 && !config->settings.namespace_hashed &&
        cli_stock_hashes_namespace(config->pool))
        stock.ignored[stock.ignored_count++] = "namespace-hashed";
    return stock;
}

static bool agrees(const stock_verdict *stock)
{
    return stock->view.disagreement == 0 && !stock->troubled && stock->ignored_count == 0;
}

static void add_stock_facts(cli_table *table, stock_verdict stock)
{
    const char *title = "stock clients";
    if (stock.view.disagreement > 0)
        cli_table_fact(table, title, "disagree on %s of keys, because they ignore %s",
                       cli_percent(stock.view.disagreement), stock.view.ignored);
    else if (stock.troubled)
        cli_table_fact(table, title, "may fail or place keys differently: see the warnings");
    else
        cli_table_fact(table, title, "%s",
                       agrees(&stock) ? "agree" : "place keys the same way on this file's servers");
    cli_table_style(table, agrees(&stock) ? CLI_GOOD : CLI_CAUTION);
    if (stock.ignored_count == 0)
        return;
    kt_buffer names = {0};
    for (size_t i = 0; i < stock.ignored_count; i++)
        kt_buffer_printf(&names, "%s%s", i > 0 ? ", " : "", stock.ignored[i]);
    cli_table_fact(table, "", "ignore %s, so keys shared with them can be stale",
                   kt_buffer_span(&names).start);
    cli_table_style(table, CLI_CAUTION);
    kt_buffer_clear(&names);
}

static void add_server_fact(cli_table *table, const ketama_pool *pool)
{
    char names[CLI_FIGURE_SIZE] = "";
    if (kt_pool_address_count(pool) < ketama_pool_count(pool))
        snprintf(names, sizeof names, " under %" PRIu32 " names", ketama_pool_count(pool));
    cli_table_fact(table, "servers", "%" PRIu32 "%s, of total weight %s",
                   kt_pool_address_count(pool), names, cli_weight(pool->layout.weight_sum));
}

static void add_cell_facts(cli_table *table, const kt_pool_config *config)
{
    cli_table_fact(table, "hash-tag", "%s", config->pool->layout.tag);
    for (size_t i = 0; i < config->cell_count; i++) {
        const kt_listed_cell *cell = config->cells[i]->cell;
        cli_table_fact(table, "cell", "%s%s%s, of weight %s: %s of tenants", cell->file,
                       cell->has_name ? " name=" : "", cell->has_name ? cell->name : "",
                       cli_weight(cell->weight), cli_percent(kt_tenant_share(config->cells[i])));
    }
}

static void add_placement_facts(cli_table *table, const ketama_pool *pool)
{
    const kt_ring *ring = kt_pool_ring(pool);
    if (kt_layout_has_dialect(&pool->layout))
        cli_table_fact(table, "dialect", "%s", pool->layout.dialect->name);
    else
        cli_table_fact(table, "algorithm", "%s", pool->algorithm->name);
    if (pool->algorithm->caveat != NULL)
        cli_table_fact(table, "caveat", "%s", pool->algorithm->caveat);
    add_server_fact(table, pool);
    if (ring != NULL) {
        cli_table_fact(table, "points", "%" PRIu32, ring->count);
        cli_table_fact(table, "pin", "%s",
                       pool->layout.pinned ? cli_pin(pool->layout.totals) : "none");
    }
    const kt_prefixes *unhashed = &pool->layout.unhashed;
    for (size_t i = 0; i < unhashed->count; i++)
        cli_table_fact(table, "unhashed-prefix", "%.*s", (int)unhashed->spans[i].length,
                       unhashed->spans[i].start);
}

static void add_replica_fact(cli_table *table, const kt_pool_config *config)
{
    char zones[CLI_FIGURE_SIZE] = "with no zone= set";
    int64_t spanned = KT_MIN(config->settings.replicas, config->pool->spread.zone_count);
    if (cli_has_zones(config->pool))
        snprintf(zones, sizeof zones, "in %" PRId64 " zone%s", spanned,
                 cli_plural((uint64_t)spanned));
    cli_table_fact(table, "replicas", "%" PRId64 ", %s; a write needs %" PRId64,
                   config->settings.replicas, zones, config->settings.write_quorum);
}

static void add_routing_facts(cli_table *table, const kt_pool_config *config)
{
    const kt_settings *settings = &config->settings;
    bool owns_keys = !kt_has_cells(config); /* else each cell tells what it inherits */
    if (owns_keys && settings->key_namespace.length > 0)
        cli_table_fact(table, "namespace", "%.*s (%s)", (int)settings->key_namespace.length,
                       settings->key_namespace.start,
                       settings->namespace_hashed ? "hashed with each key" : "not hashed");
    if (owns_keys && settings->replicas > 1)
        add_replica_fact(table, config);
    if (owns_keys && settings->failover)
        cli_table_fact(table, "failover", "to the next server, with a TTL of at most %" PRId64 "s",
                       settings->failover_ttl / KT_SECOND);
    if (config->handoff != NULL)
        cli_table_fact(
            table, cli_pool_role(config->handoff), "%s (%s)", cli_pool_path(config->handoff),
            config->moves_keys ? "keys move here as they are read"
                               : "clients delete changed keys there too; no key moves yet");
    for (size_t i = 0; i < config->route_count; i++)
        cli_table_fact(table, "route", "%.*s -> %s", KT_SPAN_ARGS(config->routes[i].prefix),
                       cli_pool_path(config->routes[i].pool_config));
}

static uint64_t fingerprint_of(const kt_route_table *routes, const kt_pool_config *config)
{
    return config->referrer == NULL ? routes->fingerprint : ketama_pool_fingerprint(config->pool);
}

void cli_print_facts(const kt_route_table *routes, const kt_pool_config *config,
                     const cli_review *review)
{
    cli_table table = {.alignment = "ll"};
    cli_table_fact(&table, "file", "%s", cli_pool_path(config));
    if (kt_has_cells(config))
        add_cell_facts(&table, config);
    else
        add_placement_facts(&table, config->pool);
    add_routing_facts(&table, config);
    if (config->referrer == NULL)
        cli_table_fact(&table, "fingerprint", "%s%s", cli_fingerprint(routes->fingerprint),
                       routes->count > 1 ? " (of all the files together)" : "");
    if (kt_layout_has_dialect(&config->pool->layout))
        add_stock_facts(&table, ask_stock(config, review));
    cli_table_print(&table);
}

static json_t *dialect_json(const kt_pool_config *config, const cli_review *review)
{
    const kt_layout *layout = &config->pool->layout;
    const kt_ring *ring = kt_pool_ring(config->pool);
    if (!kt_layout_has_dialect(layout))
        return json_pack("{sn sn sn sn sn sn}", "dialect", "points", "pin", "stock_agrees",
                         "stock_disagreement", "stock_ignores");
    stock_verdict stock = ask_stock(config, review);
    json_t *ignored = cli_need(json_array());
    for (size_t i = 0; i < stock.ignored_count; i++)
        json_array_append_new(ignored, json_string(stock.ignored[i]));
    return json_pack("{ss so ss? sb sf so}", "dialect", layout->dialect->name, "points",
                     ring != NULL ? json_integer(ring->count) : json_null(), "pin",
                     layout->pinned ? cli_pin(layout->totals) : NULL, "stock_agrees",
                     agrees(&stock), "stock_disagreement", stock.view.disagreement, "stock_ignores",
                     ignored);
}

json_t *cli_facts_json(const kt_route_table *routes, const kt_pool_config *config,
                       const cli_review *review)
{
    const ketama_pool *pool = config->pool;
    json_t *addresses = cli_need(json_array());
    for (uint32_t i = 0; i < ketama_pool_count(pool); i++) {
        if (!kt_config_repeats(&pool->config, i))
            json_array_append_new(addresses,
                                  cli_json_text(kt_span_of(ketama_pool_address(pool, i))));
    }
    json_t *prefixes = cli_need(json_array());
    for (size_t i = 0; i < pool->layout.unhashed.count; i++)
        json_array_append_new(prefixes, cli_json_text(pool->layout.unhashed.spans[i]));
    json_t *facts = cli_pool_json(config);
    json_object_set_new(facts, "unhashed_prefixes", prefixes);
    json_object_update_new(
        facts,
        cli_need(json_pack("{ss ss? si so sf ss}", "algorithm", pool->algorithm->name, "caveat",
                           pool->algorithm->caveat, "server_count", (int)ketama_pool_count(pool),
                           "addresses", addresses, "total_weight",
                           kt_has_cells(config) ? 0 : pool->layout.weight_sum, "fingerprint",
                           cli_fingerprint(fingerprint_of(routes, config)))));
    json_object_update_new(facts, cli_need(dialect_json(config, review)));
    return facts;
}
