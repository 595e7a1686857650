/* A pool file and all that it refers to by route and handoff: where each key belongs. A plan never
 * changes, opens no socket and reads no secret. */
#ifndef KT_CLIENT_PLAN_H
#define KT_CLIENT_PLAN_H

#include "client/settings.h"
#include "pool/sources.h"

enum { KT_REALM_LIMIT = 1024 };

typedef struct kt_realm kt_realm;

typedef struct kt_route {
    kt_span prefix;
    const kt_realm *realm;
} kt_route;

/* One pool file, as one route or handoff reaches it. */
struct kt_realm {
    ketama_pool *pool;
    kt_settings settings;
    size_t index; /* in the plan */

    kt_route *routes;
    size_t route_count;
    const kt_realm *handoff; /* the other pool, or NULL */
    bool moves_home;         /* handoff-from, not handoff-to */

    const kt_realm *referrer; /* NULL for the main file */
    kt_span prefix;           /* of the last route on the way here, or empty */
    bool in_handoff;          /* on either side of one */
    bool is_other_side;
    kt_stamp stamp;
};

typedef struct kt_plan {
    kt_realm **realms; /* the main file first, and a file before those that it refers to */
    size_t count;
    bool has_handoff;
    bool keeps_hints; /* as it does with replicas or failover */
    int64_t hot_keys;
    uint64_t fingerprint;
} kt_plan;

/* `sources`, unless NULL, remembers the files. Clear `plan` either way. */
ketama_status kt_plan_load(kt_plan *plan, const char *path, kt_sources *sources, ketama_diag *diag);

/* The same, but with a main pool that is already built, perhaps from text that is not saved yet. */
ketama_status kt_plan_of(kt_plan *plan, ketama_pool *main_pool, ketama_diag *diag);

void kt_plan_clear(kt_plan *plan);

/* The pools that a key belongs to. */
typedef struct kt_itinerary {
    const kt_realm *own;
    const kt_realm *other; /* NULL outside a handoff */
    bool moves_home;
} kt_itinerary;

/* `key` is as the application gives it, without a namespace. So it is below. */
kt_itinerary kt_plan_resolve(const kt_plan *plan, kt_span key);

/* A key in one realm: the name that its servers know it by, and the part of that which is hashed.
 */
typedef struct kt_stored_key {
    kt_span name;
    kt_span hashed;
} kt_stored_key;

/* What keeps memcached from taking the key in that realm, or NULL. */
const char *kt_realm_key_fault(const kt_realm *realm, kt_span key);

/* `room` takes the namespace and the key, and is not used if there is no namespace. */
kt_stored_key kt_realm_key(const kt_realm *realm, kt_span key, char *room);

/* The change for the keys of the route that moves most. */
ketama_status kt_plan_compare(const kt_plan *before, const kt_plan *after, ketama_change *change,
                              ketama_diag *diag);

#endif
