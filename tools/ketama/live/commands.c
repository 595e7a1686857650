#include "live/commands.h"

#include "cli/groups.h"

static const cli_command *const commands[] = {
    &cli_handoff_draft_command,   &cli_handoff_start_command,  &cli_handoff_switch_command,
    &cli_handoff_finish_command,  &cli_handoff_cancel_command, &cli_handoff_rollback_command,
    &cli_handoff_reverse_command, &cli_migrate_command,        &cli_sweep_command,
    &cli_detect_command,
};

const cli_group cli_live_group = {"Change or inherit a live pool", commands, KT_COUNT(commands)};
