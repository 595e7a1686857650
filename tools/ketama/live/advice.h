/* Advice that depends on how the work was started. */
#ifndef CLI_LIVE_ADVICE_H
#define CLI_LIVE_ADVICE_H

#include "live/options.h"

/* After a refusal, notes "--force EFFECT", unless the command has no such --force. */
void cli_offer_force(const cli_live_options *options, const char *effect);

/* Prints a line for the user to paste. Each of `commands`, which " && " may join, gets -c with
 * `pool_file` and --skip with `skipped`, unless those are NULL. */
void cli_print_next_commands(const char *commands, const char *pool_file, const char *skipped);

#endif
