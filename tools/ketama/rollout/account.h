/* What a rollout tells its user before and after. */
#ifndef CLI_ROLLOUT_ACCOUNT_H
#define CLI_ROLLOUT_ACCOUNT_H

#include "rollout/job.h"

/* What will move, and how each step will go out. */
void cli_tell_plan(const cli_job *job);

/* That it is done and which servers can stop, or where it has stopped and how to go on. */
void cli_tell_outcome(const cli_job *job, cli_exit status);

json_t *cli_outcome_json(const cli_job *job);

#endif
