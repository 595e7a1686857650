/* A census of a pool's clients: who is active, and at which file. It has two sources: the notes
 * that clients leave on the servers under `announce`, and the agents' reports in etcd. */
#ifndef CLI_CENSUS_CENSUS_H
#define CLI_CENSUS_CENSUS_H

#include "census/clients.h"
#include "connection/topology.h"
#include "etcd/reports.h"

/* For cli_clients_add(). */
cli_client cli_client_of_agent(const cli_agent_report *report);

/* `topology` may be on any transport, and `etcd` may be NULL. It prints nothing, so it can be
 * called again and again while waiting; each call asks each server for 512 keys or more, and waits
 * 2 s for a frozen one. Clear the result. */
cli_clients cli_take_census(const kt_topology *topology, cli_etcd *etcd);

/* If etcd was asked and knows none, as with a misspelt --pool. */
void cli_warn_if_no_agents(const cli_clients *clients);

/* For a handoff step or a migration: requires that every client of a census is at `routes`.
 * It names those that are behind and gives CLI_NEGATIVE, or says why the census is incomplete and
 * gives CLI_SERVER_FAILED; both messages offer --force. If it cannot see at all, it says so in a
 * note and gives CLI_DONE. */
cli_exit cli_require_current_clients(const cli_clients *clients, const kt_route_table *routes);

#endif
