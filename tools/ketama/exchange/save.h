/* Writing a file that running clients may be watching. */
#ifndef CLI_EXCHANGE_SAVE_H
#define CLI_EXCHANGE_SAVE_H

#include "base/span.h"
#include "command.h"

/* The file appears whole or not at all. One that is replaced keeps its mode and its symlinks.
 * Reports a failure. */
cli_exit cli_save_file(const char *path, kt_span text, bool may_replace);

#endif
