/* A route table, with a node behind each of its servers: all that one call needs, for as long as it
 * runs.
 */
#ifndef KT_CONNECTION_TOPOLOGY_H
#define KT_CONNECTION_TOPOLOGY_H

#include "base/rcu.h"
#include "connection/credentials.h"
#include "connection/node.h"
#include "route/replica_set.h"

/* For one pool. */
typedef struct kt_pool_targets {
    kt_credentials credentials;
    kt_target *targets; /* in file order */
    bool direct;        /* each key has one server, which is believed */
    /* A client's; see engine/near_cache.h. NULL for none. */
    struct kt_near_store *near_store;
} kt_pool_targets;

typedef struct kt_topology {
    kt_route_table route_table;
    kt_pool_targets *pool_targets; /* by the pool's index */
    const kt_target **servers;     /* the first target for each address; each holds its node */
    uint32_t server_count;
    bool direct;          /* every pool is */
    bool has_leases;      /* some pool has */
    bool has_read_repair; /* likewise */
    kt_time idle_timeout; /* the shortest of any pool's */
    _Atomic kt_time next_tidying;
} kt_topology;

typedef struct kt_topology_options {
    const kt_topology *previous; /* hands on its nodes; may be NULL */
    kt_sources *sources;         /* remembers the files; may be NULL */
    bool prefer_meta;            /* for a tool that needs its verbs; only SASL stands in the way */
} kt_topology_options;

/* Connects to nothing yet. On failure *out is NULL. */
ketama_status kt_topology_load(kt_topology **out, const char *path, kt_topology_options options,
                               ketama_diag *diag);
void kt_topology_free(kt_topology *topology);

/* Keeps cas values below 2^bits, for clients whose numbers are narrower. Call it before any use. */
void kt_topology_narrow_cas(kt_topology *topology, unsigned bits);

/* Where a plain pool has libmemcached as its transport only by default, takes our own, which costs
 * less. It keeps to classic commands, so old servers and twemproxy still serve. Call it before any
 * use. */
void kt_topology_prefer_classic(kt_topology *topology);

/* The names of one address have one target, so that targets of a pool can be compared. */
static inline const kt_target *
kt_topology_target(const kt_topology *topology, const kt_pool_config *pool_config, uint32_t server)
{
    const kt_target *targets = topology->pool_targets[pool_config->index].targets;
    return &targets[targets[server].server->first];
}

static inline kt_replica_set kt_topology_replica_set(const kt_topology *topology,
                                                     const kt_pool_config *pool_config,
                                                     kt_stored_key key)
{
    return kt_replica_set_of(pool_config, kt_topology_target(topology, pool_config, 0), key);
}

/* That of the oldest of a client's topologies that is still in use. A rollout takes a new one to
 * mean that nothing goes by the file before it any more. */
uint64_t kt_fingerprint_in_use(kt_rcu *topologies);

/* Now and then, closes the connections that have been idle too long. There is no thread to do it.
 */
void kt_topology_tidy(kt_topology *topology, kt_time now);

#endif
