/* The commands that bring a pool file to many hosts. */
#ifndef CLI_FLEET_COMMANDS_H
#define CLI_FLEET_COMMANDS_H

#include "cli/command.h"

extern const cli_command cli_publish_command;
extern const cli_command cli_agent_command;

#endif
