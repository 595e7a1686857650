#include "edit/commands.h"

#include "cli/figures.h"
#include "config/name_table.h"
#include "edit/edit.h"
#include "edit/operands.h"

#include <stdlib.h>

/* The weight that all the servers have, as the file writes it: "" if it writes none. NULL if they
 * differ. */
static const char *common_weight(const ketama_pool *pool, char *room)
{
    bool written = false;
    for (uint32_t i = 0; i < ketama_pool_count(pool); i++) {
        if (ketama_pool_weight(pool, i) != ketama_pool_weight(pool, 0))
            return NULL;
        written = written || pool->config.servers[i].has_weight;
    }
    return written ? cli_spell_weight(ketama_pool_weight(pool, 0), room) : "";
}

static cli_exit change(const cli_call *call, const ketama_pool *pool, cli_text *text)
{
    cli_server_fields fields = {.name = cli_value(call, "name"), .zone = cli_value(call, "zone")};
    kt_address address;
    if (!cli_take_new_address(pool, call->operands[0], KT_NO_SERVER, &address) ||
        !cli_check_attribute("name", fields.name) || !cli_check_attribute("zone", fields.zone))
        return CLI_BAD_INPUT;
    if (address.weight.length > 0 && call->operand_count > 1)
        return cli_usage_error(call->command, "the weight is given twice");

    fields.weight = call->operand_count > 1 ? call->operands[1] : address.weight.start;
    char room[CLI_FIGURE_SIZE];
    if (call->operand_count == 1 && address.weight.length == 0)
        fields.weight = common_weight(pool, room);
    else if (!cli_check_weight(fields.weight))
        return CLI_BAD_INPUT;
    if (fields.weight == NULL)
        return cli_usage_error(call->command, "give a WEIGHT, since the servers' weights differ");

    char *spelling = cli_need(kt_span_copy(address.spelling));
    fields.address = spelling;
    cli_text_add_server(text, &fields);
    free(spelling);
    return CLI_DONE;
}

static cli_exit run(const cli_call *call)
{
    return cli_edit(call, change);
}

const cli_command cli_server_add_command = {
    .name = "server add",
    .operands = "ADDRESS [WEIGHT]",
    .least_operands = 1,
    .most_operands = 2,
    .summary = "add a server",
    .description = "Adds a line after the last server, and prints what that moves. WEIGHT may be "
                   "left out if all the servers have the same one.\n" CLI_AUTO_PIN_HELP,
    .example = "ketama server add 127.0.0.1:11214 600\n"
               "ketama server add 127.0.0.1:11215 600 --name cache-5 --zone b --dry-run",
    .options = {CLI_EDIT_OPTIONS,
                CLI_NO_PIN_OPTION,
                {"name", "NAME", "what keys are placed by, instead of its address"},
                {"zone", "ZONE", "the rack or site that it is in"}},
    .run = run,
};
