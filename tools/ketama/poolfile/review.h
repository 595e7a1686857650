/* What is legal in a pool file but probably not meant, or would trouble the dialect's own client.
 */
#ifndef CLI_POOLFILE_REVIEW_H
#define CLI_POOLFILE_REVIEW_H

#include "cli/output.h"
#include "route/route_table.h"

typedef struct cli_finding {
    const char *code; /* the rule's name, for scripts */
    const char *path; /* the pool's */
    unsigned line;
    char *message;
    bool troubles_stock; /* the dialect's client may fail, or place keys elsewhere */
    uint64_t mark;       /* of the rule and the line's text, so it outlasts edits elsewhere */
} cli_finding;

typedef struct cli_review {
    cli_finding *findings; /* by file, then by line */
    size_t count;
} cli_review;

/* `bytes` are those that the pool was built from. */
cli_review cli_review_of(const ketama_pool *pool, kt_span bytes);

/* The same for one file of a route table, with the client's directives too. It adds to `review`,
 * which starts zeroed. */
void cli_review_pool(cli_review *review, const kt_route_table *routes, const kt_pool_config *config,
                     kt_span bytes);

void cli_review_clear(cli_review *review);

/* Leaves only the findings that `earlier` does not have. */
void cli_review_subtract(cli_review *review, const cli_review *earlier);

json_t *cli_review_json(const cli_review *review);

#endif
