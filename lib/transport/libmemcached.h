/* The libmemcached transport. That library blocks, and only its gets can be sent now and read
 * later. Signals must be blocked: after two of them it may wait without any limit. */
#ifndef KT_TRANSPORT_LIBMEMCACHED_H
#define KT_TRANSPORT_LIBMEMCACHED_H

#include "transport/handle_commands.h"

/* Answers all of the batch's requests, each by its own deadline, or fails the batch. If
 * `others_wait`, each has half of the time that it has left. */
void kt_handle_run(kt_handle *handle, kt_batch *batch, bool others_wait);

#endif
