/* What a change of pool moves, for people and for programs. */
#ifndef CLI_DIFF_REPORT_H
#define CLI_DIFF_REPORT_H

#include "output.h"
#include "pool/diff.h"

/* The pools are borrowed. Release it with kt_diff_clear() on `diff`. */
typedef struct cli_comparison {
    const ketama_pool *before;
    const ketama_pool *after;
    kt_diff diff;
} cli_comparison;

cli_comparison cli_compare(const ketama_pool *before, const ketama_pool *after);

typedef enum cli_listing { CLI_ALL_SERVERS, CLI_CHANGED_SERVERS } cli_listing;

/* Prints the shares that move, then a table of servers. */
void cli_print_comparison(const cli_comparison *comparison, cli_listing listing);

/* The same as an object, with every server. */
json_t *cli_comparison_json(const cli_comparison *comparison);

#endif
