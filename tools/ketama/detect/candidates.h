/* Every placement that a list of servers could have: each dialect and algorithm, with each of the
 * options that it takes. */
#ifndef CLI_DETECT_CANDIDATES_H
#define CLI_DETECT_CANDIDATES_H

#include "cli/output.h"
#include "route/route_table.h"

/* Parts of the server lines that one client may have been given, and another not. */
enum { CLI_WEIGHTS = 1, CLI_NAMES = 2 };

/* It has none of the file's unhashed prefixes. Whoever tries it leaves a prefix out of the key. */
typedef struct cli_candidate {
    size_t index; /* the file's own placement is 0 */
    json_t *directives;
    unsigned ignored; /* CLI_WEIGHTS and CLI_NAMES */
    bool is_ring;
    bool hashes_namespace; /* false if there is none */
    uint64_t mark;         /* equal for one placement under one name */
} cli_candidate;

/* Starts zeroed, but for `file` and `tries_tags`. */
typedef struct cli_candidates {
    const kt_config *file;
    bool tries_tags; /* a hash tag of braces */
    cli_candidate **list;
    size_t count;
} cli_candidates;

/* `built` lasts for the call. */
typedef void cli_candidate_visitor(void *context, const cli_candidate *candidate,
                                   const kt_pool_config *built);

/* Adds and visits those that ignore just these parts, and are not in the list yet. */
void cli_candidates_find(cli_candidates *candidates, unsigned ignored, cli_candidate_visitor *visit,
                         void *context);

/* Builds one again, and visits it. Only one is ever in memory, since a large pool's rings take
 * megabytes each. `order`, unless NULL, gives the file's servers another order. */
void cli_candidate_visit(const cli_candidates *candidates, const cli_candidate *candidate,
                         const uint32_t *order, cli_candidate_visitor *visit, void *context);

void cli_candidates_clear(cli_candidates *candidates);

#endif
