/* A whole migration, for `ketama migrate` and for a rollout. */
#ifndef CLI_LIVE_MIGRATE_H
#define CLI_LIVE_MIGRATE_H

#include "live/migration.h"

/* Moves the keys that a pool at step 2 has yet to move, and then waits out the placeholders. It
 * prints no result, but reports any refusal or failure. As `handoff finish` does, it skips
 * keys that no command can name. `moved` grows by the keys that it moves. */
cli_exit cli_migrate(const kt_topology *topology, const cli_live_options *options,
                     cli_permit permit, uint64_t *moved);

#endif
