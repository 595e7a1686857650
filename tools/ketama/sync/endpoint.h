/* Asking an ElastiCache configuration endpoint for its cluster. */
#ifndef CLI_SYNC_ENDPOINT_H
#define CLI_SYNC_ENDPOINT_H

#include "sync/discovery.h"

#define CLI_ENDPOINT_ADVICE "check that this is the cluster's configuration endpoint"

/* Leaves in the zeroed `reply` a complete reply that starts with the cluster's header and ends with
 * END. It speaks TLS as the pool file says. Clear `reply` either way. */
ketama_status cli_ask_endpoint(const cli_lookup *lookup, kt_buffer *reply);

#endif
