/* The state of a replica op (replica_op.h), and what its phases share to plan a round. */
#ifndef KT_POLICY_ROUND_H
#define KT_POLICY_ROUND_H

#include "policy/backlog.h"
#include "policy/lease.h"

typedef enum kt_purpose {
    KT_TO_READ,   /* or anything else that leaves no server stale, whatever becomes of it */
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

typedef enum kt_replica_phase {
    KT_READING,
    KT_WRITING,
    KT_FALLING_BACK,
    KT_COMPARING,
    KT_RENEWING,
    KT_PURGING,
    KT_INSPECTING,
    KT_CANCELLING,
    KT_TRYING,
    KT_DECIDING,
    KT_FOLLOWING,
    KT_LEASING,
    KT_LEASING_THE_REST,
    KT_RESERVING,
    KT_FILLING,
    KT_REPLICA_OP_DONE
} kt_replica_phase;

typedef struct kt_replica_op {
    kt_attempt *attempts; /* the owner gives room for one per server of the set */
    kt_reply reply;       /* once it is done; the owner takes it over */
    const kt_target *answered_by;
    bool has_missed;            /* at a replica, and so asked the next */
    const kt_target *missed_at; /* the first of those that had no placeholder either */

    kt_replica_set set;
    kt_command command;
    kt_lease *lease;
    kt_replica_phase phase;
    uint8_t order[KT_REPLICA_SET_LIMIT];
    bool is_ordered;
    bool wants_second_opinion;
    bool asks_all;
    bool is_guarded;
    bool has_condition; /* the decision is for the item that was inspected, by this cas: */
    uint64_t condition;
    ketama_status refusal; /* of the last decision */
    unsigned inspections;
    size_t position; /* in `order` */
    size_t answers;
    size_t replicas_done; /* before it began, and so left out of its set */
} kt_replica_op;

/* How often a command may lose a race with other writers before it gives up. */
enum { KT_TRY_LIMIT = 1000 };

static inline kt_reply kt_out_of_tries(const kt_reply *last)
{
    return (kt_reply){.status = KETAMA_TIMEOUT,
                      .server = last->server,
                      .reason = "gave up because other writers kept changing the key"};
}

extern const kt_command kt_plain_delete;

static inline bool kt_is_fallback(const kt_replica_op *op, size_t index)
{
    return index >= op->set.replicas;
}

void kt_make_due(kt_replica_op *op, size_t index, const kt_command *command);

static inline void kt_take_reply(kt_replica_op *op, const kt_attempt *attempt)
{
    op->reply = attempt->routed.request.reply;
    op->answered_by = attempt->routed.target;
}

/* For trying the servers one at a time. */

static inline size_t kt_current_index(const kt_replica_op *op)
{
    return op->order[op->position];
}

static inline kt_attempt *kt_current_attempt(const kt_replica_op *op)
{
    return &op->attempts[kt_current_index(op)];
}

static inline kt_reply *kt_current_reply(const kt_replica_op *op)
{
    return &kt_current_attempt(op)->routed.request.reply;
}

/* False if there is none. The first server's trouble is the one to report, if no other does better.
 */
bool kt_try_next(kt_replica_op *op);

/* Keeps the present server's miss as the result, and goes on to the next replica, if there is one.
 */
bool kt_ask_next_replica(kt_replica_op *op);

/* For writing to all of them at once. */

size_t kt_quorum_of(const kt_replica_op *op);

/* Counts the replicas that answered in this round. Gives the first that did not. */
const kt_attempt *kt_tally_writes(kt_replica_op *op);

#endif
