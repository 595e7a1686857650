#include "live/twins.h"

#include "client/dispatch.h"

#include <inttypes.h>
#include <stdlib.h>

enum { MARK_TTL = 60, MARK_SIZE = 40 };

/* Containers that start together share both, so this is only a suspicion. */
static bool has_lookalike(const cli_roster *roster, const cli_site *site)
{
    for (const cli_site *other = roster->sites; other < roster->sites + roster->count; other++) {
        if (other != site && other->error == NULL &&
            other->latest.process == site->latest.process &&
            other->latest.started == site->latest.started)
            return true;
    }
    return false;
}

/* Sends the command to each suspect, with its index for the flags. */
static void ask(const cli_roster *roster, const bool *suspects, kt_routed_request *requests,
                kt_command command)
{
    kt_round round = {0};
    kt_time patience = 0;
    for (size_t i = 0; i < roster->count; i++) {
        const kt_target *target = roster->sites[i].posts->target;
        kt_reply_clear(&requests[i].request.reply);
        requests[i].request.command = command;
        requests[i].request.command.flags = (uint32_t)i;
        if (suspects[i])
            kt_round_add(&round, &requests[i], target);
        patience = KT_MAX(patience, cli_patience(target));
    }
    kt_arena arena;
    kt_arena_init(&arena);
    kt_dispatch(&round, &arena, kt_now() + patience);
    kt_arena_clear(&arena);
}

/* Every suspect stores its index under one key. Of twins, one reads the other's back. */
static void mark_suspects(cli_roster *roster, const bool *suspects)
{
    char name[MARK_SIZE];
    snprintf(name, sizeof name, "ketama:twin:%" PRId64, kt_wall_time());
    kt_span key = kt_span_of(name);
    kt_routed_request *requests = cli_need(calloc(roster->count, sizeof *requests));
    ask(roster, suspects, requests, (kt_command){.verb = KT_SET, .key = key, .ttl = MARK_TTL});
    ask(roster, suspects, requests, (kt_command){.verb = KT_GET, .key = key});
    for (size_t i = 0; i < roster->count; i++) {
        const kt_reply *reply = &requests[i].request.reply;
        if (reply->value == NULL || reply->flags == i || reply->flags >= roster->count)
            continue;
        cli_site *twins[] = {&roster->sites[i], &roster->sites[reply->flags]};
        for (size_t which = 0; which < KT_COUNT(twins); which++)
            cli_site_fail(twins[which], "it is the same server as %s; use one address for it",
                          twins[1 - which]->address);
    }
    ask(roster, suspects, requests, (kt_command){.verb = KT_DELETE, .key = key});
    free(requests);
}

void cli_roster_call(cli_roster *roster)
{
    cli_roster_poll(roster, CLI_ALL_VIEWS);
    bool *suspects = cli_need(calloc(roster->count, sizeof *suspects));
    bool any = false;
    for (size_t i = 0; i < roster->count; i++)
        any |= suspects[i] =
            roster->sites[i].error == NULL && has_lookalike(roster, &roster->sites[i]);
    if (any) {
        mark_suspects(roster, suspects);
        cli_roster_poll(roster, CLI_ALL_VIEWS); /* the marks are no use of a server */
    }
    for (size_t i = 0; i < roster->count; i++)
        roster->sites[i].first = roster->sites[i].latest;
    free(suspects);
}
