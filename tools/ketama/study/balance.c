#include "study/commands.h"

#include "cli/figures.h"
#include "poolfile/load.h"
#include "poolfile/routes.h"
#include "study/bars.h"
#include "study/key_log.h"
#include "study/loads.h"
#include "study/scope.h"

#include <math.h>
#include <stdlib.h>

enum { USUAL_TOP = 10, MOST_TOP = 10000, TITLES_SIZE = 64 };

/* An excess that a terminal draws the eye to. */
#define NOTABLE_EXCESS 0.1

typedef struct report {
    cli_loads loads;
    const cli_key_log *key_log; /* NULL for all possible keys */
    size_t top;                 /* how many of its hottest keys to list */
} report;

static bool is_of_cells(const cli_loads *loads)
{
    return loads->pool->config.cell_count > 0;
}

static bool is_repeat(const ketama_pool *pool, uint32_t server)
{
    return ketama_pool_first_listed(pool, server) != server;
}

/* The deviation that so many keys would show under a perfect placement, if all were equally hot:
 * each server's count is binomial. */
static double chance_deviation(const cli_loads *loads, uint64_t keys)
{
    double variance = 0;
    for (uint32_t rank = 0; rank < loads->ranked; rank++) {
        double expected = loads->servers[loads->ranking[rank]].expected;
        variance += (1 - expected) / (expected * (double)keys);
    }
    return sqrt(variance / loads->ranked);
}

static void add_figures(cli_table *table, const report *about, uint32_t server)
{
    const cli_load *load = &about->loads.servers[server];
    cli_table_cell(table, "%s", cli_member_name(about->loads.pool, server));
    cli_table_cell(table, "%s", cli_weight(load->weight));
    if (about->key_log != NULL) {
        cli_table_cell(table, "%s%s", about->key_log->keys_sampled ? "~" : "",
                       cli_count(about->key_log->keys[server]));
        cli_table_cell(table, "%s", cli_count(about->key_log->requests[server]));
    }
    cli_table_cell(table, "%s", cli_fine_percent(load->expected));
    cli_table_cell(table, "%s", cli_fine_percent(load->share));
    cli_table_cell(table, "%s", load->expected > 0 ? cli_excess(load->excess) : "-");
    cli_table_style(table, fabs(load->excess) >= NOTABLE_EXCESS ? CLI_CAUTION : CLI_PLAIN);
}

static double bar_length(const void *lengths, size_t row)
{
    return ((const double *)lengths)[row];
}

static void print_servers(const report *about)
{
    cli_table table = {.alignment = about->key_log != NULL ? "lrrrrrrl" : "lrrrrl"};
    const cli_loads *loads = &about->loads;
    char titles[TITLES_SIZE];
    snprintf(titles, sizeof titles, "%s\tWEIGHT\t%sEXPECTED\tSHARE\tEXCESS\t",
             is_of_cells(loads) ? "CELL" : "SERVER",
             about->key_log != NULL ? "KEYS\tREQUESTS\t" : "");
    cli_table_titles(&table, titles);
    double *lengths = cli_need(calloc(loads->pool->layout.count, sizeof *lengths));
    for (uint32_t server = 0, row = 0; server < loads->pool->layout.count; server++) {
        if (is_repeat(loads->pool, server))
            continue;
        add_figures(&table, about, server);
        cli_table_cell(&table, "%s", "");
        lengths[row++] = loads->servers[server].excess / cli_loads_scale(loads);
    }
    cli_table_add_bars(&table, bar_length, lengths);
    free(lengths);
    cli_table_print(&table);
}

static void add_extreme(cli_table *table, const char *title, const cli_loads *loads,
                        uint32_t server)
{
    const cli_load *load = &loads->servers[server];
    cli_table_cell(table, "%s", title);
    cli_table_cell(table, "%s", cli_excess(load->excess));
    cli_table_style(table, CLI_BOLD);
    if (cli_loads_are_even(loads))
        cli_table_cell(table, "every %s has its expected share",
                       is_of_cells(loads) ? "cell" : "server");
    else
        cli_table_cell(table, "%s has %.2f times its expected share",
                       cli_member_name(loads->pool, server), 1 + load->excess);
}

