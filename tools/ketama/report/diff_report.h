/* What a change of pool moves, for people and for programs. */
#ifndef CLI_REPORT_DIFF_REPORT_H
#define CLI_REPORT_DIFF_REPORT_H

#include "cli/output.h"
#include "poolfile/comparison.h"
#include "report/table.h"

typedef enum cli_listing { CLI_ALL_SERVERS, CLI_CHANGED_SERVERS } cli_listing;

/* One row of the shares that move. */
void cli_add_share(cli_table *table, const char *title, double share, cli_style style,
                   const char *meaning);

/* Prints the shares that move, then a table of servers. */
void cli_print_comparison(const cli_comparison *comparison, cli_listing listing);

/* The same as an object, with every server. */
json_t *cli_comparison_json(const cli_comparison *comparison);

/* Passes on what the algorithm has to say of the change. Each remark starts with `scope`. */
void cli_remark_on_change(const cli_comparison *comparison, const char *scope);

#endif
