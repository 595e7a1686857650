/* What a change of route table moves, route by route and cell by cell. */
#ifndef CLI_REPORT_ROUTE_CHANGES_H
#define CLI_REPORT_ROUTE_CHANGES_H

#include "poolfile/routes.h"
#include "report/diff_report.h"
#include "route/route_pairs.h"

/* The keys that start with a prefix, and with no longer prefix that either table routes. Where
 * there are cells, one change is of the tenants that leave their cell, and each cell has another
 * for those that stay. */
typedef struct cli_route_change {
    kt_route_pair pair;
    cli_comparison comparison; /* for a pair with cells, only its sums */
} cli_route_change;

typedef struct cli_route_changes {
    cli_route_change *routes; /* the empty prefix first */
    size_t count;
} cli_route_changes;

/* The tables must outlive the result. */
cli_route_changes cli_route_changes_of(const kt_route_table *before, const kt_route_table *after);
void cli_route_changes_clear(cli_route_changes *changes);

/* The first of those that move most. */
const cli_route_change *cli_largest_change(const cli_route_changes *changes);

/* The name of the cell that the keys are in on both sides, or NULL. */
const char *cli_route_change_cell(const cli_route_change *route);

/* "added", "removed", "changed" or "none". */
const char *cli_route_change_kind(const cli_route_change *route);

/* Prints each route's comparison, under a heading if there are several. */
void cli_print_route_changes(const cli_route_changes *changes, cli_listing listing);

#endif
