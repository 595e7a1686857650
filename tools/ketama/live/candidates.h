/* Every placement that a list of servers could have: each dialect and algorithm, with each of the
 * options that it takes. */
#ifndef CLI_LIVE_CANDIDATES_H
#define CLI_LIVE_CANDIDATES_H

#include "route/route_table.h"

/* `routes` has one pool config, and lasts for the call. */
typedef void cli_candidate_visitor(void *context, const kt_route_table *routes);

/* `bytes` are the file of `pool`. Its own placement comes first, and none comes twice under one
 * name. `try_tags` adds a hash tag of braces. */
void cli_visit_candidates(const ketama_pool *pool, kt_span bytes, bool try_tags,
                          cli_candidate_visitor *visit, void *context);

/* True for a directive that a candidate may set or leave out. */
bool cli_candidates_vary(kt_directive_id id);

#endif
