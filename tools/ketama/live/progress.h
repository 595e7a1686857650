/* A bar on standard error, if that is a terminal. */
#ifndef CLI_LIVE_PROGRESS_H
#define CLI_LIVE_PROGRESS_H

#include "base/clock.h"

typedef struct cli_progress {
    const char *label; /* NULL off a terminal */
    uint64_t total;    /* an estimate */
    uint64_t done;
    kt_time next_drawing;
} cli_progress;

cli_progress cli_progress_begin(const char *label, uint64_t total);

/* Counts one key. */
void cli_progress_step(cli_progress *progress);

/* Leaves the line empty, for whatever is printed next. */
void cli_progress_erase(const cli_progress *progress);

#endif
