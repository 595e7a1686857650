#include "fleet/commands.h"

#include "cli/groups.h"

static const cli_command *const commands[] = {&cli_publish_command, &cli_agent_command};

const cli_group cli_fleet_group = {"Run a fleet", commands, KT_COUNT(commands)};
