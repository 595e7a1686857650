/* Help, written from the commands' rows. The man page, the completion and tests/promises read it:
 * each command, option and item of a list starts with two spaces, and two more or the end of the
 * line follow its name. */
#ifndef CLI_HELP_H
#define CLI_HELP_H

#include "cli/command.h"

#include <stdio.h>

cli_exit cli_print_command_help(const cli_command *command);

/* What the tool is, and the commands that most people need. */
void cli_print_overview(FILE *out);

/* The overview, and then the other commands in their groups. */
void cli_print_all_commands(FILE *out);

/* The commands whose first word is `family`, such as "server". */
void cli_print_family(FILE *out, const char *family);

#endif
