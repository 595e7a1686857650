/* What must hold before a step of a handoff, for its command and for a rollout. Each function
 * reports a refusal or a failure. The topologies are read for their own side, unless a view says
 * otherwise. */
#ifndef CLI_LIVE_HANDOFF_CHECKS_H
#define CLI_LIVE_HANDOFF_CHECKS_H

#include "live/inventory.h"

/* Before step 1: every key could move, and no value would come back to life. */
cli_exit cli_check_start(const cli_live_options *options, const kt_topology *in_use,
                         const kt_topology *next);

/* Counts the keys that the other side of the handoff holds, and the file's own places elsewhere.
 * `question` completes "cannot check whether", for the message if a server fails. */
cli_exit cli_count_held_keys(const cli_live_options *options, const kt_topology *topology,
                             const char *question, uint64_t *count);

#define CLI_EDIT_THE_DRAFT_TOO \
    "Make the same edits in the draft, or write a new draft with `ketama handoff draft`"

/* Warns of each edit to `pool`, the file `path`, that the draft lacks, and refuses if one would be
 * lost. `remedy` says what to do then; with NULL it only warns. */
cli_exit cli_check_edits(const char *draft, kt_span draft_bytes, const char *path, kt_span pool,
                         const char *remedy);

#endif
