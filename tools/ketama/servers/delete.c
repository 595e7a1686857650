#include "servers/commands.h"

#include <string.h>

static ketama_status delete_key(ketama_client *client, const char *key, void *context,
                                ketama_diag *diag)
{
    (void)context;
    return ketama_client_delete(client, key, strlen(key), diag);
}

static cli_exit run(const cli_call *call)
{
    return cli_act_on_key(call, delete_key, NULL);
}

const cli_command cli_delete_command = {
    .name = "delete",
    .operands = "KEY",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "delete a key",
    .description =
        "Deletes KEY from its server, and from its replicas. Give the key without the namespace.\n"
        "Warns if a replica missed the delete. Exits with 1 if the key was not there, and with 3 "
        "if its server fails.",
    .example = "ketama delete user:42",
    .options = {CLI_CONFIG_OPTION},
    .run = run,
};
