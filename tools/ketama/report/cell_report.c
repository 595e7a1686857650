#include "report/cell_report.h"

#include "cli/figures.h"
#include "poolfile/routes.h"
#include "report/diff_report.h"

/* A cell on each side of a change. It is NULL where it is absent. */
typedef struct row {
    const kt_pool_config *before;
    const kt_pool_config *after;
} row;

/* Gives the old file's cells, and then those that are new. `cursor` starts at 0. */
static bool next_row(const kt_route_pair *pair, size_t *cursor, row *next)
{
    const kt_pool_config *old = pair->before.own;
    const kt_pool_config *now = pair->after.own;
    while (*cursor < old->cell_count + now->cell_count) {
        size_t at = (*cursor)++;
        if (at < old->cell_count) {
            *next = (row){old->cells[at], kt_find_cell(now, old->cells[at]->cell->name)};
            return true;
        }
        *next = (row){.after = now->cells[at - old->cell_count]};
        if (kt_find_cell(old, next->after->cell->name) == NULL)
            return true;
    }
    return false;
}

static const kt_listed_cell *line_of(row cell)
{
    return (cell.before != NULL ? cell.before : cell.after)->cell;
}

/* NULL if it gets the tenants that it would have. */
static const char *change_in(row cell)
{
    if (cell.before == NULL)
        return "added";
    if (cell.after == NULL)
        return "removed";
    return cell.before->cell->weight != cell.after->cell->weight ? "reweighted" : NULL;
}

static void add_row(cli_table *table, row cell)
{
    const char *change = change_in(cell);
    cli_table_cell(table, "%s", line_of(cell)->name);
    if (cell.before != NULL && cell.after != NULL && change != NULL)
        cli_table_cell(table, "%s -> %s", cli_weight(cell.before->cell->weight),
                       cli_weight(cell.after->cell->weight));
    else
        cli_table_cell(table, "%s", cli_weight(line_of(cell)->weight));
    cli_table_cell(table, "%s",
                   cli_percent(cell.before != NULL ? kt_tenant_share(cell.before) : 0));
    cli_table_cell(table, "%s", cli_percent(cell.after != NULL ? kt_tenant_share(cell.after) : 0));
    cli_table_cell(table, "%s", change != NULL ? change : "");
    cli_table_style(table, CLI_CAUTION);
}

void cli_print_cell_changes(const kt_route_pair *pair, const ketama_change *change)
{
    cli_table shares = {.alignment = "lrl"};
    cli_add_share(&shares, "moved", change->moved, CLI_BOLD,
                  "of all keys change server, because their tenant changes cell");
    if (change->needless > 0)
        cli_add_share(&shares, "needless", change->needless, CLI_BAD,
                      "go from one unchanged cell to another");
    cli_table_print(&shares);
    putchar('\n');

    cli_table table = {.alignment = "lrrrl"};
    cli_table_titles(&table, "CELL\tWEIGHT\tBEFORE\tAFTER\t");
    row cell;
    for (size_t cursor = 0; next_row(pair, &cursor, &cell);)
        add_row(&table, cell);
    cli_table_print(&table);
}

json_t *cli_cell_changes_json(const kt_route_pair *pair)
{
    json_t *cells = cli_need(json_array());
    row cell;
    for (size_t cursor = 0; next_row(pair, &cursor, &cell);) {
        const char *change = change_in(cell);
        json_array_append_new(
            cells,
            cli_need(json_pack("{ss so? so?}", "change", change != NULL ? change : "none", "before",
                               cli_cell_json(cell.before), "after", cli_cell_json(cell.after))));
    }
    return cells;
}

void cli_remark_on_cells(const kt_route_pair *pair, const char *scope)
{
    const kt_listed_cell *added = NULL;
    const kt_listed_cell *removed = NULL;
    row cell;
    for (size_t cursor = 0; next_row(pair, &cursor, &cell);) {
        added = cell.before == NULL ? line_of(cell) : added;
        removed = cell.after == NULL ? line_of(cell) : removed;
    }
    if (added != NULL && removed != NULL)
        cli_note("%sif %s replaces the cell %s, end its line with \"name=%s\" so that no tenant "
                 "changes cell",
                 scope, added->file, removed->name, removed->name);
    if (kt_has_cells(pair->before.own) && kt_has_cells(pair->after.own) &&
        strcmp(pair->before.own->pool->layout.tag, pair->after.own->pool->layout.tag) != 0)
        cli_warn("%sthe hash-tag changes, so any key with a tag can change cell; the shares count "
                 "only those keys",
                 scope);
}
