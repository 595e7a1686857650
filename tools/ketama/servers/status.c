#include "servers/commands.h"

#include "cli/figures.h"
#include "poolfile/routes.h"
#include "report/table.h"
#include "servers/fan_out.h"
#include "servers/proxy_status.h"
#include "servers/survey.h"

#include <inttypes.h>

static double milliseconds(kt_time time)
{
    return (double)time / KT_MILLISECOND;
}

static void add_count(cli_table *table, int64_t count)
{
    if (count == KT_UNKNOWN)
        cli_table_cell(table, "-");
    else
        cli_table_cell(table, "%" PRId64, count);
}

static void add_share(cli_table *table, double share)
{
    cli_table_cell(table, "%s", share < 0 ? "-" : cli_percent(share));
}

static void add_memory(cli_table *table, int64_t used, int64_t limit)
{
    if (used == KT_UNKNOWN || limit == KT_UNKNOWN)
        cli_table_cell(table, "-");
    else
        cli_table_cell(table, "%s / %s", cli_size((uint64_t)used), cli_size((uint64_t)limit));
}

static const char *remark_on(const cli_vitals *vitals)
{
    if (!vitals->up)
        return vitals->failure;
    return vitals->note != NULL ? "no stats" : vitals->shared ? "shared" : "";
}

static void add_row(cli_table *table, const char *address, const cli_standing *standing)
{
    const cli_vitals *vitals = standing->vitals;
    cli_table_cell(table, "%s", address);
    cli_table_cell(table, "%s", vitals->up ? "up" : "down");
    cli_table_style(table, vitals->up ? CLI_GOOD : CLI_BAD);
    if (vitals->up)
        cli_table_cell(table, "%.2f ms", milliseconds(vitals->latency));
    else
        cli_table_cell(table, "-");
    cli_table_cell(table, "%s", vitals->figures.version[0] != '\0' ? vitals->figures.version : "-");
    add_count(table, vitals->figures.values[KT_FIGURE_ITEMS]);
    add_memory(table, vitals->figures.values[KT_FIGURE_BYTES],
               vitals->figures.values[KT_FIGURE_BYTE_LIMIT]);
    add_count(table, vitals->figures.values[KT_FIGURE_EVICTIONS]);
    add_share(table, kt_hit_rate(&vitals->figures));
    add_share(table, standing->item_share);
    add_share(table, standing->expected_share);
    cli_table_cell(table, "%s", remark_on(vitals));
    cli_table_style(table, vitals->up ? CLI_DIM : CLI_BAD);
}

/* Both sides of a handoff may have the same route. */
static bool is_new_way(const kt_route_table *routes, const kt_pool_config *way)
{
    for (size_t i = 0; i < way->index; i++) {
        const kt_pool_config *earlier = routes->pools[i];
        if (cli_is_same_file(earlier, way) && kt_span_equal(earlier->prefix, way->prefix) &&
            earlier->cell_path == way->cell_path)
            return false;
    }
    return way->referrer != NULL;
}

static void print_way(const kt_pool_config *way)
{
    kt_span name = way->prefix;
    if (way->cell != NULL)
        name = kt_span_of(way->cell->has_name ? way->cell->name : "");
    printf("%s%s", cli_pool_role(way), name.length > 0 ? " " : "");
    cli_put_text(stdout, name);
    if (way->cell != NULL)
        printf(" with %s of tenants", cli_percent(kt_tenant_share(way)));
}

/* Names the file, and each way that keys come to it. */
static void print_heading(const kt_route_table *routes, const kt_pool_config *config)
{
    fputs(cli_style_code(stdout, CLI_BOLD), stdout);
    cli_put_text(stdout, kt_span_of(cli_pool_path(config)));
    fputs(cli_style_code(stdout, CLI_PLAIN), stdout);
    const char *separator = ": ";
    for (size_t i = config->index; i < routes->count; i++) {
        const kt_pool_config *way = routes->pools[i];
        if (!cli_is_same_file(way, config) || !is_new_way(routes, way))
            continue;
        fputs(separator, stdout);
        print_way(way);
        separator = ", ";
    }
    if (kt_has_cells(config))
        printf("%s%zu cell%s", separator, config->cell_count, cli_plural(config->cell_count));
    else if (config->settings.replicas > 1)
        printf("%s%" PRId64 " replicas", separator, config->settings.replicas);
    putchar('\n');
}

