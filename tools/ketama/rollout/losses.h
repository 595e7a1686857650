/* Dead servers. One that is to leave is given up: the rollout asks nothing more of it, and its keys
 * count as lost. The clients still take every step, so nothing goes stale even if the server was
 * only out of our reach, or comes back midway. */
#ifndef CLI_ROLLOUT_LOSSES_H
#define CLI_ROLLOUT_LOSSES_H

#include "rollout/job.h"

/* Tries the servers that the job can do without, and warns of each that it gives up. True if there
 * was one. */
bool cli_give_up_dead_servers(cli_job *job);

/* How many of the topology's servers are given up. */
size_t cli_count_given_up(const cli_job *job, const kt_topology *topology);

/* True if a server that only the target has is dead. */
bool cli_has_dead_joiner(const cli_job *job);

#endif
