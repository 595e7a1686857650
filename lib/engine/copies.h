/* Where read repair may have copied an item to. */
#ifndef KT_ENGINE_COPIES_H
#define KT_ENGINE_COPIES_H

#include "connection/topology.h"

static inline bool kt_has_read_repair(kt_key_pools pools)
{
    return pools.own->settings.read_repair ||
           (pools.other != NULL && pools.other->settings.read_repair);
}

/* A key's replicas. It must not move, since the sets' keys may be in `room`. */
typedef struct kt_copies {
    kt_replica_set own;
    kt_replica_set only_other; /* in a handoff; may be empty */
    char room[2][KT_KEY_LIMIT];
} kt_copies;

/* For the item that the target's server has under `name`. False if no pool with read-repair keeps
 * it there. */
bool kt_find_copies(kt_copies *copies, const kt_target *target, kt_span name);

#endif
