/* The cells of a file, and what a change does to them. */
#ifndef CLI_REPORT_CELL_REPORT_H
#define CLI_REPORT_CELL_REPORT_H

#include "cli/output.h"
#include "route/route_pairs.h"

/* `change` is what kt_compare_cells() gave for the pair. */
void cli_print_cell_changes(const kt_route_pair *pair, const ketama_change *change);

/* An array, with an object for each cell of either side. */
json_t *cli_cell_changes_json(const kt_route_pair *pair);

/* Warns of what moves more tenants than one would think. `scope` starts each message. */
void cli_remark_on_cells(const kt_route_pair *pair, const char *scope);

#endif
