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
    bool is_slip;        /* the line does not mean what it seems to */
    uint64_t mark;       /* of the rule, file and line's text, so it outlasts other edits */
} cli_finding;

typedef struct cli_review {
    cli_finding *findings; /* by file, then by line */
    size_t count;
} cli_review;

/* `bytes` are those that the pool was built from. */
cli_review cli_review_of(const ketama_pool *pool, kt_span bytes);

/* The same for each file of a route table, with the client's directives too. It adds to `review`,
 * which starts zeroed. A table keeps no text, so the files are read again, but for the main one if
 * `main_bytes` is not empty. One that has changed since is left out, and the result is false. */
bool cli_review_routes(cli_review *review, const kt_route_table *routes, kt_span main_bytes,
                       ketama_diag *diag);

/* For a command that uses the files: gives `tell` their first few warnings, each as "FILE:LINE:
 * message", and then a count of the rest. It leaves out those that concern only stock clients. */
void cli_report_warnings(const kt_route_table *routes, kt_span main_bytes,
                         void (*tell)(const char *warning));

/* The same, on standard error. */
void cli_warn_of_files(const kt_route_table *routes, kt_span main_bytes);

/* Every finding, on standard error. */
void cli_warn_of_findings(const cli_review *review);

/* The review takes over the finding's message. */
void cli_review_add(cli_review *review, cli_finding finding);
void cli_review_clear(cli_review *review);

/* Leaves only the slips, and the findings that `earlier` does not have. */
void cli_review_subtract(cli_review *review, const cli_review *earlier);

json_t *cli_review_json(const cli_review *review);

#endif
