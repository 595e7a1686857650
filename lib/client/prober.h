/* Retries down servers and sends servers what they are owed, without waiting for a request that
 * needs them. A daemon runs one on a handle of its own; its other handles then never retry. */
#ifndef KT_CLIENT_PROBER_H
#define KT_CLIENT_PROBER_H

#include "client/async.h"

/* Starts zeroed but for the first four fields. A client may have only one. */
typedef struct kt_prober {
    ketama_async *async;
    /* Hears that a server has gone down and why, or with NULL that it has come back. */
    void (*on_change)(const char *address, const char *failure);
    /* Hears that a server is distrusted, or is trusted again. */
    void (*on_distrust)(const char *address, bool is_distrusted);
    /* Hears why a hint folder fails, once for each run of such failures. */
    void (*on_store_error)(const char *folder, const char *reason);
    size_t visits; /* under way; the handle may be closed only once there is none */
} kt_prober;

/* Starts what is due. Call it every few tens of milliseconds, from the handle's loop. With
 * `insists`, a server that is owed deletes is retried whether or not that is due. */
void kt_prober_make_round(kt_prober *prober, bool insists);

#endif
