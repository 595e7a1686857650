/* From a command line to a call of its command. */
#ifndef CLI_ARGUMENTS_H
#define CLI_ARGUMENTS_H

#include "cli/command.h"

/* Parses `arguments`, which start with the command's last word, and runs the command. */
cli_exit cli_run(const cli_command *command, int count, char **arguments);

#endif
