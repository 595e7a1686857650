/* Runs the client's own policy against model servers, through every interleaving of the commands of
 * a few operations on one key, by clients on neighbouring steps of a rollout. A rollback is the
 * same with the servers' names swapped. Each writer first puts its value in a database, for
 * loaders.
 *
 * Timeouts are left out. So is one more thing, unless `updates_overlap`: while one writer is half
 * way through the replicas, no other writes. Within a process the key lock sees to that, and
 * between processes it is a stated limit. */
#ifndef TEST_POLICY_MODEL_H
#define TEST_POLICY_MODEL_H

#include "policy/key_op.h"
#include "support/test.h"

enum { ACTORS = 4 };

typedef enum deed {
    READ,
    WRITE,
    DELETE,
    CAS,
    CAS_DELETE,
    MOVE,
    ADD,
    REPLACE,
    TOUCH,
    LOAD,
    LATE_LOAD, /* which has waited, and takes another's lease over */
    REFRESH,
    ANY_LOAD, /* a late load after a miss, and a refresh after a hit */
    REPAIR,
    EVICT_OLD,
    EVICT_NEW,
    EVICT_KEEPER,
    DEEDS
} deed;

typedef enum dropped_rule {
    NO_RULE,
    LEASE_BEFORE_LOAD,
    FILL_BY_CAS,
    LEASE_AT_EVERY_REPLICA,
    WAIT_BEFORE_REPAIR,
    CANCEL_BY_REFUSED_WRITE
} dropped_rule;

typedef struct model {
    size_t actors;
    unsigned deeds;        /* a bit for each that they may do */
    unsigned earlier_step; /* of the rollout, 0 to 2; each actor is on this or the next */
    bool is_one_step;      /* all are on the earlier */
    bool replicated;
    bool has_placeholders; /* by leases and read-repair */
    bool updates_overlap;
    bool expects_hits; /* of a key on the old server, so each pause lasts until the move is done */
    unsigned wait_limit;
    kt_handoff_stage left_out; /* KT_HANDOFF_DONE for none */
    dropped_rule dropped;
} model;

#define DEED(what) (1U << (what))

/* NULL if there is none. */
const char *model_find_fault(model rules);

#endif
