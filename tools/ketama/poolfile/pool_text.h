/* Edits to a pool file's text that keep the rest of it: comments, spacing, line ends, encoding.
 * Nothing here judges the result; build a pool from cli_text_bytes() for that. */
#ifndef CLI_POOLFILE_POOL_TEXT_H
#define CLI_POOLFILE_POOL_TEXT_H

#include "config/directive.h"
#include "poolfile/line_layout.h"

typedef struct cli_text {
    kt_buffer utf8;
    kt_encoding encoding;
    bool has_bom;
} cli_text;

/* `bytes` are a valid pool file, or empty. */
cli_text cli_text_of(kt_span bytes);
void cli_text_clear(cli_text *text);

/* The file's new contents, in its own encoding. The caller clears them. */
kt_buffer cli_text_bytes(const cli_text *text);

/* Changes the directive's first line, or adds one. */
void cli_text_set_directive(cli_text *text, kt_directive_id id, const char *value);

/* Adds a line whether or not there is one, for a directive that may repeat. */
void cli_text_add_directive(cli_text *text, kt_directive_id id, const char *value);

/* Removes all its lines. */
void cli_text_remove_directive(cli_text *text, kt_directive_id id);

/* `server` counts the servers now in the text, from 0. A `servers` guard follows the count. */
void cli_text_add_server(cli_text *text, const cli_server_fields *fields);
void cli_text_change_server(cli_text *text, uint32_t server, const cli_server_fields *fields);
void cli_text_remove_server(cli_text *text, uint32_t server);

/* The same for many, in one pass. `goes` tells of the first `count` servers. */
void cli_text_add_servers(cli_text *text, const cli_server_fields *fields, size_t count);
void cli_text_remove_servers(cli_text *text, const bool *goes, uint32_t count);

#endif
