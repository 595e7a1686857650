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

/* `bytes` less any handoff, for the caller to clear. */
kt_buffer cli_without_handoff(kt_span bytes);

/* True if two pool files differ at most in their last line end, which a step may add. */
bool cli_is_same_text(kt_span a, kt_span b);

/* The files of one step. The spans are borrowed. */
typedef struct cli_step_files {
    kt_span own;
    kt_span other;
    kt_buffer text;       /* of the pool file */
    char *side_path;      /* of the copy of `other`; NULL outside a handoff */
    uint64_t fingerprint; /* once they are written */
} cli_step_files;

/* For `own` in the place of the file `path`, at `step` of a handoff with `other`. */
cli_step_files cli_step_files_of(const char *path, cli_step step, kt_span own, kt_span other);
void cli_step_files_clear(cli_step_files *files);

/* Writes the side file, with its record for handoff_base.h, and then the pool file. With `warns`,
 * it says what looks wrong in them. */
bool cli_write_step(const cli_locked_file *file, cli_step_files *files, bool warns);

/* What a client reports when it has `own` at `step` of a handoff with the pool that the file `path`
 * has now. It writes and reports nothing, and gives 0 if no client could load that. */
uint64_t cli_fingerprint_at(cli_step step, kt_span own, const char *path);

/* Checks that a client would take `bytes` if they stood at `path`, and warns of what looks wrong.
 */
bool cli_may_write(kt_span bytes, const char *path);

#endif
