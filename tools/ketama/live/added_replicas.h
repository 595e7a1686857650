/* A handoff moves copies and makes none, so the replicas that it adds start empty. */
#ifndef CLI_LIVE_ADDED_REPLICAS_H
#define CLI_LIVE_ADDED_REPLICAS_H

#include "route/route_table.h"

/* If any route gains replicas, says which reads will miss and how to avoid that. */
void cli_warn_of_added_replicas(const kt_route_table *before, const kt_route_table *after);

#endif
