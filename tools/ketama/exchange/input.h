/* Reading import's input, or sync's list, as UTF-8. */
#ifndef CLI_EXCHANGE_INPUT_H
#define CLI_EXCHANGE_INPUT_H

#include "exchange/builder.h"

/* Reads a file, or standard input for "-", and sets the builder's path. Clear `utf8` either way. */
ketama_status cli_read_input(cli_builder *builder, const char *operand, kt_buffer *utf8);

/* After a reader has failed on `text`: rewords its error if the line at fault has a password. */
void cli_withhold_password(const cli_builder *builder, kt_span text);

#endif
