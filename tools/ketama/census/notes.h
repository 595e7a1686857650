/* From the notes on all servers to the clients that left them. */
#ifndef CLI_CENSUS_NOTES_H
#define CLI_CENSUS_NOTES_H

#include "census/clients.h"
#include "connection/topology.h"

/* Adds them, and any reason why some may be missing. */
void cli_gather_notes(cli_clients *clients, const kt_topology *topology);

#endif
