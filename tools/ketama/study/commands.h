/* The commands that look at how a pool places keys. */
#ifndef CLI_STUDY_COMMANDS_H
#define CLI_STUDY_COMMANDS_H

#include "cli/command.h"

extern const cli_command cli_balance_command;
extern const cli_command cli_ring_command;
extern const cli_command cli_compare_command;

#endif
