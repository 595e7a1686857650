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

/* After the address come a weight, name= and zone=, as on a line of the file. */
static cli_exit take_operands(const cli_call *call, cli_server_fields *fields)
{
    const struct {
        const char *what, *start, **field;
    } parts[] = {{"name", "name=", &fields->name},
                 {"zone", "zone=", &fields->zone},
                 {"weight", "", &fields->weight}};
    for (size_t i = 1; i < call->operand_count; i++) {
        size_t part = 0;
        while (part + 1 < KT_COUNT(parts) &&
               !kt_span_starts_any_case(kt_span_of(call->operands[i]), parts[part].start))
            part++;
        if (*parts[part].field != NULL)
            return cli_usage_error(call->command, "the %s is given twice", parts[part].what);
        *parts[part].field = call->operands[i] + strlen(parts[part].start);
    }
    return CLI_DONE;
}

static cli_exit change(const cli_call *call, const ketama_pool *pool, cli_text *text)
{
    kt_address address;
    uint32_t holder = KT_NO_SERVER;
    if (!cli_take_address(pool, call->operands[0], &address, &holder))
        return CLI_BAD_INPUT;
    cli_server_fields fields = {.weight = address.weight.length > 0 ? address.weight.start : NULL,
                                .name = cli_value(call, "name"),
                                .zone = cli_value(call, "zone")};
    if (take_operands(call, &fields) != CLI_DONE || !cli_check_attribute("name", fields.name) ||
        !cli_check_attribute("zone", fields.zone))
        return CLI_BAD_INPUT;
    if (holder != KT_NO_SERVER && fields.name == NULL)
        return cli_refuse_held_address(pool, holder,
                                       "; to list that address twice, give the new line a --name");
    if (holder != KT_NO_SERVER && fields.zone == NULL)
        fields.zone = ketama_pool_zone(pool, holder);

    char room[CLI_FIGURE_SIZE];
    if (fields.weight == NULL)
        fields.weight = common_weight(pool, room);
    else if ((fields.weight = cli_take_weight(fields.weight)) == NULL)
        return CLI_BAD_INPUT;
    if (fields.weight == NULL)
        return cli_usage_error(call->command, "give a WEIGHT after the address, because the "
                                              "servers in this pool have different weights");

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
    .operands = "ADDRESS [WEIGHT] [name=NAME] [zone=ZONE]",
    .least_operands = 1,
    .most_operands = 4,
    .summary = "add a server to the pool file",
    .description = "Adds a line after the last server in the pool file, and prints how many keys "
                   "move. ADDRESS is HOST:PORT, or the path of a Unix socket. You can leave out "
                   "WEIGHT if all the servers have the same weight.\n"
                   "To list an address that is already in the pool again, give it a new name. The "
                   "new line gets the same zone.\n" CLI_AUTO_PIN_HELP "\n" CLI_LIVE_POOL_HELP,
    .example = "ketama server add 127.0.0.1:11214 600\n"
               "ketama server add 127.0.0.1:11215 600 --name cache-5 --zone b --dry-run",
    .options = {CLI_EDIT_OPTIONS,
                CLI_NO_PIN_OPTION,
                {"name", "NAME",
                 "place keys by this name instead of the address; the same as name=NAME"},
                {"zone", "ZONE",
                 "the server's rack or site, which keeps replicas apart; the same as zone=ZONE"}},
    .run = run,
};
