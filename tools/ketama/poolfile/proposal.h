/* From an edited text to the file that should be written: pinned if need be, built, and judged. */
#ifndef CLI_POOLFILE_PROPOSAL_H
#define CLI_POOLFILE_PROPOSAL_H

#include "cli/output.h"
#include "poolfile/comparison.h"
#include "poolfile/pool_text.h"
#include "route/route_table.h"

typedef struct cli_edit_policy {
    bool may_pin; /* pin an unpinned pool if the edit would move keys needlessly */
    bool force;   /* allow no points or very many, a change that the algorithm is not meant for, or
                     one in a handoff */
} cli_edit_policy;

typedef struct cli_proposal {
    kt_buffer bytes;
    ketama_pool *pool;
    kt_route_table routes; /* what a client makes of the pool */
    cli_comparison comparison;
    double spared; /* the needless moves that a new pin prevents; 0 if none was added */
} cli_proposal;

/* `text` is the file of `before`, edited; it gains any pin. Writes nothing, and reports a refusal.
 * Clear `proposal` either way. */
cli_exit cli_propose_edit(cli_proposal *proposal, const ketama_pool *before, cli_text *text,
                          cli_edit_policy policy);
void cli_proposal_clear(cli_proposal *proposal);

/* True if the pool's points depend on its total weight and server count. */
bool cli_can_use_pin(const ketama_pool *pool);

#endif
