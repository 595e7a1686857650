#include "servers/proxy_status.h"

#include "cli/figures.h"
#include "report/table.h"
#include "servers/proxy_view.h"
#include "servers/survey.h"

#include <inttypes.h>

static const char *text_in(const json_t *object, const char *name)
{
    return json_string_value(json_object_get(object, name));
}

static uint64_t count_in(const json_t *object, const char *name)
{
    return (uint64_t)json_integer_value(json_object_get(object, name));
}

static void print_facts(const json_t *view)
{
    cli_table table = {.alignment = "ll"};
    cli_table_fact(&table, "proxy", "%s, version %s, up for %" PRIu64 " s", text_in(view, "proxy"),
                   text_in(view, "version"), count_in(view, "uptime"));
    cli_table_fact(&table, "file", "%s", text_in(view, "file"));
    cli_table_fact(&table, "fingerprint", "%s", text_in(view, "fingerprint"));
    cli_table_fact(&table, "clients", "%" PRIu64, count_in(view, "connections"));
    cli_table_fact(&table, "reloads", "%" PRIu64 " done, %" PRIu64 " failed",
                   count_in(view, "reloads"), count_in(view, "failed_reloads"));
    if (count_in(view, "fallback_hits") > 0 || count_in(view, "keys_moved") > 0)
        cli_table_fact(&table, "handoff", "%" PRIu64 " found on the old pool, %" PRIu64 " moved",
                       count_in(view, "fallback_hits"), count_in(view, "keys_moved"));
    cli_table_print(&table);
}

static void add_row(cli_table *table, const json_t *server)
{
    static const char *const counts[] = {"calls", "errors", "timeouts", "connections", "hints"};
    bool up = json_is_true(json_object_get(server, "up"));
    cli_table_cell(table, "%s", text_in(server, "address"));
    cli_table_cell(table, "%s", up ? "up" : "down");
    cli_table_style(table, up ? CLI_GOOD : CLI_BAD);

    double latency = json_real_value(json_object_get(server, "latency_ms"));
    if (latency > 0)
        cli_table_cell(table, "%.2f ms", latency);
    else
        cli_table_cell(table, "-");
    double hits = (double)count_in(server, "hits");
    double reads = hits + (double)count_in(server, "misses");
    cli_table_cell(table, "%s", reads > 0 ? cli_percent(hits / reads) : "-");
    for (size_t i = 0; i < KT_COUNT(counts); i++)
        cli_table_cell(table, "%" PRIu64, count_in(server, counts[i]));
    cli_table_cell(table, "%s",
                   json_is_true(json_object_get(server, "distrusted")) ? "distrusted" : "");
    cli_table_style(table, CLI_CAUTION);
}

static void print_text(const json_t *view)
{
    print_facts(view);
    putchar('\n');
    cli_table table = {.alignment = "llrrrrrrrl"};
    cli_table_titles(&table, "SERVER\tSTATE\tLATENCY\tHIT RATE\tCALLS\tERRORS\tTIMEOUTS\t"
                             "CONNECTIONS\tHINTS\t");
    const json_t *servers = json_object_get(view, "servers");
    for (size_t i = 0; i < json_array_size(servers); i++)
        add_row(&table, json_array_get(servers, i));
    cli_table_print(&table);
    if (text_in(view, "reload_error") != NULL)
        cli_warn("the proxy's last reload failed, so it still uses the previous pool: %s",
                 text_in(view, "reload_error"));
    for (size_t i = 0; i < json_array_size(servers); i++) {
        const json_t *server = json_array_get(servers, i);
        if (json_is_true(json_object_get(server, "distrusted")))
            cli_warn("%s missed too many writes to track, so other hosts can read stale values "
                     "from it. Once it is up here, run `ketama sweep --apply`",
                     text_in(server, "address"));
    }
}

cli_exit cli_proxy_status(const cli_call *call)
{
    if (cli_flag(call, "config"))
        return cli_usage_error(call->command,
                               "--proxy shows the file that the proxy has loaded; leave out -c");
    cli_address proxy;
    if (!cli_address_parse(&proxy, cli_value(call, "proxy")))
        return CLI_BAD_INPUT;
    json_t *view = cli_ask_proxy(&proxy);
    if (view == NULL)
        return CLI_SERVER_FAILED;
    if (cli_flag(call, "json"))
        cli_print_json(json_incref(view));
    else
        print_text(view);
    uint64_t down = count_in(view, "down");
    uint64_t count = down + count_in(view, "up");
    json_decref(view);
    return cli_judge_down(down, count);
}
