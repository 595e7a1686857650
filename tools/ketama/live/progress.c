#include "live/progress.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#define BAR "##############################"
#define ERASE_LINE "\033[K"
#define DRAWING_GAP (100 * KT_MILLISECOND)

/* Lines stay in a log, so work that is soon done gets none, and long work few. */
#define FIRST_LINE_DELAY (500 * KT_MILLISECOND)
#define LINE_GAP (2 * KT_SECOND)

cli_progress cli_progress_begin(const cli_live_options *options, const char *label, uint64_t total)
{
    bool is_bar = isatty(STDERR_FILENO);
    return (cli_progress){.label = is_bar || options->in_rollout ? label : NULL,
                          .is_bar = is_bar,
                          .total = total,
                          .next_drawing = is_bar ? 0 : kt_now_roughly() + FIRST_LINE_DELAY};
}

void cli_progress_step(cli_progress *progress)
{
    progress->done++;
    if (progress->label == NULL || kt_now_roughly() < progress->next_drawing)
        return;
    progress->next_drawing = kt_now_roughly() + (progress->is_bar ? DRAWING_GAP : LINE_GAP);
    int width = (int)sizeof BAR - 1;
    double share = (double)progress->done / (double)KT_MAX(progress->total, progress->done);
    if (progress->is_bar)
        fprintf(stderr, "%s [%-*.*s] %3.0f%%  %" PRIu64 " keys scanned" ERASE_LINE "\r",
                progress->label, width, (int)(share * width), BAR, share * 100, progress->done);
    else
        fprintf(stderr, "%s: %.0f%%, %" PRIu64 " keys scanned\n", progress->label, share * 100,
                progress->done);
}

void cli_progress_erase(const cli_progress *progress)
{
    if (progress->is_bar)
        fputs(ERASE_LINE, stderr);
}
