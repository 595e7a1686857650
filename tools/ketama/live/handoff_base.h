/* A draft replaces the whole pool file, so an edit made to that in the meantime would be lost. To
 * notice one, each draft and side file has a record of the pool file as it was: `.NAME.base` beside
 * it. No client reads that.
 *
 * Its first line is "# ketama base 1 HASH", and the pool file follows in UTF-8. HASH is the XXH3 of
 * the draft when a handoff last started with it, in decimal, or 0. */
#ifndef CLI_LIVE_HANDOFF_BASE_H
#define CLI_LIVE_HANDOFF_BASE_H

#include "poolfile/locked_file.h"

/* Each takes the draft's path, and pool files' bytes without their handoff directives. */

/* Warns of a failure. The record takes the access rights of `model`, unless that is NULL. */
void cli_base_record(const char *draft, kt_span pool, const cli_locked_file *model);
void cli_base_note_start(const char *draft, kt_span draft_bytes);
void cli_base_remove(const char *draft);

typedef enum cli_loss {
    CLI_NO_LOSS,
    CLI_UNDONE, /* the draft is an unchanged copy, kept for going back to */
    CLI_LOST
} cli_loss;

/* Warns of each edit to `pool`, the file `path`, that the draft lacks. Without a record there is
 * none. */
cli_loss cli_base_name_losses(const char *draft, kt_span draft_bytes, const char *path,
                              kt_span pool);

#endif
