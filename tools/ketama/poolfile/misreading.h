/* What the original libketama makes of a pool file, where that is not what is written. */
#ifndef CLI_POOLFILE_MISREADING_H
#define CLI_POOLFILE_MISREADING_H

#include "config/text.h"

enum { CLI_MISREADING_SIZE = 200 };

/* Completes "the original libketama ...", in `room` or in static text. NULL if it reads the line
 * right. `line` belongs to `text`, which is a valid pool file. A fault of the whole file is
 * laid on its first line. */
const char *cli_misreading(const kt_text *text, const kt_line *line,
                           char room[CLI_MISREADING_SIZE]);

#endif
