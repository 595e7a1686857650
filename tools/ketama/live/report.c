#include "live/report.h"

#include "table.h"

const char *cli_spell_keys(uint64_t count, char *room)
{
    snprintf(room, CLI_FIGURE_SIZE, "%" PRIu64 " key%s", count, cli_plural(count));
    return room;
}

cli_site cli_roster_total(const cli_roster *roster)
{
    cli_site total = {0};
    for (const cli_site *site = roster->sites; site < roster->sites + roster->count; site++) {
        total.scanned += site->scanned;
        total.keys += site->keys;
        total.bytes += site->bytes;
    }
    return total;
}

void cli_print_sites(const cli_roster *roster, const char *title)
{
    cli_table table = {.alignment = "lrrrl"};
    char titles[CLI_FIGURE_SIZE];
    snprintf(titles, sizeof titles, "SERVER\tSCANNED\t%s\tBYTES\t", title);
    cli_table_titles(&table, titles);
    for (const cli_site *site = roster->sites; site < roster->sites + roster->count; site++) {
        cli_table_cell(&table, "%s", site->address);
        cli_table_cell(&table, "%" PRIu64, site->scanned);
        cli_table_cell(&table, "%" PRIu64, site->keys);
        cli_table_cell(&table, "%s", cli_size(site->bytes));
        cli_table_cell(&table, "%s", site->error != NULL ? "failed" : "");
        cli_table_style(&table, CLI_BAD);
    }
    cli_table_print(&table);
    putchar('\n');
}

static json_t *counts_json(const cli_site *site)
{
    return cli_need(json_pack("{sI sI sI}", "scanned", (json_int_t)site->scanned, "keys",
                              (json_int_t)site->keys, "bytes", (json_int_t)site->bytes));
}

void cli_print_sites_json(const cli_roster *roster, json_t *result)
{
    json_t *servers = cli_need(json_array());
    for (const cli_site *site = roster->sites; site < roster->sites + roster->count; site++) {
        json_t *server = cli_need(json_pack(
            "{so so? sI}", "address", cli_json_text(kt_span_of(site->address)), "error",
            site->error != NULL ? cli_json_text(kt_span_of(site->error)) : NULL, "evictions",
            (json_int_t)(KT_MAX(site->latest.evictions, site->first.evictions) -
                         site->first.evictions)));
        json_object_update_new(server, counts_json(site));
        json_array_append_new(servers, server);
    }
    cli_site total = cli_roster_total(roster);
    json_object_update_new(cli_need(result), counts_json(&total));
    json_object_set_new(result, "servers", servers);
    cli_print_json(result);
}
