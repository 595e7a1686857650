/* The items that ketama keeps on a server after hints for it have overflowed. Clients and tools of
 * every release read them, so their form never changes.
 *
 *   ketama:floor           its own name. A client writes it when the server is back, so whatever
 *                          was stored before it may be stale
 *   ketama:swept:HASH      "1 CAS": a version, and the floor's cas value when a sweep deleted those
 *                          items from the namespace with this XXH3 hash */
#ifndef KT_POLICY_MARKS_H
#define KT_POLICY_MARKS_H

#include "route/target.h"

#define KT_FLOOR_KEY "ketama:floor"
#define KT_SWEPT_PREFIX "ketama:swept:"

enum { KT_MARK_SIZE = 32 };

typedef struct kt_mark {
    char text[KT_MARK_SIZE];
} kt_mark;

uint64_t kt_namespace_hash(const kt_target *target);

kt_mark kt_swept_key(uint64_t namespace_hash);
kt_mark kt_swept_value(uint64_t floor);

/* The cas value of the floor, from a read of KT_FLOOR_KEY; 0 if there is none. */
uint64_t kt_floor_of(const kt_routed_request *read);

/* True if a read of the swept key shows that the floor has been seen to. */
bool kt_is_swept(const kt_routed_request *read, uint64_t floor);

#endif
