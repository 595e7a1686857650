/* Moves or deletes many keys at once. A move is the one that a read makes in a handoff
 * (policy/handoff.h), run by the same driver. */
#ifndef KT_ADMIN_BULK_MOVE_H
#define KT_ADMIN_BULK_MOVE_H

#include "route/target.h"

#include <stdatomic.h>

/* An item's name on one server; see kt_key_is_sendable(). */
typedef struct kt_move_end {
    const kt_target *target;
    size_t length;
    char name[KT_KEY_LIMIT];
} kt_move_end;

typedef struct kt_move {
    kt_move_end from;
    kt_move_end to;  /* without a target, the key is only deleted */
    bool tries_fill; /* before the old copy goes, since the new owner may have no room */
} kt_move;

typedef struct kt_move_tally {
    uint64_t moved;
    uint64_t superseded; /* only deleted, since the new owner had a newer value */
    uint64_t deleted;    /* as was asked, or since another client had invalidated it */
    uint64_t lost;       /* a server failed while the value was on its way */
} kt_move_tally;

typedef struct kt_move_result {
    kt_move_tally tally;
    /* The first failure, if `status` is one. */
    ketama_status status;
    const kt_target *culprit;
    bool at_new_owner;
    char reason[KT_REASON_SIZE];
} kt_move_result;

/* Each step of each key has `patience`. A value that is lost sets *halted, and then no call that
 * shares it takes another key from its old owner. */
kt_move_result kt_bulk_move(const kt_move *moves, size_t count, kt_time patience,
                            atomic_bool *halted);

#endif
