/* What a change of pool moves, as a picture. */
#ifndef CLI_STUDY_DIFF_PICTURE_H
#define CLI_STUDY_DIFF_PICTURE_H

#include "diff_report.h"

/* Writes a whole SVG document. */
void cli_draw_diff(FILE *out, const cli_comparison *comparison);

#endif
