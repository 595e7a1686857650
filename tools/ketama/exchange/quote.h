/* String literals for generated files. `text` is valid UTF-8. */
#ifndef CLI_EXCHANGE_QUOTE_H
#define CLI_EXCHANGE_QUOTE_H

#include "base/buffer.h"

void cli_quote_php(kt_buffer *out, const char *text);

/* The inside of a string in double quotes, in plain ASCII. Python and YAML read it alike. */
void cli_escape(kt_buffer *out, const char *text);

#endif
