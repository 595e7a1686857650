#include "live/report.h"

#include "report/table.h"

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
