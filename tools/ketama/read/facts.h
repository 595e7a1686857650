/* What `check` says of one file of a route table, beside its warnings. */
#ifndef CLI_READ_FACTS_H
#define CLI_READ_FACTS_H

#include "poolfile/review.h"

/* `review` may have the findings of other files too. The main file has the table's fingerprint, and
 * any other that of its own servers. */
void cli_print_facts(const kt_route_table *routes, const kt_pool_config *config,
                     const cli_review *review);
json_t *cli_facts_json(const kt_route_table *routes, const kt_pool_config *config,
                       const cli_review *review);

#endif
