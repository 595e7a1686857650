/* An operator shuts down a server that has left the pool, but another file may still need it. */
#ifndef CLI_EDIT_LEAVERS_H
#define CLI_EDIT_LEAVERS_H

#include "route/route_table.h"

struct cli_review;

/* Adds a finding for each address that `before` has and `after` lacks, in each file of `routes`
 * that still lists it. The other side of the main file's handoff does not count. */
void cli_review_leavers(struct cli_review *review, const ketama_pool *before,
                        const ketama_pool *after, const kt_route_table *routes);

/* Warns of the same, for the end of the main file's handoff. */
void cli_warn_of_leavers(const kt_route_table *routes);

#endif
