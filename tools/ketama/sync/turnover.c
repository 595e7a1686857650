#include "sync/turnover.h"

#include "base/diag.h"
#include "cli/figures.h"
#include "cli/output.h"

#include <stdlib.h>

enum { NAMED_LIMIT = 5 };

cli_turnover cli_turnover_of(const ketama_pool *pool, const cli_roster *roster)
{
    const kt_config *config = &pool->config;
    cli_turnover turnover = {
        .pool = pool,
        .matches = cli_need(calloc(config->server_count, sizeof *turnover.matches)),
        .leavers = cli_need(calloc(config->server_count, sizeof *turnover.leavers)),
        .joiners = cli_need(calloc(roster->count + 1, sizeof *turnover.joiners)),
    };
    cli_roster listed = cli_roster_of(pool);
    const cli_member **members = cli_need(calloc(listed.count, sizeof *members));
    for (uint32_t i = 0; i < roster->count; i++) {
        const cli_member *member = &roster->members[i];
        const cli_member *by_address = cli_roster_find(&listed, member->address);
        const cli_member *by_alias = cli_roster_find(&listed, member->alias);
        if (by_address != NULL)
            members[by_address - listed.members] = member;
        if (by_alias != NULL)
            members[by_alias - listed.members] = member;
        if (by_address == NULL && by_alias == NULL)
            turnover.joiners[turnover.joiner_count++] = member;
    }
    for (uint32_t i = 0; i < config->server_count; i++) {
        cli_canonical address = cli_canonical_of_server(&config->servers[i]);
        turnover.matches[i] = members[cli_roster_find(&listed, address.text) - listed.members];
        if (turnover.matches[i] == NULL && !kt_config_repeats(config, i))
            turnover.leavers[turnover.leaver_count++] = i;
    }
    free(members);
    cli_roster_clear(&listed);
    return turnover;
}

void cli_turnover_clear(cli_turnover *turnover)
{
    free(turnover->matches);
    free(turnover->leavers);
    free(turnover->joiners);
    *turnover = (cli_turnover){0};
}

/* The usual cause of an answer that has nothing in common with the file. */
static const char *advice_on_names(const cli_turnover *turnover, const cli_discovery *source)
{
    const kt_config *config = &turnover->pool->config;
    bool names_ips = source->find == cli_find_services && !source->by_ip &&
                     config->servers[0].kind != KT_ADDRESS_NAME;
    return names_ips && turnover->leaver_count == config->address_count
               ? ". The pool file has IP addresses and SRV records have host names, so you may "
                 "need to add --by-ip"
               : "";
}

bool cli_turnover_is_allowed(const cli_turnover *turnover, const cli_discovery *source,
                             ketama_diag *diag)
{
    const kt_config *config = &turnover->pool->config;
    if (cli_turnover_is_none(turnover))
        return true;
    if (turnover->leaver_count == config->address_count && turnover->joiner_count == 0)
        kt_diag_write(diag, NULL, 0, "%s lists no servers, and a pool cannot be empty%s. %s",
                      source->title, cli_flag(source->call, "force") ? ", even with --force" : "",
                      source->advice_if_empty);
    else if (cli_is_in_handoff(turnover->pool))
        kt_diag_write(diag, NULL, 0,
                      "%s is in a handoff, so it cannot be synced; finish or cancel the handoff "
                      "first. `ketama handoff status` shows its step",
                      config->path);
    else if (2 * turnover->leaver_count > config->address_count && !cli_flag(source->call, "force"))
        kt_diag_write(diag, NULL, 0,
                      "syncing with %s would remove %u of the pool's %u server%s, which is more "
                      "than half. If that is intended, add --force%s",
                      source->title, turnover->leaver_count, config->address_count,
                      cli_plural(config->address_count), advice_on_names(turnover, source));
    else
        return true;
    return false;
}

/* Appends the address at `index` of a list of `count`, or else says how many more there are. */
static void put_listed(kt_buffer *text, const char *address, uint32_t index, uint32_t count)
{
    const char *separator = index == 0 ? " " : index + 1 < count ? ", " : " and ";
    if (index < NAMED_LIMIT)
        kt_buffer_printf(text, "%s%s", separator, address);
    else if (index == NAMED_LIMIT)
        kt_buffer_printf(text, " and %u more", count - index);
}

void cli_describe_turnover(const cli_turnover *turnover, kt_buffer *text)
{
    uint32_t joiners = turnover->joiner_count;
    uint32_t leavers = turnover->leaver_count;
    if (joiners > 0)
        kt_buffer_printf(text, "adds");
    for (uint32_t i = 0; i < joiners; i++)
        put_listed(text, turnover->joiners[i]->address, i, joiners);
    if (leavers > 0)
        kt_buffer_printf(text, "%sremoves", joiners > 0 ? ", and " : "");
    for (uint32_t i = 0; i < leavers; i++)
        put_listed(text, ketama_pool_address(turnover->pool, turnover->leavers[i]), i, leavers);
}
