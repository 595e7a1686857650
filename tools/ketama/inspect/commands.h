/* The commands that read a pool file and change nothing. */
#ifndef CLI_INSPECT_COMMANDS_H
#define CLI_INSPECT_COMMANDS_H

#include "command.h"

extern const cli_command cli_locate_command;
extern const cli_command cli_check_command;
extern const cli_command cli_diff_command;

#endif
