/* A rollout's work on the servers. It is that of the single commands, but for going on without a
 * server that has died. Each function reports its own failure. */
#ifndef CLI_ROLLOUT_CHORES_H
#define CLI_ROLLOUT_CHORES_H

#include "rollout/job.h"

/* Shows what the first sweep would delete, and fails if it would refuse. */
cli_exit cli_preview_sweep(cli_job *job);

/* Those of the checks of servers that need no sweep first. */
cli_exit cli_preview_checks(cli_job *job);

/* Deletes what the target could bring back to life, or a client distrusts. */
cli_exit cli_sweep_ahead(cli_job *job);

cli_exit cli_check_servers(cli_job *job);
cli_exit cli_move_keys(cli_job *job);

/* At step 1 of the handoff away from the target: whether any key has gone. */
cli_exit cli_find_moved_keys(cli_job *job, bool *any);

/* The last sweep. Its leftovers do no harm before the next change, so a failure is a warning. */
void cli_sweep_behind(cli_job *job);

#endif
