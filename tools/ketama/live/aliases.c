#include "live/aliases.h"

#include "admin/ask.h"

#include <inttypes.h>
#include <stdlib.h>

enum { MARK_TTL = 60, MARK_SIZE = 40 };

/* Containers that start together share both, so this is only a suspicion. */
static bool has_lookalike(const cli_inventory *inventory, const cli_server *server)
{
    for (const cli_server *other = inventory->servers;
         other < inventory->servers + inventory->count; other++) {
        if (other != server && other->error == NULL &&
            other->latest.process == server->latest.process &&
            other->latest.started == server->latest.started)
            return true;
    }
    return false;
}

/* Sends the command to each suspect, with its index for the flags. */
static void ask(const cli_inventory *inventory, const bool *suspects, kt_routed_request *requests,
                kt_command command)
{
    kt_time patience = 0;
    for (size_t i = 0; i < inventory->count; i++) {
        const kt_target *target = inventory->servers[i].memberships->target;
        kt_reply_clear(&requests[i].request.reply);
        requests[i].request.command = command;
        requests[i].request.command.flags = (uint32_t)i;
        requests[i].target = suspects[i] ? target : NULL;
        patience = KT_MAX(patience, kt_admin_patience(target));
    }
    kt_arena arena;
    kt_arena_init(&arena);
    kt_ask_all(requests, inventory->count, &arena, kt_now() + patience);
    kt_arena_clear(&arena);
}

/* Every suspect stores its index under one key. Of aliases, one reads the other's back. */
static void mark_suspects(cli_inventory *inventory, const bool *suspects)
{
    char name[MARK_SIZE];
    snprintf(name, sizeof name, "ketama:twin:%" PRId64, kt_wall_time());
    kt_span key = kt_span_of(name);
    kt_routed_request *requests = cli_need(calloc(inventory->count, sizeof *requests));
    ask(inventory, suspects, requests, (kt_command){.verb = KT_SET, .key = key, .ttl = MARK_TTL});
    ask(inventory, suspects, requests, (kt_command){.verb = KT_GET, .key = key});
    for (size_t i = 0; i < inventory->count; i++) {
        const kt_reply *reply = &requests[i].request.reply;
        if (reply->value == NULL || reply->flags == i || reply->flags >= inventory->count)
            continue;
        cli_server *aliases[] = {&inventory->servers[i], &inventory->servers[reply->flags]};
        for (size_t which = 0; which < KT_COUNT(aliases); which++)
            cli_server_fail(
                aliases[which],
                "this is the same server as %s. Use one address for it in every pool file",
                aliases[1 - which]->address);
    }
    ask(inventory, suspects, requests, (kt_command){.verb = KT_DELETE, .key = key});
    free(requests);
}

void cli_inventory_first_poll(cli_inventory *inventory)
{
    cli_inventory_poll(inventory, CLI_ALL_VIEWS);
    bool *suspects = cli_need(calloc(inventory->count, sizeof *suspects));
    bool any = false;
    for (size_t i = 0; i < inventory->count; i++)
        any |= suspects[i] =
            inventory->servers[i].error == NULL && has_lookalike(inventory, &inventory->servers[i]);
    if (any) {
        mark_suspects(inventory, suspects);
        cli_inventory_poll(inventory, CLI_ALL_VIEWS); /* the marks are no use of a server */
    }
    for (size_t i = 0; i < inventory->count; i++)
        inventory->servers[i].first = inventory->servers[i].latest;
    free(suspects);
}
