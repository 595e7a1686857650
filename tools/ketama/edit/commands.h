/* The commands that change the pool file. */
#ifndef CLI_EDIT_COMMANDS_H
#define CLI_EDIT_COMMANDS_H

#include "cli/command.h"

extern const cli_command cli_pin_command;
extern const cli_command cli_server_add_command;
extern const cli_command cli_server_remove_command;
extern const cli_command cli_server_weight_command;
extern const cli_command cli_server_replace_command;

#endif
