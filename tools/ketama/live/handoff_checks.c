#include "live/handoff_checks.h"

#include "live/aliases.h"
#include "live/fitness.h"
#include "live/floors.h"
#include "live/handoff_base.h"
#include "live/migration.h"
#include "live/overlap.h"
#include "live/report.h"

#include <stdlib.h>

#define LEFTOVERS "the new pool holds leftovers that would come back to life"

static cli_exit check_namespaces(cli_inventory *inventory, size_t in_use, size_t new)
{
    cli_overlaps overlaps = cli_overlaps_of(inventory, in_use, new);
    const cli_overlap *found = cli_overlap_search(&overlaps, inventory, in_use);
    cli_exit status = CLI_DONE;
    if (found != NULL) {
        char *objection = cli_overlap_objection(found);
        status = cli_fail(CLI_NEGATIVE, "%s; choose another namespace, or delete them", objection);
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
        return cli_fail(
            CLI_NEGATIVE,
            "the pool holds values that may be stale since a client's hints overflowed (%s), and "
            "a move would make them look new; `ketama sweep --apply` deletes them",
            cli_keys(distrusted));
    return check_namespaces(inventory, CLI_TO, CLI_FROM);
}

static cli_exit count_keys(cli_migration *back, const char *what)
{
    cli_migration_pass(back, NULL);
    if (cli_inventory_failed(&back->inventory, CLI_ALL_VIEWS))
        return cli_fail(CLI_SERVER_FAILED,
                        "cannot tell whether %s; --force goes on without knowing", what);
    return CLI_DONE;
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
        status = count_keys(&back, LEFTOVERS);
    if (status == CLI_DONE && back.found > 0)
        status = cli_fail(CLI_NEGATIVE,
                          LEFTOVERS " (%s); `ketama sweep --also NEW --apply` deletes them",
                          cli_keys(back.found));
    cli_migration_close(&back);
    return status;
}

cli_exit cli_count_held_keys(const cli_live_options *options, const kt_topology *topology,
                             const char *what, uint64_t *count)
{
    cli_migration back;
    cli_migration_open(&back, options, (cli_view){topology, CLI_OTHER_SIDE},
                       (cli_view){topology, CLI_OWN_SIDE});
    cli_inventory_first_poll(&back.inventory);
    cli_exit status = count_keys(&back, what);
    *count = back.found;
    cli_migration_close(&back);
    return status;
}

cli_exit cli_check_edits(const char *draft, kt_span draft_bytes, const char *path, kt_span pool,
                         const char *remedy)
{
    if (cli_base_name_losses(draft, draft_bytes, path, pool) != CLI_LOST || remedy == NULL)
        return CLI_DONE;
    return cli_fail(CLI_NEGATIVE, "%s has edits that %s would undo; %s", path, draft, remedy);
}
