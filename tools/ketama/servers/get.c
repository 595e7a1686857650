#include "servers/commands.h"

#include "cli/output.h"

static ketama_status get(ketama_client *client, const char *key, void *item, ketama_diag *diag)
{
    return ketama_client_get(client, key, strlen(key), item, diag);
}

static cli_exit run(const cli_call *call)
{
    ketama_item item = {0};
    cli_exit status = cli_act_on_key(call, get, &item);
    if (status == CLI_DONE)
        fwrite(item.value, 1, item.length, stdout);
    ketama_item_clear(&item);
    return status;
}

const cli_command cli_get_command = {
    .name = "get",
    .operands = "KEY",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "print a key's value",
    .description = "Writes the value of KEY to standard output, byte for byte, and adds no "
                   "newline. Give the key without the namespace.\n"
                   "Exits with 1 for a miss, and with 3 if the key's server fails. To see the "
                   "key's flags and TTL, use `ketama locate --probe KEY`.",
    .example = "ketama get user:42\nketama get avatar:42 > avatar.png",
    .options = {CLI_CONFIG_OPTION},
    .run = run,
};
