#include "read/commands.h"

#include "cli/groups.h"

static const cli_command *const commands[] = {&cli_locate_command, &cli_check_command,
                                              &cli_diff_command};

const cli_group cli_read_group = {"Study how keys are placed", commands, KT_COUNT(commands)};
