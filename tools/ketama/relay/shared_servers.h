/* The servers whose hints this host shares, as the relay's threads look them up. */
#ifndef CLI_RELAY_SHARED_SERVERS_H
#define CLI_RELAY_SHARED_SERVERS_H

#include "connection/topology.h"

/* These two give NULL if there is none. */
const kt_hint_dir *relay_first_folder(const kt_topology *topology);
const kt_target *relay_find_server(const kt_topology *topology, uint64_t server);

/* Takes the writes out of a batch whose hints have been delivered since. Other hosts would only
 * delete fresh values for them. That may leave it empty. */
void relay_drop_delivered(kt_buffer *batch, const kt_topology *topology);

#endif
