/* Results go to standard output and remarks to standard error. Text that came from a user, a file
 * or a server is escaped for wherever it is written, and a server's URL in it loses its password.
 */
#ifndef CLI_OUTPUT_H
#define CLI_OUTPUT_H

#include "base/span.h"
#include "cli/exit.h"

#include <jansson.h>
#include <stdarg.h>
#include <stdio.h>

/* "ketama: ...", "warning: ..." and "note: ..." on standard error, escaped, with passwords hidden
 * and a line end. */
cli_exit cli_fail(cli_exit status, const char *format, ...) KT_PRINTF(2);
void cli_warn(const char *format, ...) KT_PRINTF(1);
void cli_note(const char *format, ...) KT_PRINTF(1);
void cli_say(const char *prefix, const char *format, va_list args)
    __attribute__((format(printf, 2, 0)));

/* Reports a failure of the library, and gives the exit status that goes with it. */
cli_exit cli_fail_with(ketama_status status, const ketama_diag *diag);

/* Returns `allocated`; if that is NULL, says that memory ran out and exits. */
void *cli_need(void *allocated) __attribute__((returns_nonnull));

/* A copy with its passwords hidden, for the caller to free. */
char *cli_without_passwords(kt_span text);

/* Writes text with control characters and broken UTF-8 as \xNN. */
void cli_put_text(FILE *out, kt_span text);

/* True if cli_put_text() would need no escape. */
bool cli_is_printable(kt_span text);

/* As cli_put_text(), in quotes if a shell would need them. */
void cli_put_shell_word(FILE *out, const char *word);

/* A JSON string, with broken UTF-8 as \xNN. */
json_t *cli_json_text(kt_span text);

/* Prints `value` on standard output, and releases it. */
void cli_print_json(json_t *value);

typedef enum cli_style { CLI_PLAIN, CLI_BOLD, CLI_DIM, CLI_GOOD, CLI_CAUTION, CLI_BAD } cli_style;

/* The escape sequence that starts a style; empty off a terminal, or under NO_COLOR. */
const char *cli_style_code(FILE *out, cli_style style);

#endif
