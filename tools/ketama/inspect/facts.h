/* What `check` says of one file of a plan, beside its warnings. */
#ifndef CLI_INSPECT_FACTS_H
#define CLI_INSPECT_FACTS_H

#include "review/review.h"

/* `review` may have the findings of other files too. The main file has the plan's fingerprint, and
 * any other that of its own servers. */
void cli_print_facts(const kt_route_table *route_table, const kt_pool_config *pool_config,
                     const cli_review *review);
json_t *cli_facts_json(const kt_route_table *route_table, const kt_pool_config *pool_config,
                       const cli_review *review);

#endif
