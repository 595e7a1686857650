#include "live/progress.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#define BAR "##############################"
#define ERASE_LINE "\033[K"
#define DRAWING_GAP (100 * KT_MILLISECOND)

cli_progress cli_progress_begin(const char *label, uint64_t total)
{
    return (cli_progress){.label = isatty(STDERR_FILENO) ? label : NULL, .total = total};
}

void cli_progress_step(cli_progress *progress)
{
    progress->done++;
    if (progress->label == NULL || kt_now_roughly() < progress->next_drawing)
        return;
    progress->next_drawing = kt_now_roughly() + DRAWING_GAP;
    int width = (int)sizeof BAR - 1;
    double share = (double)progress->done / (double)KT_MAX(progress->total, progress->done);
    fprintf(stderr, "%s [%-*.*s] %3.0f%%  %" PRIu64 " keys seen" ERASE_LINE "\r", progress->label,
            width, (int)(share * width), BAR, share * 100, progress->done);
}

void cli_progress_erase(const cli_progress *progress)
{
    if (progress->label != NULL)
        fputs(ERASE_LINE, stderr);
}
