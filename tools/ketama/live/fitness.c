#include "live/fitness.h"

#include "live/migration.h"
#include "live/report.h"

/* Items are rounded up to a chunk's size, and each size of chunk takes whole pages. */
#define MEMORY_PER_BYTE 1.5

static void take_limits(cli_site *site, const kt_errand *errand)
{
    site->limits = cli_limits_of(&errand->request.reply);
}

bool cli_roster_vet(cli_roster *roster)
{
    cli_roster_ask(roster, CLI_ALL_VIEWS, (kt_command){.verb = KT_SETTINGS}, take_limits);
    bool fit = true;
    for (cli_site *site = roster->sites; site < roster->sites + roster->count; site++) {
        if (site->latest.too_old)
            cli_site_fail(site,
                          "it runs memcached %s, and moving keys takes " KT_OLDEST_MEMCACHED
                          " or later",
                          site->latest.version);
        if (site->limits.lacks_cas)
            cli_site_fail(site, "it keeps no cas values (-C), so no move is safe");
        fit = fit && !site->latest.too_old && !site->limits.lacks_cas;
    }
    return fit;
}

static uint64_t largest_item_size(const cli_roster *roster)
{
    uint64_t largest = 0;
    for (const cli_site *site = roster->sites; site < roster->sites + roster->count; site++) {
        if ((site->views & CLI_VIEW_BIT(CLI_FROM)) != 0)
            largest = KT_MAX(largest, site->limits.item_size);
    }
    return largest;
}

static bool may_refuse(const cli_roster *roster, const cli_site *site)
{
    return (site->views & CLI_VIEW_BIT(CLI_TO)) != 0 &&
           (site->limits.never_evicts || site->limits.item_size < largest_item_size(roster));
}

/* Once a pass has counted what it must take. */
static bool has_room(const cli_roster *roster, const cli_site *site)
{
    const char *address = site->address;
    uint64_t needed =
        (uint64_t)((double)(site->latest.bytes + site->bytes_to_take) * MEMORY_PER_BYTE);
    if (site->too_large > 0) {
        cli_fail(CLI_NEGATIVE, "%s: its item limit (-I) of %s is too small for %s", address,
                 cli_size(site->limits.item_size), cli_keys(site->too_large));
        return false;
    }
    if (site->bytes_to_take == 0)
        return true;
    if (site->limits.never_evicts && needed > site->latest.memory) {
        cli_fail(
            CLI_NEGATIVE,
            "%s: it refuses new keys when it is full (-M), and has %s of memory where about %s "
            "are needed",
            address, cli_size(site->latest.memory), cli_size(needed));
        return false;
    }
    if (site->limits.never_evicts)
        cli_warn("%s refuses new keys when it is full (-M), so only `ketama migrate` moves keys to "
                 "it, one at a time",
                 address);
    if (site->limits.item_size < largest_item_size(roster))
        cli_warn("%s has a smaller item limit (-I) than an old server: %s", address,
                 cli_size(site->limits.item_size));
    return true;
}

static bool all_have_room(cli_migration *migration)
{
    const cli_roster *roster = &migration->roster;
    bool counted = false;
    bool room = true;
    for (const cli_site *site = roster->sites; site < roster->sites + roster->count; site++) {
        if (site->error != NULL || !may_refuse(roster, site))
            continue;
        if (!counted)
            cli_migration_pass(migration, NULL);
        counted = true;
        room = has_room(roster, site) && room;
    }
    return room;
}

cli_exit cli_check_new_servers(cli_view from, cli_view to)
{
    cli_migration migration;
    cli_migration_open(&migration, from, to);
    cli_roster_poll(&migration.roster, CLI_ALL_VIEWS);
    bool fit = cli_roster_vet(&migration.roster) && all_have_room(&migration);
    bool failed = cli_roster_failed(&migration.roster, CLI_ALL_VIEWS);
    cli_migration_close(&migration);
    if (!fit)
        return cli_fail(CLI_NEGATIVE, "not every key could move, so the handoff does not start; "
                                      "mend those servers, or add --force");
    return failed ? cli_fail(CLI_SERVER_FAILED, "cannot tell whether every key could move; --force "
                                                "goes on without knowing")
                  : CLI_DONE;
}
