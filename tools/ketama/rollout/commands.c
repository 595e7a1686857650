#include "cli/groups.h"
#include "rollout/handoff_status.h"
#include "rollout/rollout.h"

static const cli_command *const commands[] = {&cli_rollout_command, &cli_handoff_status_command};

const cli_group cli_rollout_group = {"Change or inherit a live pool", commands, KT_COUNT(commands)};
