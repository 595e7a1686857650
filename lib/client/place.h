/* The servers that one key lives on in one pool. */
#ifndef KT_CLIENT_PLACE_H
#define KT_CLIENT_PLACE_H

#include "client/fleet.h"

enum { KT_PLACE_LIMIT = KT_REPLICA_LIMIT + 1 };

/* First the homes, one for each replica, in the key's order of preference. With failover, the next
 * server follows as the spare, which stands in for a home that fails. */
typedef struct kt_place {
    kt_span key; /* as these servers know it */
    const kt_target *targets[KT_PLACE_LIMIT];
    size_t homes;
    size_t count;
    bool spare_is_idle; /* it is kept clear, but does not stand in */
} kt_place;

kt_place kt_place_of(const kt_fleet *fleet, const kt_realm *realm, kt_stored_key key);

static inline kt_place kt_place_at(const kt_target *target, kt_span key)
{
    return (kt_place){.key = key, .targets = {target}, .homes = 1, .count = 1};
}

/* How many of the servers may hold the key or answer for it. */
static inline size_t kt_place_serving(const kt_place *place)
{
    return place->spare_is_idle ? place->homes : place->count;
}

/* Fits a key's own place to a handoff. Clients on different steps would use different spares, or
 * one's spare would be another's home, so failover pauses for a key unless both pools give it one
 * place. */
void kt_place_pause_failover(kt_place *own, const kt_place *other);

/* `place`, less the copies that are at a home of `other` too: the same key on the same server. */
kt_place kt_place_without(const kt_place *place, const kt_place *other);

/* When a key changes place, the i-th home that it leaves hands it to the i-th that it gains. Gives
 * the home of `to` for `source`, a home of `from`; NULL if it has none. */
const kt_target *kt_place_successor(const kt_place *from, const kt_place *to,
                                    const kt_target *source);

/* Writes the order in which a read tries the place's servers, as indices: the homes in `zone`, the
 * other homes, the spare. `zone` may be NULL. */
void kt_place_read_order(const kt_place *place, const char *zone, uint8_t order[KT_PLACE_LIMIT]);

#endif