static void print_text(const cli_survey *survey)
{
    const kt_route_table *routes = &survey->topology->route_table;
    bool any_shared = false;
    for (size_t i = 0; i < routes->count; i++) {
        const kt_pool_config *config = routes->pools[i];
        if (!cli_is_first_of_its_file(routes, config))
            continue;
        if (i > 0)
            putchar('\n');
        if (routes->count > 1 || config->settings.replicas > 1)
            print_heading(routes, config);
        if (kt_has_cells(config))
            continue;
        cli_table table = {.alignment = "llrlrrrrrrl"};
        cli_table_titles(&table, "SERVER\tSTATE\tLATENCY\tVERSION\tITEMS\tMEMORY\tEVICTIONS\t"
                                 "HIT RATE\tSHARE\tEXPECTED\t");
        for (uint32_t server = 0; server < ketama_pool_count(config->pool); server++) {
            if (survey->standings[i][server].vitals == NULL)
                continue;
            add_row(&table, ketama_pool_address(config->pool, server),
                    &survey->standings[i][server]);
            any_shared |= survey->standings[i][server].vitals->shared;
        }
        cli_table_print(&table);
    }
    for (uint32_t i = 0; i < survey->topology->server_count; i++) {
        if (survey->vitals[i].note != NULL)
            cli_note("%s has no stats: %s", survey->topology->servers[i]->server->address,
                     survey->vitals[i].note);
    }
    if (any_shared)
        cli_note("a server marked \"shared\" is in more than one pool, and its stats count the "
                 "items of all those pools");
}

static json_t *share_json(double share)
{
    return share < 0 ? json_null() : json_real(share);
}

static json_t *text_or_null(const char *text)
{
    return text[0] != '\0' ? cli_json_text(kt_span_of(text)) : json_null();
}

static json_t *standing_json(const kt_pool_config *config, uint32_t server,
                             const cli_standing *standing)
{
    json_t *result = cli_server_json(config->pool, server);
    json_object_set_new(result, "item_share", share_json(standing->item_share));
    json_object_set_new(result, "expected_share", json_real(standing->expected_share));
    return result;
}

static json_t *vitals_json(const cli_vitals *vitals)
{
    static const char *const names[KT_FIGURE_COUNT] = {
        [KT_FIGURE_ITEMS] = "items",
        [KT_FIGURE_BYTES] = "bytes",
        [KT_FIGURE_BYTE_LIMIT] = "limit_bytes",
        [KT_FIGURE_EVICTIONS] = "evictions",
        [KT_FIGURE_HITS] = "hits",
        [KT_FIGURE_MISSES] = "misses",
        [KT_FIGURE_TOUCH_HITS] = "touch_hits",
        [KT_FIGURE_TOUCH_MISSES] = "touch_misses",
        [KT_FIGURE_UPTIME] = "uptime",
    };
    json_t *result =
        cli_need(json_pack("{sb so ss? so so so}", "up", vitals->up, "error",
                           text_or_null(vitals->failure), "note", vitals->note, "latency_ms",
                           vitals->up ? json_real(milliseconds(vitals->latency)) : json_null(),
                           "version", text_or_null(vitals->figures.version), "hit_rate",
                           share_json(kt_hit_rate(&vitals->figures))));
    for (size_t i = 0; i < KT_FIGURE_COUNT; i++) {
        int64_t value = vitals->figures.values[i];
        json_object_set_new(result, names[i],
                            value != KT_UNKNOWN ? json_integer(value) : json_null());
    }
    return result;
}

