/* Deciding what a run is to do, from the pool file, the record and the command line: begin a
 * rollout, resume one, take over a handoff that was begun by hand, go back, or nothing. */
#ifndef CLI_ROLLOUT_PLAN_H
#define CLI_ROLLOUT_PLAN_H

#include "rollout/job.h"

/* The depot must be open. With `has_work` it leaves the job's record, stage and topologies ready.
 * It saves nothing, and reports a refusal. */
cli_exit cli_plan(cli_job *job);

#endif
