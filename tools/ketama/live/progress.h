/* A bar on standard error, if that is a terminal. Elsewhere, a plain line now and then, or nothing.
 */
#ifndef CLI_LIVE_PROGRESS_H
#define CLI_LIVE_PROGRESS_H

#include "live/options.h"

typedef struct cli_progress {
    const char *label; /* NULL if nothing is shown */
    bool is_bar;
    uint64_t total; /* an estimate */
    uint64_t done;
    kt_time next_drawing;
} cli_progress;

cli_progress cli_progress_begin(const cli_live_options *options, const char *label, uint64_t total);

/* Counts one key. */
void cli_progress_step(cli_progress *progress);

/* Leaves the line empty, for whatever is printed next. */
void cli_progress_erase(const cli_progress *progress);

#endif
