/* The servers that one key lives on in one pool. */
#ifndef KT_ROUTE_REPLICA_SET_H
#define KT_ROUTE_REPLICA_SET_H

#include "route/route_table.h"
#include "route/target.h"

enum { KT_REPLICA_SET_LIMIT = KT_REPLICA_LIMIT + 1 };

/* First the replicas, in the key's order of preference. With failover, the next
 * server follows as the fallback, which takes over from a replica that fails. */
typedef struct kt_replica_set {
    kt_span key; /* as these servers know it */
    const kt_target *targets[KT_REPLICA_SET_LIMIT];
    size_t replicas;
    size_t count;
    bool fallback_is_idle; /* it is kept clear, but takes over from none */
} kt_replica_set;

kt_replica_set kt_replica_set_of(const kt_pool_config *pool_config, const kt_target *targets,
                                 kt_stored_key key);

static inline kt_replica_set kt_replica_set_at(const kt_target *target, kt_span key)
{
    return (kt_replica_set){.key = key, .targets = {target}, .replicas = 1, .count = 1};
}

/* How many of the servers may hold the key or answer for it. */
static inline size_t kt_replica_set_serving(const kt_replica_set *set)
{
    return set->fallback_is_idle ? set->replicas : set->count;
}

/* Fits a key's own replica set to a handoff. Clients on different steps would use different
 * fallbacks, or one's fallback would be another's replica, so failover pauses for a key unless both
 * pools give it the same set. */
void kt_replica_set_pause_failover(kt_replica_set *own, const kt_replica_set *other);

/* `set`, less the copies that are at a replica of `other` too: the same key on the same server. */
kt_replica_set kt_replica_set_without(const kt_replica_set *set, const kt_replica_set *other);

/* When a key changes its set, the i-th replica that it leaves hands it to the i-th that it gains.
 * Gives the replica of `to` for `source`, a replica of `from`; NULL if it has none. */
const kt_target *kt_replica_set_successor(const kt_replica_set *from, const kt_replica_set *to,
                                          const kt_target *source);

/* Writes the order in which a read tries the set's servers, as indices: the replicas in `zone`, the
 * other replicas, the fallback. `zone` may be NULL. */
void kt_replica_set_read_order(const kt_replica_set *set, const char *zone,
                               uint8_t order[KT_REPLICA_SET_LIMIT]);

#endif
