/* The text that a draft is read from. */
#ifndef CLI_EXCHANGE_INPUT_H
#define CLI_EXCHANGE_INPUT_H

#include "exchange/draft.h"

/* Reads a file, or standard input for "-", and sets the draft's path. Clear `utf8` either way. */
ketama_status cli_read_input(cli_draft *draft, const char *operand, kt_buffer *utf8);

/* After a reader has failed on `text`: rewords its error if the line at fault has a password. */
void cli_withhold_password(const cli_draft *draft, kt_span text);

#endif
