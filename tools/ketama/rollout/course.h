/* The course of a rollout, from whichever stage the pool file is at to the end. */
#ifndef CLI_ROLLOUT_COURSE_H
#define CLI_ROLLOUT_COURSE_H

#include "rollout/job.h"

/* For a job that has work. Wherever it stops, no two clients are more than a step apart. */
cli_exit cli_run_course(cli_job *job);

#endif
