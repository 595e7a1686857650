#include "live/handoff_checks.h"

#include "live/advice.h"
#include "live/aliases.h"
#include "live/fitness.h"
#include "live/floors.h"
#include "live/format.h"
#include "live/handoff_base.h"
#include "live/migration.h"
#include "live/overlap.h"
#include "live/report.h"
#include "poolfile/routes.h"

#include <stdlib.h>

static cli_exit check_namespaces(cli_inventory *inventory, size_t in_use, size_t new)
{
    cli_overlaps overlaps = cli_overlaps_of(inventory, in_use, new);
    const cli_overlap *found = cli_overlap_search(&overlaps, inventory, in_use);
    cli_exit status = CLI_DONE;
    if (found != NULL) {
        char *objection = cli_overlap_objection(found);
        status =
            cli_fail(CLI_NEGATIVE,
                     "cannot start the handoff: %s. Choose another namespace, or delete those keys",
                     objection);
        free(objection);
    } else {
        cli_warn_of_overlaps(&overlaps);
    }
    free(overlaps.list);
    return status;
}

/* The inventory is that of a migration back from the new pool. */
static cli_exit check_pool_in_use(cli_inventory *inventory)
{
    uint64_t distrusted = cli_count_distrusted(inventory, CLI_TO);
    if (distrusted > 0)
        return cli_fail(CLI_NEGATIVE,
                        "cannot start the handoff: the pool holds %s that may be stale, because a "
                        "server missed more writes than a client could keep hints for. Delete the "
                        "stale keys with `ketama sweep --apply`, and run the command again",
                        cli_keys(distrusted));
    return check_namespaces(inventory, CLI_TO, CLI_FROM);
}

static cli_exit count_keys(cli_migration *back, const char *question)
{
    cli_migration_pass(back, NULL);
    char *consequence = cli_format("cannot check whether %s", question);
    cli_exit status = cli_report_failed_servers(&back->inventory, consequence);
    free(consequence);
    if (status != CLI_DONE)
        cli_offer_force(&back->inventory.options,
                        "goes on without this check; keys may then miss or be stale");
    return status;
}

cli_exit cli_check_start(const cli_live_options *options, const kt_topology *in_use,
                         const kt_topology *next)
{
    cli_view old = {in_use, CLI_OWN_SIDE};
    cli_view new = {next, CLI_OWN_SIDE};
    cli_exit status = cli_check_handoff(options, old, new);
    if (status != CLI_DONE)
        return status;
    cli_migration back;
    cli_migration_open(&back, options, new, old);
    cli_inventory_first_poll(&back.inventory);
    status = check_pool_in_use(&back.inventory);
    if (status == CLI_DONE)
        status = count_keys(&back, "the new pool holds leftover keys");
    if (status == CLI_DONE && back.found > 0)
        status = cli_fail(CLI_NEGATIVE,
                          "cannot start the handoff: the new pool holds %s left over from earlier "
                          "use, which clients would read as stale values. Delete the leftovers "
                          "with `ketama sweep --also %s --apply`, and run the command again",
                          cli_keys(back.found),
                          options->in_rollout ? "NEW" : cli_pool_path(next->route_table.pools[0]));
    cli_migration_close(&back);
    return status;
}

cli_exit cli_count_held_keys(const cli_live_options *options, const kt_topology *topology,
                             const char *question, uint64_t *count)
{
    cli_migration back;
    cli_migration_open(&back, options, (cli_view){topology, CLI_OTHER_SIDE},
                       (cli_view){topology, CLI_OWN_SIDE});
    cli_inventory_first_poll(&back.inventory);
    cli_exit status = count_keys(&back, question);
    *count = back.found;
    cli_migration_close(&back);
    return status;
}

cli_exit cli_check_edits(const char *draft, kt_span draft_bytes, const char *path, kt_span pool,
                         const char *remedy)
{
    if (cli_base_name_losses(draft, draft_bytes, path, pool) != CLI_LOST || remedy == NULL)
        return CLI_DONE;
    return cli_fail(CLI_NEGATIVE, "%s has edits that %s lacks, and the handoff would undo them. %s",
                    path, draft, remedy);
}
