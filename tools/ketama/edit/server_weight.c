#include "edit/commands.h"

#include "edit/edit.h"
#include "edit/operands.h"

static cli_exit change(const cli_call *call, const ketama_pool *pool, cli_text *text)
{
    cli_pick pick;
    const char *weight = NULL;
    if (!cli_find_server(pool, call->operands[0], &pick) ||
        (weight = cli_take_weight(call->operands[1])) == NULL)
        return CLI_BAD_INPUT;
    if (pick.whole_address && kt_config_shares_address(&pool->config, pick.server))
        return cli_fail(CLI_BAD_INPUT,
                        "%s has several names, each with its own weight; give one of the names "
                        "instead, such as name=%s",
                        call->operands[0], ketama_pool_name(pool, pick.server));
    cli_text_change_server(text, pick.server, &(cli_server_fields){.weight = weight});
    return CLI_DONE;
}

static cli_exit run(const cli_call *call)
{
    return cli_edit(call, change);
}

const cli_command cli_server_weight_command = {
    .name = "server weight",
    .operands = "SERVER WEIGHT",
    .least_operands = 2,
    .most_operands = 2,
    .summary = "change a server's weight",
    .description = "Sets the weight of SERVER in the pool file, and prints how many keys move. A "
                   "server's share of the keys follows its share of the total weight. SERVER is an "
                   "address, a name, or name=NAME. If an address is listed under several names, "
                   "give one of the names.\n" CLI_AUTO_PIN_HELP "\n" CLI_LIVE_POOL_HELP,
    .example = "ketama server weight 127.0.0.1:11212 900",
    .options = {CLI_EDIT_OPTIONS, CLI_NO_PIN_OPTION},
    .run = run,
};
