/* Waiting for the fleet, for up to --wait each time. When that runs out, each function names the
 * hosts that hold it up, leaves them in the job's `holdups`, and gives CLI_NEGATIVE. */
#ifndef CLI_ROLLOUT_WAITING_H
#define CLI_ROLLOUT_WAITING_H

#include "live/laggards.h"
#include "rollout/job.h"

/* Until every client is where `tolerance` allows, and idle ones have had their time. The present
 * stage must be deployed. */
cli_exit cli_await_followers(cli_job *job, const cli_tolerance *tolerance);

/* Until no client has pending hints. A value that missed a write would look new once it had moved.
 */
cli_exit cli_await_hints(cli_job *job);

/* The same, and until none distrusts a server. It sweeps as often as that takes, since each client
 * that finds the server back calls for a sweep of its own. With `is_swept`, one has just ended. */
cli_exit cli_await_trust(cli_job *job, bool is_swept);

/* One look at the notes, with no wait. */
bool cli_any_client_is_at_step_2(const cli_job *job);

#endif
