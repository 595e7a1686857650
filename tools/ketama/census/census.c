#include "census/census.h"

#include "census/notes.h"
#include "cli/figures.h"
#include "client/note.h"
#include "poolfile/routes.h"

#include <stdlib.h>

/* NULL if every client that could be behind leaves notes. */
static const char *blindness_of(const kt_route_table *routes)
{
    const kt_pool_config *own = routes->pools[0];
    if (!kt_announces(routes))
        return "cannot see which file the clients have loaded; add `#: announce = yes` to the pool "
               "file and deploy it";
    if (own->moves_keys && !own->handoff->settings.announces)
        return "cannot see clients that are still at step 1, since the old pool's file has no "
               "`#: announce = yes`";
    return NULL;
}

cli_clients cli_take_census(const kt_topology *topology, cli_etcd *etcd)
{
    cli_clients clients = {.blindness = blindness_of(&topology->route_table)};
    if (kt_announces(&topology->route_table))
        cli_gather_notes(&clients, topology);
    (void)etcd; /* no agent reports yet */
    clients.can_see = clients.blindness == NULL;
    cli_clients_sort(&clients);
    return clients;
}

cli_exit cli_require_current_clients(const kt_topology *topology, cli_etcd *etcd)
{
    const kt_route_table *routes = &topology->route_table;
    cli_clients clients = cli_take_census(topology, etcd);
    cli_clients behind = cli_clients_behind(&clients, routes->fingerprint);
    char *names = cli_clients_names(&behind);
    cli_exit status = CLI_DONE;
    if (behind.count > 0)
        status =
            cli_fail(CLI_NEGATIVE,
                     "some clients have not loaded %s (fingerprint %s): %s. Deploy it and wait "
                     "until `ketama clients` shows none behind; --force goes on without them",
                     cli_pool_path(routes->pools[0]), cli_fingerprint(routes->fingerprint), names);
    else if (clients.gap != NULL)
        status =
            cli_fail(CLI_SERVER_FAILED,
                     "cannot see every client: %s; --force goes on without knowing", clients.gap);
    else if (!clients.can_see)
        cli_note("%s", clients.blindness);
    free(names);
    cli_clients_clear(&behind);
    cli_clients_clear(&clients);
    return status;
}
