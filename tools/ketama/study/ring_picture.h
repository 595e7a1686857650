/* A pool's ring and its servers' shares, as a picture. */
#ifndef CLI_STUDY_RING_PICTURE_H
#define CLI_STUDY_RING_PICTURE_H

#include "study/loads.h"

/* Writes a whole SVG document. */
void cli_draw_ring(FILE *out, const cli_loads *loads);

#endif
