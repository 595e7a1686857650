/* The commands that change or inherit a live pool. */
#ifndef CLI_LIVE_COMMANDS_H
#define CLI_LIVE_COMMANDS_H

#include "cli/command.h"

extern const cli_command cli_handoff_draft_command;
extern const cli_command cli_handoff_start_command;
extern const cli_command cli_handoff_switch_command;
extern const cli_command cli_handoff_finish_command;
extern const cli_command cli_handoff_cancel_command;
extern const cli_command cli_handoff_rollback_command;
extern const cli_command cli_handoff_reverse_command;
extern const cli_command cli_migrate_command;
extern const cli_command cli_sweep_command;
extern const cli_command cli_detect_command;

#endif
