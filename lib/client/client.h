/* The inside of a client: what outlasts a reload. */
#ifndef KT_CLIENT_CLIENT_H
#define KT_CLIENT_CLIENT_H

#include "engine/operation.h"
#include "pool/reloader.h"

#include <ketama/client.h>

struct ketama_client {
    kt_reloader reloader; /* of a kt_topology */
    kt_client_state state;
    kt_arena_cache arena_cache;
    char *zone; /* the state's */
};

#endif
