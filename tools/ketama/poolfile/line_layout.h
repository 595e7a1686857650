/* Writing a server's line so that it lines up with the others in its file. */
#ifndef CLI_POOLFILE_LINE_LAYOUT_H
#define CLI_POOLFILE_LINE_LAYOUT_H

#include "config/text.h"

/* Each is one word, already checked. NULL keeps what the line has, and "" takes the part away. */
typedef struct cli_server_fields {
    const char *address;
    const char *weight;
    const char *name;
    const char *zone;
} cli_server_fields;

/* Appends `old` with `fields` changed, or a new line if `old` is NULL, with no line end. `file`
 * is the text whose spacing it follows. */
void cli_lay_out_server(kt_buffer *out, kt_span file, const kt_line *old,
                        const cli_server_fields *fields);

#endif
