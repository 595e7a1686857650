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

/* `zone` is NULL to keep the line's own. */
static void readdress(cli_text *text, const ketama_pool *pool, uint32_t server,
                      const kt_address *address, const char *spelling, const char *zone)
{
    const char *identity = pool->layout.members[server].identity;
    bool needs_name = !is_identity_of(pool, address, spelling, identity);
    cli_text_change_server(text, server,
                           &(cli_server_fields){.address = spelling,
                                                .name = needs_name ? identity : "",
                                                .zone = zone});
    if (needs_name)
        cli_note("%s takes over the keys of %s through name=%s%s", spelling,
                 ketama_pool_address(pool, server), identity,
                 kt_pool_ring(pool) != NULL
                     ? "; stock clients agree only if they hash that name too"
                     : "");
}

static cli_exit change(const cli_call *call, const ketama_pool *pool, cli_text *text)
{
    cli_pick pick;
    kt_address address;
    uint32_t holder = KT_NO_SERVER;
    if (!cli_find_server(pool, call->operands[0], &pick) ||
        !cli_take_address(pool, call->operands[1], &address, &holder))
        return CLI_BAD_INPUT;
    /* An address that is taken is more likely a slip, unless a name is clearly meant to move. */
    bool joins = holder != KT_NO_SERVER && holder != ketama_pool_first_listed(pool, pick.server);
    bool moves_name = kt_span_starts_any_case(kt_span_of(call->operands[0]), "name=") ||
                      kt_config_shares_address(&pool->config, pick.server);
    if (joins && (pick.whole_address || !moves_name))
        return cli_refuse_held_address(pool, holder,
                                       "; give an address that is not in the pool, or give OLD as "
                                       "name=NAME to move that name to this server");
    if (address.weight.length > 0)
        return cli_usage_error(call->command, "give NEW without a weight: it keeps the weight of "
                                              "OLD. Use `ketama server weight` to change that");

    char *spelling = cli_need(kt_span_copy(address.spelling));
    for (uint32_t server = 0; server < ketama_pool_count(pool); server++) {
        if (cli_is_picked(pool, pick, server))
            readdress(text, pool, server, &address, spelling,
                      joins ? ketama_pool_zone(pool, holder) : NULL);
    }
    free(spelling);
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
    .summary = "swap a server for a new one that owns the same keys",
    .description =
        "Puts the address NEW on the line of OLD, which is an address, a name, or name=NAME. The "
        "line gets a name= that keeps its old placement, so NEW owns exactly the keys that OLD "
        "did. No value is copied, so those keys miss until they are stored again.\n"
        "If OLD is an address with several names, NEW gets all of them. If OLD is name=NAME, only "
        "that name moves, and NEW may be a server that is already in the pool.\n"
        "Most stock clients place keys by address and cannot use a name. The command warns if they "
        "would disagree with ketama, and on what share of keys.",
    .example = "ketama server replace 127.0.0.1:11212 127.0.0.2:11212",
    .options = {CLI_EDIT_OPTIONS,
                {"no-pin", NULL, "has no effect, because a replacement never adds a pin"}},
    .run = run,
};
