#include "edit/commands.h"

#include "edit/edit.h"
#include "edit/operands.h"

static cli_exit change(const cli_call *call, const ketama_pool *pool, cli_text *text)
{
    cli_pick pick;
    if (!cli_find_server(pool, call->operands[0], &pick))
        return CLI_BAD_INPUT;
    if ((pick.whole_address ? kt_pool_address_count(pool) : ketama_pool_count(pool)) == 1)
        return cli_fail(
            CLI_BAD_INPUT,
            "cannot remove %s: it is the last server in the pool. Add another server first",
            call->operands[0]);
    for (uint32_t server = ketama_pool_count(pool); server-- > 0;) {
        if (cli_is_picked(pool, pick, server))
            cli_text_remove_server(text, server);
    }
    return CLI_DONE;
}

static cli_exit run(const cli_call *call)
{
    return cli_edit(call, change);
}

const cli_command cli_server_remove_command = {
    .name = "server remove",
    .operands = "SERVER",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "remove a server from the pool file",
    .description =
        "Removes SERVER from the pool file, and prints how many keys move. SERVER is an address, a "
        "name, or name=NAME. An address removes every line with that address, and a name removes "
        "one line.\n" CLI_AUTO_PIN_HELP "\n" CLI_LIVE_POOL_HELP,
    .example = "ketama server remove 127.0.0.1:11212",
    .options = {CLI_EDIT_OPTIONS, CLI_NO_PIN_OPTION},
    .run = run,
};
