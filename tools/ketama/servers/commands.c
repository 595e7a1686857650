#include "servers/commands.h"

#include "cli/groups.h"
#include "cli/output.h"
#include "client/client.h"
#include "servers/missed.h"

static const cli_command *const commands[] = {&cli_get_command, &cli_set_command,
                                              &cli_delete_command, &cli_status_command};

const cli_group cli_servers_group = {"Read and write keys", commands, KT_COUNT(commands)};

cli_exit cli_act_on_key(const cli_call *call, cli_key_action *act, void *context)
{
    const char *path = cli_config_path(call);
    if (path == NULL)
        return CLI_BAD_INPUT;
    ketama_client *client = NULL;
    ketama_diag diag;
    ketama_status status = ketama_client_open(&client, path, NULL, &diag);
    if (status == KETAMA_OK) {
        kt_client_announce_as(client, KT_UNANNOUNCED);
        status = act(client, call->operands[0], context, &diag);
    }
    if (status == KETAMA_OK || status == KETAMA_NOT_FOUND)
        cli_warn_of_missed_writes(client);
    ketama_client_close(client);
    return status == KETAMA_OK ? CLI_DONE : cli_fail_with(status, &diag);
}
