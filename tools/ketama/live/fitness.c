#include "live/fitness.h"

#include "live/migration.h"
#include "live/report.h"
#include "live/twins.h"

/* Items are rounded up to a chunk's size, and each size of chunk takes whole pages. */
#define MEMORY_PER_BYTE 1.5

static void take_limits(cli_site *site, const kt_routed_request *routed)
{
    site->limits = cli_limits_of(&routed->request.reply);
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

/* Once the audit has counted what it must take. */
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

static cli_exit check_migration(cli_migration *migration, cli_audit *audit)
{
    cli_roster *roster = &migration->roster;
    cli_roster_call(roster);
    bool fit = cli_roster_vet(roster);
    cli_migration_audit(migration, audit);
    for (const cli_site *site = roster->sites; site < roster->sites + roster->count; site++)
        fit = has_room(roster, site) && fit;
    if (!fit)
        return cli_fail(CLI_NEGATIVE, "not every key could move, so the handoff does not start; "
                                      "mend those servers, or add --force");
    if (cli_roster_failed(roster, CLI_ALL_VIEWS))
        return cli_fail(
            CLI_SERVER_FAILED,
            "cannot tell whether every key could move; --force goes on without knowing");
    if (audit->objection == NULL)
        return CLI_DONE;
    cli_fail(CLI_NEGATIVE, "migrate would refuse, so the handoff does not start: %s",
             audit->objection);
    cli_audit_advise(audit);
    return CLI_NEGATIVE;
}

cli_exit cli_check_handoff(const cli_call *call, cli_view from, cli_view to)
{
    cli_audit audit = {0};
    if (!cli_take_idle_limit(call, &audit.idle_limit))
        return CLI_BAD_INPUT;
    cli_migration migration;
    cli_migration_open(&migration, call, from, to);
    migration.before_handoff = true;
    cli_exit status = check_migration(&migration, &audit);
    cli_audit_clear(&audit);
    cli_migration_close(&migration);
    return status;
}
