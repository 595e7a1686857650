/* What `check` says of one file of a plan, beside its warnings. */
#ifndef CLI_INSPECT_FACTS_H
#define CLI_INSPECT_FACTS_H

#include "review/review.h"

/* `review` may have the findings of other files too. The main file has the plan's fingerprint, and
 * any other that of its own servers. */
void cli_print_facts(const kt_plan *plan, const kt_realm *realm, const cli_review *review);
json_t *cli_facts_json(const kt_plan *plan, const kt_realm *realm, const cli_review *review);

#endif
