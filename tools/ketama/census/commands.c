#include "census/commands.h"

#include "cli/groups.h"

static const cli_command *const commands[] = {&cli_clients_command};

const cli_group cli_census_group = {"Run a fleet", commands, KT_COUNT(commands)};
