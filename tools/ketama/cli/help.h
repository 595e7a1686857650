/* Help, written from the commands' rows. */
#ifndef CLI_HELP_H
#define CLI_HELP_H

#include "cli/command.h"

#include <stdio.h>

cli_exit cli_print_command_help(const cli_command *command);

/* Lists the commands whose first word is `word`; NULL lists all. */
void cli_print_commands(FILE *out, const cli_group *const *groups, size_t count, const char *word);

#endif
