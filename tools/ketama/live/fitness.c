#include "live/fitness.h"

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
            cli_server_fail(server,
                            "it runs memcached %s, and moving keys takes " KT_OLDEST_MEMCACHED
                            " or later",
                            server->latest.version);
        if (server->limits.lacks_cas)
            cli_server_fail(server, "it keeps no cas values (-C), so no move is safe");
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
        cli_fail(CLI_NEGATIVE, "%s: its item limit (-I) of %s is too small for %s", address,
                 cli_size(server->limits.item_size), cli_keys(server->too_large));
        return false;
    }
    /* One that failed has been reported, and may never have given its limits. */
    if (server->bytes_to_take == 0 || server->error != NULL)
        return true;
    if (server->limits.never_evicts && needed > server->latest.memory) {
        cli_fail(
            CLI_NEGATIVE,
            "%s: it refuses new keys when it is full (-M), and has %s of memory where about %s "
            "are needed",
            address, cli_size(server->latest.memory), cli_size(needed));
        return false;
    }
    if (server->limits.never_evicts)
        cli_warn("%s refuses new keys when it is full (-M), so only `ketama migrate` moves keys to "
                 "it, one at a time",
                 address);
    if (server->limits.item_size < largest_item_size(inventory))
        cli_warn("%s has a smaller item limit (-I) than an old server: %s", address,
                 cli_size(server->limits.item_size));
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
    if (!fit)
        return cli_fail(CLI_NEGATIVE, "not every key could move, so the handoff does not start; "
                                      "mend those servers, or add --force");
    if (cli_inventory_failed(inventory, CLI_ALL_VIEWS))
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
