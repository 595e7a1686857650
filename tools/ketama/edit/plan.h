/* From an edited text to the file that should be written: pinned if need be, built, and judged. */
#ifndef CLI_EDIT_PLAN_H
#define CLI_EDIT_PLAN_H

#include "client/plan.h"
#include "diff_report.h"
#include "pool_text.h"

typedef struct cli_edit_policy {
    bool may_pin; /* pin an unpinned pool if the edit would move keys needlessly */
    bool force; /* allow no points or very many, or a change that the algorithm is not meant for */
} cli_edit_policy;

typedef struct cli_plan {
    kt_buffer bytes;
    ketama_pool *pool;
    kt_plan routing; /* what a client makes of the pool */
    cli_comparison comparison;
    double spared; /* the needless moves that a new pin prevents; 0 if none was added */
} cli_plan;

/* `text` is the file of `before`, edited; it gains any pin. Writes nothing, and reports a refusal.
 * Clear `plan` either way. */
cli_exit cli_plan_edit(cli_plan *plan, const ketama_pool *before, cli_text *text,
                       cli_edit_policy policy);
void cli_plan_clear(cli_plan *plan);

/* True if the pool's points depend on its total weight and server count. */
bool cli_can_use_pin(const ketama_pool *pool);

#endif