static void print_summary(const report *about)
{
    const cli_loads *loads = &about->loads;
    cli_table table = {.alignment = "lrl"};
    add_extreme(&table, "busiest", loads, cli_busiest(loads));
    add_extreme(&table, "idlest", loads, cli_idlest(loads));
    cli_table_cell(&table, "deviation");
    cli_table_cell(&table, "%s", cli_deviation(loads->deviation));
    cli_table_style(&table, CLI_BOLD);
    cli_table_cell(&table, "is the standard deviation of the excess");
    if (about->key_log != NULL) {
        cli_table_cell(&table, "chance");
        cli_table_cell(&table, "%s",
                       cli_deviation(chance_deviation(loads, about->key_log->key_count)));
        cli_table_cell(&table, "is the deviation that chance alone gives this many keys");
    }
    cli_table_print(&table);
}

static void print_basis(const report *about)
{
    const cli_key_log *key_log = about->key_log;
    if (key_log == NULL)
        printf("Shares are of all possible keys, and are %s.\n",
               about->loads.sampled ? "estimated from a sample" : "exact");
    else
        printf("Shares are of %s request%s for %s%s different key%s.\n",
               cli_count(key_log->request_count), cli_plural(key_log->request_count),
               key_log->keys_sampled ? "about " : "", cli_count(key_log->key_count),
               cli_plural(key_log->key_count));
}

/* The table escapes every other byte, but would take a NUL for the end. */
static void add_key(cli_table *table, const cli_hot_key *key)
{
    char text[CLI_HOT_TEXT_LIMIT * sizeof "\\x00"];
    char *end = text;
    for (size_t i = 0; i < key->length; i++) {
        if (key->text[i] == '\0')
            end = stpcpy(end, "\\x00");
        else
            *end++ = key->text[i];
    }
    cli_table_cell(table, "%.*s", (int)(end - text), text);
}

static void print_hottest(const report *about)
{
    const cli_key_log *key_log = about->key_log;
    cli_table table = {.alignment = "rrll"};
    cli_table_titles(&table, is_of_cells(&about->loads) ? "REQUESTS\tSHARE\tCELL\tHOTTEST KEYS"
                                                        : "REQUESTS\tSHARE\tSERVER\tHOTTEST KEYS");
    uint64_t missed = 0;
    for (size_t i = 0; i < about->top; i++) {
        const cli_hot_key *key = &key_log->hottest.slots[i];
        missed = KT_MAX(missed, key->missed);
        cli_table_cell(&table, "%s%s", key->missed > 0 ? ">=" : "", cli_count(key->seen));
        cli_table_cell(&table, "%s",
                       cli_fine_percent((double)key->seen / (double)key_log->request_count));
        cli_table_cell(&table, "%s", cli_member_name(about->loads.pool, key->server));
        add_key(&table, key);
    }
    putchar('\n');
    cli_table_print(&table);
    if (missed > 0)
        printf("A count marked >= may be too low by up to %s.\n", cli_count(missed));
}

static void print_text(const report *about)
{
    print_servers(about);
    putchar('\n');
    print_summary(about);
    print_basis(about);
    if (about->top > 0) {
        print_hottest(about);
    } else if (about->key_log != NULL && about->key_log->hot_count == 0) {
        uint64_t floor = about->key_log->hottest.floor;
        if (floor == 0)
            puts("No key repeats.");
        else
            printf("No key is hot: none appears more than %s times.\n", cli_count(2 * floor));
    }
}

static json_t *hottest_json(const report *about)
{
    json_t *keys = cli_need(json_array());
    for (size_t i = 0; i < about->top; i++) {
        const cli_hot_key *key = &about->key_log->hottest.slots[i];
        const char *address = cli_member_name(about->loads.pool, key->server);
        uint64_t most = key->seen + key->missed;
        json_array_append_new(
            keys, cli_need(json_pack("{so so sI sI}", "key",
                                     cli_json_text((kt_span){key->text, key->length}),
                                     is_of_cells(&about->loads) ? "cell" : "address",
                                     cli_json_text(kt_span_of(address)), "requests",
                                     (json_int_t)key->seen, "requests_at_most", (json_int_t)most)));
    }
    return keys;
}

static json_t *server_json(const report *about, uint32_t server)
{
    json_t *object = cli_load_json(&about->loads, server);
    if (about->key_log != NULL)
        json_object_update_new(
            object, cli_need(json_pack("{sI sI}", "keys", (json_int_t)about->key_log->keys[server],
                                       "requests", (json_int_t)about->key_log->requests[server])));
    return object;
}

