/* The commands that read a pool file and change nothing. */
#ifndef CLI_READ_COMMANDS_H
#define CLI_READ_COMMANDS_H

#include "cli/command.h"

extern const cli_command cli_locate_command;
extern const cli_command cli_check_command;
extern const cli_command cli_diff_command;

#endif
