/* Keeps a rollout without --etcd off a file that is only a copy of a pool in etcd. No host would
 * take its steps, and yet it would move their keys.
 *
 * A rollout through etcd leaves `.NAME.etcd` beside its copy, with the line "ketama copy 1: POOL".
 */
#ifndef CLI_ROLLOUT_ORIGIN_H
#define CLI_ROLLOUT_ORIGIN_H

#include "cli/exit.h"

#include <stdbool.h>

/* Each takes the pool file's path, and reports a failure. */

cli_exit cli_mark_as_copy(const char *path, const char *pool);

bool cli_agent_keeps(const char *path);

/* Refuses a file that has that mark, or that an agent is keeping. */
cli_exit cli_require_original(const char *path);

#endif
