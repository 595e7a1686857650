/* One command of the application's, from its key to its result. An operation has its own topology
 * and deadline, and moves on when its own replies come.
 *
 * If its key has one server, which is believed, it is a single request. Otherwise a driver runs the
 * policy for it. */
#ifndef KT_ENGINE_OPERATION_H
#define KT_ENGINE_OPERATION_H

#include "connection/topology.h"
#include "engine/hot_keys.h"
#include "engine/lease_terms.h"
#include "engine/near_state.h"

typedef struct kt_operation kt_operation;

/* What a client's operations share, on every thread and through every reload. Starts zeroed. */
typedef struct kt_client_state {
    const char *zone; /* NULL for none */
    kt_hot_keys hot_keys;
    kt_key_locks key_locks;
    kt_flights gets;  /* that programs share under `leases` */
    kt_flights loads; /* by the application's key */
    /* Hears of each hit in a pool with read-repair. May be NULL. */
    void (*consider_repair)(struct kt_client_state *state, const kt_operation *read);
    kt_counters counters;
    kt_near_state near;
} kt_client_state;

/* What a command may ask for besides; <ketama/request.h> describes most of it. */
typedef struct kt_choices {
    kt_span routing_key; /* empty for none */
    const char *server;
    const kt_leasing *leasing; /* NULL for none */
    kt_time timeout;           /* 0 for the pool's */
    uint64_t initial;
    bool creates;
    bool any_bytes;
    bool routing_key_is_bare; /* no unhashed prefix is to be cut from it */
    bool decisive;            /* a read for a cas */
    bool only_version;        /* of KT_STATS */
    bool is_patient;          /* see kt_driver */
    bool only_looks;          /* see kt_driver */
} kt_choices;

/* The operations that one caller runs on one engine. */
typedef struct kt_operations {
    kt_engine *engine;
    kt_client_state *state;
    /* With buckets, those for one key take effect in the order that they were started. Without,
     * that holds only where each is a single request, and no write follows a read. */
    kt_key_queues order;
    void (*on_done)(kt_operation *operation); /* may be NULL */
} kt_operations;

/* Starts zeroed but for the command, with the application's key, and `choices`. */
struct kt_operation {
    kt_routed_request routed; /* in the end its reply is the result, for the owner to take over */
    const kt_choices *choices;
    kt_operation *next; /* for the owner's list */
    kt_job job;         /* the owner's, once the operation is done */
    kt_driver *driver;
    kt_leased_read *leased_read; /* which runs the driver, if not NULL */
    char *names;                 /* its key behind each namespace */

    const kt_operations *group;
    const kt_topology *topology;
    const kt_pool_config *pool_config; /* its key's own */
    kt_key_entry place;
    kt_event timer; /* while it waits for an earlier one */
    kt_near_ticket near;
    kt_near_role near_role;
    bool is_queued;
    bool has_begun;
    bool key_has_settled; /* a get before it has moved the key, or found that none will */
};

/* Finds the servers of a list's first operations, and returns the first that it left for later. One
 * that no server can take gets its reply at once. */
kt_operation *kt_route_operations(const kt_operations *group, const kt_topology *topology,
                                  kt_operation *first);

/* Counts a share of the reads toward the hot keys, for a topology that has `hot-keys`. */
void kt_sample_read(kt_client_state *state, const kt_topology *topology, kt_span key);

/* How much room the next function needs. */
size_t kt_names_size(const kt_pool_config *pool_config, kt_span key, const kt_choices *choices);

/* The name that a pool stores the key under, and what that pool is to place. */
kt_stored_key kt_names_of(const kt_pool_config *pool_config, kt_span key, const kt_choices *choices,
                          char *room);

/* For one that has its pool config: true if its requests go as meta commands. */
static inline bool kt_operation_speaks_meta(const kt_operation *operation)
{
    const kt_settings *settings = &operation->pool_config->settings;
    return !settings->classic && (settings->transport == &kt_meta_transport ||
                                  kt_engine_is_async(operation->group->engine));
}

#endif
