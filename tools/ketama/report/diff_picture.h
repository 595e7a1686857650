/* What a change of pool moves, as a picture. */
#ifndef CLI_REPORT_DIFF_PICTURE_H
#define CLI_REPORT_DIFF_PICTURE_H

#include "report/diff_report.h"

/* Writes a whole SVG document. */
void cli_draw_diff(FILE *out, const cli_comparison *comparison);

#endif
