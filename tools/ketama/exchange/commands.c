#include "exchange/commands.h"

#include "cli/groups.h"

static const cli_command *const commands[] = {&cli_import_command, &cli_export_command};

const cli_group cli_exchange_group = {"Exchange with other clients", commands, KT_COUNT(commands)};
