#include "live/report.h"

#include "report/table.h"

enum { ROW_LIMIT = 12, SAMPLES_WIDTH = 50 };

cli_server cli_inventory_total(const cli_inventory *inventory)
{
    cli_server total = {0};
    for (const cli_server *server = inventory->servers;
         server < inventory->servers + inventory->count; server++) {
        total.scanned += server->scanned;
        total.keys += server->keys;
        total.bytes += server->bytes;
    }
    return total;
}

void cli_print_servers(const cli_inventory *inventory, const char *title)
{
    cli_table table = {.alignment = "lrrrl"};
    char titles[CLI_FIGURE_SIZE];
    snprintf(titles, sizeof titles, "SERVER\tSCANNED\t%s\tBYTES\t", title);
    cli_table_titles(&table, titles);
    for (const cli_server *server = inventory->servers;
         server < inventory->servers + inventory->count; server++) {
        cli_table_cell(&table, "%s", server->address);
        cli_table_cell(&table, "%" PRIu64, server->scanned);
        cli_table_cell(&table, "%" PRIu64, server->keys);
        cli_table_cell(&table, "%s", cli_size(server->bytes));
        cli_table_cell(&table, "%s", server->error != NULL ? "failed" : "");
        cli_table_style(&table, CLI_BAD);
    }
    cli_table_print(&table);
    putchar('\n');
}

static json_t *counts_json(const cli_server *server)
{
    return cli_need(json_pack("{sI sI sI}", "scanned", (json_int_t)server->scanned, "keys",
                              (json_int_t)server->keys, "bytes", (json_int_t)server->bytes));
}

void cli_print_servers_json(const cli_inventory *inventory, json_t *result)
{
    json_t *list = cli_need(json_array());
    for (const cli_server *server = inventory->servers;
         server < inventory->servers + inventory->count; server++) {
        json_t *entry = cli_need(json_pack(
            "{so so? sI}", "address", cli_json_text(kt_span_of(server->address)), "error",
            server->error != NULL ? cli_json_text(kt_span_of(server->error)) : NULL, "evictions",
            (json_int_t)(KT_MAX(server->latest.evictions, server->first.evictions) -
                         server->first.evictions)));
        json_object_update_new(entry, counts_json(server));
        json_array_append_new(list, entry);
    }
    cli_server total = cli_inventory_total(inventory);
    json_object_update_new(cli_need(result), counts_json(&total));
    json_object_set_new(result, "servers", list);
    cli_print_json(result);
}

/* They come first, once the list is sorted. */
static size_t count_listed(const cli_prefixes *prefixes)
{
    size_t count = 0;
    while (count < prefixes->count && prefixes->list[count]->keys + prefixes->list[count]->live > 0)
        count++;
    return count;
}

static void add_age(cli_table *table, uint64_t seconds)
{
    static const struct {
        uint64_t seconds;
        const char *name;
    } units[] = {{86400, "day"}, {3600, "hour"}, {60, "minute"}, {1, "second"}};
    size_t unit = 0;
    while (unit + 1 < KT_COUNT(units) && seconds < units[unit].seconds)
        unit++;
    uint64_t count = seconds / units[unit].seconds;
    cli_table_cell(table, "%" PRIu64 " %s%s ago", count, units[unit].name, cli_plural(count));
}

static void add_samples(cli_table *table, const cli_prefix *prefix)
{
    kt_buffer text = {0};
    for (size_t i = 0; i < prefix->sample_count; i++) {
        const cli_name *sample = &prefix->samples[i];
        if (i == 0 || text.length + sample->length < SAMPLES_WIDTH)
            kt_buffer_printf(&text, "%s%.*s", i > 0 ? " " : "", (int)sample->length, sample->text);
    }
    cli_table_cell(table, "%s", kt_buffer_span(&text).start);
    kt_buffer_clear(&text);
}

void cli_print_prefixes(const cli_prefixes *prefixes, const char *title)
{
    size_t count = count_listed(prefixes);
    if (count == 0)
        return;
    cli_table table = {.alignment = "lrrlll"};
    char titles[2 * CLI_FIGURE_SIZE];
    snprintf(titles, sizeof titles, "PREFIX\t%s\tBYTES\tLAST USE\tEXAMPLES\t", title);
    cli_table_titles(&table, titles);
    for (size_t i = 0; i < KT_MIN(count, ROW_LIMIT); i++) {
        const cli_prefix *prefix = prefixes->list[i];
        kt_span common =
            prefix->common.length > 0 ? cli_name_span(&prefix->common) : kt_span_of("(none)");
        cli_table_cell(&table, "%.*s", KT_SPAN_ARGS(common));
        cli_table_cell(&table, "%" PRIu64, prefix->keys);
        cli_table_cell(&table, "%s", cli_size(prefix->bytes));
        add_age(&table, prefix->idle);
        add_samples(&table, prefix);
        cli_table_cell(&table, "%s", prefix->live > 0 ? "in use" : "");
        cli_table_style(&table, CLI_BAD);
    }
    cli_table_print(&table);
    if (count > ROW_LIMIT)
        printf("and %zu more prefixes; --json lists them all\n", count - ROW_LIMIT);
    putchar('\n');
}

json_t *cli_prefixes_json(const cli_prefixes *prefixes)
{
    json_t *list = cli_need(json_array());
    for (size_t i = 0, count = count_listed(prefixes); i < count; i++) {
        const cli_prefix *prefix = prefixes->list[i];
        json_t *samples = cli_need(json_array());
        for (size_t sample = 0; sample < prefix->sample_count; sample++)
            json_array_append_new(samples, cli_json_text(cli_name_span(&prefix->samples[sample])));
        json_array_append_new(
            list, cli_need(json_pack("{so sI sI sI sI so}", "prefix",
                                     cli_json_text(cli_name_span(&prefix->common)), "keys",
                                     (json_int_t)prefix->keys, "bytes", (json_int_t)prefix->bytes,
                                     "live", (json_int_t)prefix->live, "idle_seconds",
                                     (json_int_t)prefix->idle, "samples", samples)));
    }
    return list;
}
