#include "edit/commands.h"

#include "edit/edit.h"
#include "edit/operands.h"

#include <stdlib.h>

/* True if the dialect would hash `address`, spelled so, as `identity` with no name= at all. */
static bool is_identity_of(const ketama_pool *pool, const kt_address *address, const char *spelling,
                           const char *identity)
{
    char *host = cli_need(kt_span_copy(address->host));
    kt_server unnamed = {
        .spelling = spelling, .host = host, .kind = address->kind, .port = address->port};
    char own[KT_IDENTITY_SIZE];
    kt_identity_format(pool->layout.identity_style, &unnamed, own);
    free(host);
    return strcmp(own, identity) == 0;
}

static cli_exit change(const cli_call *call, const ketama_pool *pool, cli_text *text)
{
    uint32_t server = 0;
    kt_address address;
    const char *spelling = call->operands[1];
    if (!cli_find_server(pool, call->operands[0], &server) ||
        !cli_take_new_address(pool, spelling, server, &address))
        return CLI_BAD_INPUT;
    if (address.weight.length > 0)
        return cli_usage_error(call->command,
                               "a replacement keeps the weight; `ketama server weight` changes it");

    const char *identity = pool->layout.members[server].identity;
    bool needs_name = !is_identity_of(pool, &address, spelling, identity);
    cli_text_change_server(
        text, server,
        &(cli_server_fields){.address = spelling, .name = needs_name ? identity : ""});
    if (needs_name)
        cli_note("%s takes over the keys of %s through name=%s%s", spelling,
                 ketama_pool_address(pool, server), identity,
                 kt_pool_ring(pool) != NULL
                     ? "; stock clients agree only if they hash that name too"
                     : "");
    return CLI_DONE;
}

static cli_exit run(const cli_call *call)
{
    return cli_edit(call, change);
}

const cli_command cli_server_replace_command = {
    .name = "server replace",
    .operands = "OLD NEW",
    .least_operands = 2,
    .most_operands = 2,
    .summary = "give a server a new address, and move no key",
    .description = "Puts the address NEW on the line of OLD, an address or a name. The line keeps "
                   "its old identity through name=, so NEW owns exactly the keys that "
                   "OLD did. Their values are not copied.\n"
                   "Most stock clients hash the address and cannot be given a name. The command "
                   "says on what share of keys they would then disagree.",
    .example = "ketama server replace 127.0.0.1:11212 127.0.0.2:11212",
    .options = {CLI_EDIT_OPTIONS,
                {"no-pin", NULL, "accepted as in other edits; a replacement needs no pin"}},
    .run = run,
};