/* Adds to `servers` those that no earlier pool has. */
static json_t *pool_json(const kt_pool_config *config, const cli_standing *standings,
                         json_t *servers)
{
    json_t *members = cli_need(json_array());
    for (uint32_t i = 0; i < ketama_pool_count(config->pool); i++) {
        if (standings[i].vitals == NULL)
            continue;
        json_array_append_new(members, standing_json(config, i, &standings[i]));
        if (standings[i].vitals->first_config != config)
            continue;
        json_t *server = standing_json(config, i, &standings[i]);
        json_object_update_new(server, vitals_json(standings[i].vitals));
        json_array_append_new(servers, server);
    }
    json_t *pool = cli_pool_json(config);
    json_object_set_new(pool, "servers", members);
    return pool;
}

static json_t *survey_json(const cli_survey *survey)
{
    const kt_route_table *routes = &survey->topology->route_table;
    json_t *servers = cli_need(json_array());
    json_t *pools = cli_need(json_array());
    for (size_t i = 0; i < routes->count; i++)
        json_array_append_new(pools, pool_json(routes->pools[i], survey->standings[i], servers));
    return json_pack("{ss si si so so}", "fingerprint", cli_fingerprint(routes->fingerprint), "up",
                     (int)(survey->topology->server_count - survey->down), "down",
                     (int)survey->down, "servers", servers, "pools", pools);
}

static cli_exit run(const cli_call *call)
{
    if (cli_flag(call, "proxy"))
        return cli_proxy_status(call);
    kt_topology *topology = cli_load_meta_topology(cli_config_path(call));
    if (topology == NULL)
        return CLI_BAD_INPUT;
    cli_survey survey = cli_survey_take(topology);
    if (cli_flag(call, "json"))
        cli_print_json(survey_json(&survey));
    else
        print_text(&survey);
    cli_exit status = cli_judge_down(survey.down, topology->server_count);
    cli_survey_clear(&survey);
    kt_topology_free(topology);
    return status;
}

const cli_command cli_status_command = {
    .name = "status",
    .operands = "",
    .summary = "show whether each server is up, and what it holds",
    .description =
        "Asks every server for its stats, including the servers of routes, cells and a handoff. It "
        "uses the pool file's timeout, TLS and SASL settings.\n"
        "LATENCY\tOne round trip on an open connection.\n"
        "MEMORY\tThe bytes that items use, and the server's limit.\n"
        "EVICTIONS\tSince the server started.\n"
        "HIT RATE\tOf gets, get-and-touches and touches, since the server started.\n"
        "SHARE\tThe server's share of the items in its pool.\n"
        "EXPECTED\tThe share that the pool file gives it.\n"
        "A SHARE far below EXPECTED means a restart or evictions. A SHARE far above means keys "
        "left from an earlier pool, or clients that place keys differently. A proxy such as "
        "twemproxy answers gets but not stats, so it shows as up with \"no stats\".\n"
        "With --proxy, reads no pool file and asks no server. It shows the file that a running "
        "`ketama proxy` has loaded, and what that proxy has counted since it started:\n"
        "CALLS\tCommands sent to the server, one for each key.\n"
        "ERRORS\tCalls that failed, including timeouts.\n"
        "HINTS\tWrites that the server missed. It is marked \"distrusted\" if it missed too many "
        "to record.\n"
        "Exits with 3 if any server is down, or if the proxy does not answer in 3 seconds.",
    .example = "ketama status\n"
               "ketama status --proxy 127.0.0.1:11311\n"
               "ketama status --json | jq -r '.servers[] | select(.up | not) | .address'",
    .options = {CLI_CONFIG_OPTION,
                {"proxy", "ADDRESS",
                 "ask the ketama proxy at this HOST:PORT or Unix socket, instead of the servers"},
                CLI_JSON_OPTION},
    .run = run,
};
