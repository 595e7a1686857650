/* One command for one key at one place: the policy for replicas and failover.
 *
 *   read          one server, and the next on an error
 *   set, delete   every home at once
 *   the rest      decided by the first healthy server, which the others then follow
 *
 * Every write also reaches the spare: as a copy with a short TTL if a home has failed, and else as
 * a delete. So the spare never holds an old value for the next outage to serve.
 *
 * A task does no I/O. It puts errands in a round, and is told when they have their replies. */
#ifndef KT_CLIENT_REPLICA_OP_H
#define KT_CLIENT_REPLICA_OP_H

#include "client/recovery.h"
#include "connection/topology.h"

typedef struct kt_attempt {
    kt_routed_request routed;
    kt_trust trust;
    bool sent; /* in the round under way */
} kt_attempt;

/* Where a read would rather go. */
typedef struct kt_read_choice {
    const char *zone; /* may be NULL */
    bool decisive;    /* to the server that decides a cas */
    bool spread;      /* the key is hot: to the home that `chance` picks */
    uint32_t chance;
} kt_read_choice;

typedef struct kt_replica_op kt_replica_op;

struct kt_replica_op {
    kt_attempt *attempts; /* the owner gives room for one per server of the place */
    kt_reply reply;       /* once it is done; the owner takes it over */
    const kt_target *answered_by;

    kt_replica_set place;
    kt_command command;
    const struct kt_phase *phase; /* NULL once it is done */
    uint8_t order[KT_REPLICA_SET_LIMIT];
    size_t position; /* in `order` */
    size_t answers;
    size_t replicas_done; /* before the task, and so left out of its place */
    bool wants_second_opinion;
};

/* The command's key is the place's. */
void kt_replica_op_begin(kt_replica_op *task, const kt_replica_set *place,
                         const kt_command *command, const kt_read_choice *choice);

/* Gives the TTL of `copy`, a set, to each home that holds the same value, and deletes any other
 * value. `homes_done` more have the TTL already, and count toward the quorum. */
void kt_replica_op_begin_renewal(kt_replica_op *task, const kt_replica_set *place,
                                 const kt_command *copy, size_t replicas_done);

/* Adds the task's next errands. Returns true if it will need time afterwards, should they time out.
 */
bool kt_replica_op_enlist(kt_replica_op *task, kt_round *round);

/* Takes in their replies. Returns true if the task is done. */
bool kt_replica_op_absorb(kt_replica_op *task);

#endif