static void print_json(const report *about)
{
    const cli_loads *loads = &about->loads;
    const cli_key_log *key_log = about->key_log;
    json_t *servers = cli_need(json_array());
    for (uint32_t server = 0; server < loads->pool->layout.count; server++) {
        if (!is_repeat(loads->pool, server))
            json_array_append_new(servers, server_json(about, server));
    }
    json_t *result = cli_need(
        json_pack("{ss sb so so sf so}", "algorithm", loads->pool->algorithm->name, "sampled",
                  loads->sampled, "busiest", server_json(about, cli_busiest(loads)), "idlest",
                  server_json(about, cli_idlest(loads)), "deviation", loads->deviation,
                  is_of_cells(loads) ? "cells" : "servers", servers));
    if (key_log != NULL)
        json_object_update_new(
            result, cli_need(json_pack(
                        "{sI sI sb sf so}", "requests", (json_int_t)key_log->request_count, "keys",
                        (json_int_t)key_log->key_count, "keys_sampled", key_log->keys_sampled,
                        "chance_deviation", chance_deviation(loads, key_log->key_count), "hottest",
                        hottest_json(about))));
    cli_print_json(result);
}

/* Releases `about`. */
static void print_report(const cli_call *call, report about)
{
    if (cli_flag(call, "json"))
        print_json(&about);
    else
        print_text(&about);
    cli_loads_clear(&about.loads);
}

static cli_exit report_on_log(const cli_call *call, const ketama_pool *pool, size_t top)
{
    kt_settings settings;
    if (!cli_own_settings(&settings, pool))
        return CLI_BAD_INPUT;
    cli_warn_of_other_servers(pool);
    cli_key_log key_log;
    cli_exit status =
        cli_key_log_read(&key_log, pool, cli_hashed_namespace(&settings), cli_value(call, "keys"));
    if (status == CLI_DONE)
        print_report(call, (report){cli_loads_of_counts(pool, key_log.requests), &key_log,
                                    KT_MIN(top, key_log.hot_count)});
    cli_key_log_clear(&key_log);
    return status;
}

static cli_exit report_on_all_keys(const cli_call *call, const ketama_pool *pool)
{
    if (!cli_study_all_keys(pool))
        return CLI_BAD_INPUT;
    print_report(call, (report){.loads = cli_loads_of_pool(pool)});
    return CLI_DONE;
}

static cli_exit run(const cli_call *call)
{
    uint64_t top = USUAL_TOP;
    if (!cli_number(call, "top", 0, MOST_TOP, &top))
        return CLI_BAD_INPUT;
    if (cli_flag(call, "top") && !cli_flag(call, "keys"))
        return cli_usage_error(call->command, "--top needs a log of keys: add --keys FILE");
    ketama_pool *pool = cli_load_pool(cli_config_path(call));
    if (pool == NULL)
        return CLI_BAD_INPUT;
    cli_exit status = cli_flag(call, "keys") ? report_on_log(call, pool, (size_t)top)
                                             : report_on_all_keys(call, pool);
    ketama_pool_release(pool);
    return status;
}

const cli_command cli_balance_command = {
    .name = "balance",
    .summary = "show how evenly keys are spread over the servers",
    .description = "Shows whether each server gets the share of keys that its weight should give "
                   "it. It contacts no server. For a file with cells, it shows the cells instead.\n"
                   "EXPECTED\tThe server's share of the total weight.\n"
                   "SHARE\tIts share of all possible keys. With --keys, its share of the requests "
                   "in the log.\n"
                   "EXCESS\tHow far SHARE is over or under EXPECTED.\n"
                   "The log for --keys has one key per line, without the namespace, and a line for "
                   "every request. If REQUESTS are uneven but KEYS are even, the cause is hot "
                   "keys, and another algorithm will not help.\n"
                   "A log of any length needs at most 80 MiB of memory beside the pool. Past "
                   "1,048,576 different keys, KEYS is an estimate, marked ~. Past 131,072, a hot "
                   "key's count may be too low, and is then marked >=.\n" CLI_SCOPE_HELP,
    .example = "ketama balance\n"
               "zcat keys.log.gz | ketama balance --keys - --top 20",
    .options = {CLI_CONFIG_OPTION,
                {"keys", "FILE",
                 "measure the keys in this log, instead of all possible keys; - is standard input"},
                {"top", "N", "with --keys, list the N hottest keys, up to 10000 (default: 10)"},
                CLI_JSON_OPTION},
    .run = run,
};
