/* How well a rollout can see its clients, and so how long it must wait for those that it cannot. */
#ifndef CLI_ROLLOUT_SIGHT_H
#define CLI_ROLLOUT_SIGHT_H

#include "rollout/job.h"

typedef struct cli_sight {
    bool by_notes;      /* clients announce at every step, and each has its own fingerprint */
    bool never_reloads; /* reload-interval is off in one of the pools */
    /* Once a file has been on a host this long, no command starts there on the one before. */
    kt_time reload;
    kt_time timeout; /* and this much later, none is still running on it */
} cli_sight;

cli_sight cli_sight_of(const cli_job *job);

/* Says what cannot be seen, and refuses a handoff that no client would follow. */
cli_exit cli_judge_sight(const cli_job *job);

#endif
