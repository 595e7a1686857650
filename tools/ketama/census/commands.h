/* The commands about a pool's clients. */
#ifndef CLI_CENSUS_COMMANDS_H
#define CLI_CENSUS_COMMANDS_H

#include "cli/command.h"

extern const cli_command cli_clients_command;

#endif
