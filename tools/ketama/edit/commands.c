#include "edit/commands.h"

#include "cli/groups.h"

static const cli_command *const commands[] = {
    &cli_pin_command,           &cli_server_add_command,     &cli_server_remove_command,
    &cli_server_weight_command, &cli_server_replace_command,
};

const cli_group cli_edit_group = {"Edit a pool file", commands, KT_COUNT(commands)};
