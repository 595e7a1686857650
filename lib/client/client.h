/* The inside of a client: what outlasts a reload. */
#ifndef KT_CLIENT_CLIENT_H
#define KT_CLIENT_CLIENT_H

#include "client/announcer.h"
#include "client/repairer.h"
#include "pool/reloader.h"

#include <ketama/client.h>

struct ketama_client {
    kt_reloader reloader; /* of a kt_topology */
    kt_client_state state;
    kt_arena_cache arena_cache;
    char *zone; /* the state's */
    kt_announcer announcer;
    kt_repairer repairer;
};

/* As ketama_client_open(). `vet` gets the options' context, and each kt_topology. */
ketama_status kt_client_open_vetted(ketama_client **out, const char *path,
                                    const ketama_client_options *options, kt_vet *vet,
                                    ketama_diag *diag);

/* What the client's notes call it, or that it leaves none. Call it before any use. */
static inline void kt_client_announce_as(ketama_client *client, kt_way_in way_in)
{
    atomic_store(&client->announcer.way_in, way_in);
}

/* As ketama_client_stats(), but it never reloads. NULL without memory. */
ketama_stats *kt_client_stats(ketama_client *client, const kt_topology *topology);

#endif
