#include "study/commands.h"

#include "cli/groups.h"

static const cli_command *const commands[] = {&cli_balance_command, &cli_ring_command,
                                              &cli_compare_command};

const cli_group cli_study_group = {"Study how keys are placed", commands, KT_COUNT(commands)};
