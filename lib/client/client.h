/* The inside of a client: what outlasts a reload. */
#ifndef KT_CLIENT_CLIENT_H
#define KT_CLIENT_CLIENT_H

#include "client/gate.h"
#include "client/hot_keys.h"
#include "pool/reloader.h"

#include <ketama/client.h>

struct ketama_client {
    kt_reloader reloader; /* of a kt_topology */
    char *zone;           /* NULL for none */
    kt_hot_keys hot_keys;
    kt_gate gate;
    atomic_uint_least64_t fallback_hits;
    atomic_uint_least64_t keys_moved;
};

#endif
