/* What a client's get would come to, by the client's own policy. */
#ifndef KT_ADMIN_TRIAL_GET_H
#define KT_ADMIN_TRIAL_GET_H

#include "connection/topology.h"

/* It moves no key. On the meta transport it fetches no value either, and the item's place in the
 * LRU stays. `zone` may be NULL. */
ketama_status kt_trial_get(const kt_topology *topology, const char *zone, kt_span key);

#endif
