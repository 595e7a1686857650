/* A call in a fleet with replicas, failover, hints or a handoff. Each key goes its own way, task by
 * task, and all the keys' next errands share a round. */
#ifndef KT_CLIENT_JOURNEY_H
#define KT_CLIENT_JOURNEY_H

#include "client/call.h"

void kt_run_journeys(kt_call *call, kt_routed_request *requests, size_t count);

#endif
