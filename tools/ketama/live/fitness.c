#include "live/fitness.h"

#include "live/advice.h"
#include "live/aliases.h"
#include "live/migration.h"
#include "live/report.h"

/* Items are rounded up to a chunk's size, and each size of chunk takes whole pages. */
#define MEMORY_PER_BYTE 1.5

static void take_limits(cli_server *server, const kt_routed_request *routed)
{
    server->limits = kt_server_limits_of(&routed->request.reply);
}

bool cli_inventory_check_limits(cli_inventory *inventory)
{
    cli_inventory_ask(inventory, CLI_ALL_VIEWS, (kt_command){.verb = KT_SETTINGS}, take_limits);
    bool fit = true;
    for (cli_server *server = inventory->servers; server < inventory->servers + inventory->count;
         server++) {
        if (server->latest.too_old)
            cli_server_fail(
                server,
                "memcached %s is too old to move keys. Upgrade it to " KT_OLDEST_MEMCACHED
                " or later",
                server->latest.version);
        if (server->limits.lacks_cas)
            cli_server_fail(server, "it has cas values turned off (-C), so keys cannot move "
                                    "safely. Restart it without -C");
        fit = fit && !server->latest.too_old && !server->limits.lacks_cas;
    }
    return fit;
}

static uint64_t largest_item_size(const cli_inventory *inventory)
{
    uint64_t largest = 0;
    for (const cli_server *server = inventory->servers;
         server < inventory->servers + inventory->count; server++) {
        if ((server->views & CLI_VIEW_BIT(CLI_FROM)) != 0)
            largest = KT_MAX(largest, server->limits.item_size);
    }
    return largest;
}

/* Once the audit has counted what it must take. */
static bool has_room(const cli_inventory *inventory, const cli_server *server)
{
    const char *address = server->address;
    uint64_t needed =
        (uint64_t)((double)(server->latest.bytes + server->bytes_to_take) * MEMORY_PER_BYTE);
    if (server->too_large > 0) {
        cli_fail(CLI_NEGATIVE,
                 "%s: its item size limit (-I) of %s is too small for %s that it must take. Raise "
                 "the limit",
                 address, cli_size(server->limits.item_size), cli_keys(server->too_large));
        return false;
    }
    /* One that failed has been reported, and may never have given its limits. */
    if (server->bytes_to_take == 0 || server->error != NULL)
        return true;
    if (server->limits.never_evicts && needed > server->latest.memory) {
        cli_fail(CLI_NEGATIVE,
                 "%s: it has %s of memory and needs about %s, and it refuses new keys when full "
                 "(-M). Give it more memory",
                 address, cli_size(server->latest.memory), cli_size(needed));
        return false;
    }
    if (server->limits.never_evicts)
        cli_warn("%s refuses new keys when full (-M), so reads will not move keys to it. Only the "
                 "migration will move them, one at a time, which is slow",
                 address);
    if (server->limits.item_size < largest_item_size(inventory))
        cli_warn("%s has a smaller item size limit (-I) than a server of the old pool, so it will "
                 "refuse values over %s",
                 address, cli_size(server->limits.item_size));
    return true;
}

static cli_exit check_migration(cli_migration *migration, cli_audit *audit)
{
    cli_inventory *inventory = &migration->inventory;
    cli_inventory_first_poll(inventory);
    bool fit = cli_inventory_check_limits(inventory);
    cli_migration_audit(migration, audit);
    for (const cli_server *server = inventory->servers;
         server < inventory->servers + inventory->count; server++)
        fit = has_room(inventory, server) && fit;
    cli_exit status =
        fit ? cli_report_failed_servers(inventory, "cannot check that every key can move")
            : cli_fail(CLI_NEGATIVE, "cannot start the handoff, because some keys could not move. "
                                     "Fix the servers named above, and run the command again");
    if (status == CLI_DONE && audit->objection != NULL) {
        status = cli_fail(CLI_NEGATIVE,
                          "cannot start the handoff, because it could move keys away from clients "
                          "that use them: %s",
                          audit->objection);
        cli_audit_advise(audit);
    }
    if (status != CLI_DONE)
        cli_offer_force(&inventory->options,
                        "starts the handoff without these checks; keys may then miss or be stale");
    return status;
}

cli_exit cli_check_handoff(const cli_live_options *options, cli_view from, cli_view to)
{
    cli_audit audit = {0};
    cli_migration migration;
    cli_migration_open(&migration, options, from, to);
    migration.before_handoff = true;
    cli_exit status = check_migration(&migration, &audit);
    cli_audit_clear(&audit);
    cli_migration_close(&migration);
    return status;
}
