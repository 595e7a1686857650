/* The commands that exchange server lists with other clients. */
#ifndef CLI_EXCHANGE_COMMANDS_H
#define CLI_EXCHANGE_COMMANDS_H

#include "cli/command.h"

extern const cli_command cli_import_command;
extern const cli_command cli_export_command;

#endif
