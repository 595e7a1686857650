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
        return "cannot see which file the clients have loaded, because the pool file has no `#: "
               "announce = yes`";
    if (own->moves_keys && !own->handoff->settings.announces)
        return "cannot see clients that are still at step 1, because the old pool's file has no "
               "`#: announce = yes`";
    return NULL;
}

cli_client cli_client_of_agent(const cli_agent_report *report)
{
    return (cli_client){.host = cli_need(strdup(report->host)),
                        .way_in = cli_need(strdup("agent")),
                        .release = cli_need(strdup(report->release)),
                        .error = cli_need(strdup(report->error)),
                        .fingerprint = report->fingerprint,
                        .step = CLI_UNKNOWN_STEP,
                        .processes = 1,
                        .is_silent = !report->alive};
}

static void gather_agents(cli_clients *clients, cli_etcd *etcd, uint64_t fingerprint)
{
    cli_agent_reports reports;
    ketama_diag diag;
    ketama_status status = cli_agent_reports_read(etcd, &reports, &diag);
    if (status != KETAMA_OK)
        cli_clients_note_gap(clients, "%s", diag.message);
    for (size_t i = 0; i < reports.count; i++) {
        const cli_agent_report *report = &reports.list[i];
        cli_client agent = cli_client_of_agent(report);
        /* After a step and a step back, a report from before both has the right fingerprint, while
         * the host's clients may have the step between. */
        agent.is_loading =
            report->fingerprint == fingerprint && report->revision < reports.published;
        cli_clients_add(clients, agent);
    }
    clients->lacks_agents = status == KETAMA_OK && reports.count == 0;
    cli_agent_reports_clear(&reports);
}

cli_clients cli_take_census(const kt_topology *topology, cli_etcd *etcd)
{
    cli_clients clients = {.blindness = blindness_of(&topology->route_table)};
    if (kt_announces(&topology->route_table))
        cli_gather_notes(&clients, topology);
    if (etcd != NULL)
        gather_agents(&clients, etcd, topology->route_table.fingerprint);
    if (etcd != NULL && !clients.lacks_agents)
        clients.blindness = NULL;

    cli_clients_sort(&clients);
    return clients;
}

void cli_warn_if_no_agents(const cli_clients *clients)
{
    if (clients->lacks_agents)
        cli_warn("etcd has no agent for this pool. Check the name given to --pool, and that "
                 "`ketama agent` runs on each host");
}

cli_exit cli_require_current_clients(const cli_clients *clients, const kt_route_table *routes)
{
    cli_clients behind = cli_clients_behind(clients, routes->fingerprint);
    char *names = cli_clients_names(&behind);
    cli_exit status = CLI_DONE;
    cli_warn_if_no_agents(clients);
    if (behind.count > 0)
        status =
            cli_fail(CLI_NEGATIVE,
                     "some clients have not loaded %s (fingerprint %s): %s. Deploy the file, wait "
                     "until `ketama clients` shows no client behind, and run the command again. "
                     "--force goes on without them, and they may then read stale values",
                     cli_pool_path(routes->pools[0]), cli_fingerprint(routes->fingerprint), names);
    else if (clients->gap != NULL)
        status = cli_fail(CLI_SERVER_FAILED,
                          "cannot see every client: %s. Fix that and run the command again. Or "
                          "check the clients yourself, and add --force",
                          clients->gap);
    else if (clients->blindness != NULL)
        cli_note("%s. This command assumes that they all have the current file",
                 clients->blindness);
    free(names);
    cli_clients_clear(&behind);
    return status;
}
