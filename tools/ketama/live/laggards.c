#include "live/laggards.h"

#include "live/handoff_file.h"

bool cli_tolerates(const cli_tolerance *tolerance, uint64_t fingerprint)
{
    for (size_t i = 0; i < tolerance->count; i++) {
        if (tolerance->fingerprints[i] == fingerprint)
            return true;
    }
    return false;
}

/* A client whose step will do is taken to be at the file itself. */
static void excuse(cli_clients *clients, const cli_tolerance *tolerance, uint64_t fingerprint)
{
    for (cli_client *client = clients->list; client < clients->list + clients->count; client++) {
        bool may_be_at_step_2 = client->step == CLI_STEP_2 || client->step == CLI_UNKNOWN_STEP;
        if (cli_tolerates(tolerance, client->fingerprint) ||
            (tolerance->old != NULL && may_be_at_step_2 &&
             client->fingerprint != tolerance->old->route_table.fingerprint))
            client->fingerprint = fingerprint;
    }
}

cli_exit cli_require_no_laggards(const cli_call *call, const kt_topology *topology,
                                 const cli_tolerance *tolerance)
{
    cli_etcd *etcd = NULL;
    if (cli_etcd_is_wanted(call) && (etcd = cli_etcd_open(call)) == NULL)
        return CLI_BAD_INPUT;
    cli_exit status = CLI_DONE;
    if (!cli_flag(call, "force")) {
        cli_clients clients =
            cli_take_census(tolerance->old != NULL ? tolerance->old : topology, etcd);
        excuse(&clients, tolerance, topology->route_table.fingerprint);
        status = cli_require_current_clients(&clients, &topology->route_table);
        cli_clients_clear(&clients);
    }
    cli_etcd_close(etcd);
    return status;
}
