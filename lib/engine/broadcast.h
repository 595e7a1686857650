/* A command that has no key, for one server or for all of a topology's. */
#ifndef KT_ENGINE_BROADCAST_H
#define KT_ENGINE_BROADCAST_H

#include "connection/topology.h"
#include "engine/engine.h"

typedef struct kt_broadcast {
    kt_command command; /* KT_FLUSH or KT_STATS */
    const char *server; /* NULL for all */
    bool only_version;  /* of the statistics */
    kt_time timeout;    /* 0 for that of each server's pool */
} kt_broadcast;

/* Makes `parent` wait until *result is there; <ketama/request.h> describes it. */
void kt_broadcast_start(kt_engine *engine, const kt_topology *topology, const kt_broadcast *what,
                        kt_reply *result, kt_job *parent);

#endif
