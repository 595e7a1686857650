/* The fleet's pool file at each step of a handoff.
 *
 * It names the other pool by a side file next to it. A side file's name comes from its contents, so
 * a client that gets the pool file first finds no side file, rather than an earlier handoff's, and
 * keeps its last good pool. Each function reports its own failure. */
#ifndef CLI_LIVE_HANDOFF_FILE_H
#define CLI_LIVE_HANDOFF_FILE_H

#include "poolfile/locked_file.h"
#include "route/route_table.h"

#define CLI_SIDE_FILE_INFIX ".handoff-"

/* A file that has handoff-to is at step 1, and one that has handoff-from at step 2. */
typedef enum cli_step { CLI_STEADY, CLI_STEP_1, CLI_STEP_2 } cli_step;

cli_step cli_step_of(const kt_route_table *routes);

/* Reads the pool file that `config` came from into the zeroed `bytes`, less any handoff. It fails
 * if they would mean something else in the place of the file `path`. Clear `bytes` either way. */
bool cli_read_side(kt_buffer *bytes, const kt_pool_config *config, const char *path);

/* Puts `own` in the file's place, at `step` of a handoff with `other`. Unless the step is steady,
 * *side_file is the path of other's copy, for the caller to free. */
bool cli_write_step(const cli_locked_file *file, cli_step step, kt_span own, kt_span other,
                    char **side_file);

/* Checks that a client would take `bytes` if they stood at `path`, and warns of what looks wrong.
 */
bool cli_may_write(kt_span bytes, const char *path);

#endif
