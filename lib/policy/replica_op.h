/* One command for one key on one replica set: the policy for replicas and failover.
 *
 *   read          one server, and the next on an error
 *   set, delete   every replica at once
 *   the rest      decided by the first healthy server, which the others then follow
 *
 * Every write also reaches the fallback: as a copy with a short TTL if a replica has failed, and
 * else as a delete. So the fallback never holds an old value for the next outage to serve.
 *
 * It goes in rounds. Told how the servers stand, it makes some attempts due, and is then told that
 * they have their replies. */
#ifndef KT_POLICY_REPLICA_OP_H
#define KT_POLICY_REPLICA_OP_H

#include "policy/backlog.h"
#include "route/replica_set.h"

/* What the client knows of one server, for one key, just before a round. */
typedef struct kt_standing {
    kt_trust trust;
    bool down;
} kt_standing;

typedef enum kt_purpose {
    KT_TO_READ,
    KT_TO_DECIDE, /* if it surely failed, nothing has changed anywhere */
    KT_TO_UPDATE  /* if it failed, the server is behind the others */
} kt_purpose;

typedef struct kt_attempt {
    kt_routed_request routed;
    kt_trust trust;
    kt_purpose purpose;
    bool due;                /* in this round */
    struct kt_attempt *next; /* the owner's to use */
} kt_attempt;

/* True if the reply leaves the server with what may be a stale item, now or later. */
bool kt_attempt_needs_hint(const kt_attempt *attempt);

/* True if it replaced an item that was suspect. */
bool kt_attempt_ends_hint(const kt_attempt *attempt);

/* Where a read would rather go. */
typedef struct kt_read_choice {
    const char *zone; /* may be NULL */
    bool decisive;    /* to the server that decides a cas */
    bool spread;      /* the key is hot: to the replica that `chance` picks */
    uint32_t chance;
} kt_read_choice;

typedef enum kt_replica_phase {
    KT_READING,
    KT_WRITING,
    KT_FALLING_BACK,
    KT_PURGING,
    KT_DECIDING,
    KT_FOLLOWING,
    KT_COMPARING,
    KT_RENEWING,
    KT_REPLICA_OP_DONE
} kt_replica_phase;

typedef struct kt_replica_op {
    kt_attempt *attempts; /* the owner gives room for one per server of the set */
    kt_reply reply;       /* once it is done; the owner takes it over */
    const kt_target *answered_by;

    kt_replica_set set;
    kt_command command;
    kt_replica_phase phase;
    uint8_t order[KT_REPLICA_SET_LIMIT];
    bool is_ordered;
    bool wants_second_opinion;
    size_t position; /* in `order` */
    size_t answers;
    size_t replicas_done; /* before it began, and so left out of its set */
} kt_replica_op;

/* The command's key is the set's. */
void kt_replica_op_begin(kt_replica_op *op, const kt_replica_set *set, const kt_command *command,
                         const kt_read_choice *choice);

/* Gives the TTL of `copy`, a set, to each replica that holds the same value, and deletes any other
 * value. `replicas_done` more have the TTL already, and count toward the quorum. */
void kt_replica_op_begin_renewal(kt_replica_op *op, const kt_replica_set *set,
                                 const kt_command *copy, size_t replicas_done);

/* Makes the next round's attempts due, given a standing for each server of the set. Returns true if
 * it will need time afterwards, should they time out. */
bool kt_replica_op_plan(kt_replica_op *op, const kt_standing *standings);

/* Takes in their replies. Returns true if it is done. */
bool kt_replica_op_absorb(kt_replica_op *op);

#endif
