/* One command for one key, wherever the key lives: on its replica set, or on two in a handoff. It
 * is a series of replica ops, and the engine and the test of every interleaving both run it so:
 *
 *     while (!op->done) {
 *         kt_replica_op_plan(&op->step, standings);
 *         ... give each attempt that is due its reply ...
 *         kt_key_op_absorb(op);
 *     }
 */
#ifndef KT_POLICY_KEY_OP_H
#define KT_POLICY_KEY_OP_H

#include "policy/handoff.h"
#include "policy/replica_op.h"

/* What a key op does with its command and its lease. */
typedef enum kt_task {
    KT_RUN,           /* the command; there is no lease */
    KT_READ_OR_LEASE, /* a read, which goes on to ask for the lease if it wants one */
    KT_FILL,          /* a set fills the lease, and a delete gives it back */
    /* A repair is these two, with a wait of one timeout between them, so that every write which
     * began before the first has ended. The second is KETAMA_OK if it has copied the key. */
    KT_BEGIN_REPAIR,
    KT_END_REPAIR
} kt_task;

typedef struct kt_key_op {
    /* The owner zeroes it and sets these, and `step.attempts`. */
    kt_command command; /* but for its key */
    kt_task task;
    kt_lease *lease; /* always at the key's own side */
    kt_read_choice choice;
    bool creates; /* a counter that is missing, as `initial` */
    uint64_t initial;
    unsigned wait_limit; /* see kt_handoff */

    bool done;
    kt_reply result;            /* once it is done; the owner takes it over */
    bool is_second_opinion;     /* it is a hit, after a miss at another replica */
    const kt_target *missed_at; /* that replica, unless it has a placeholder */
    kt_replica_op step;
    kt_handoff handoff; /* zero if the key has one side */

    kt_replica_set own;
    kt_replica_set other;
    kt_replica_set only_other; /* less the replicas that are the key's own too; may be empty */
    const kt_target *source;   /* that had the copy which was last fetched */
    bool moves_keys;
    bool is_in_command;      /* else the step is the task's own */
    unsigned creation_steps; /* odd while it adds the counter */
    char digits[KT_DECIMAL_SIZE];
} kt_key_op;

/* `other` is the key's replica set in the other pool of a handoff, or NULL. With `moves_keys`, a
 * read that hits there moves the key. */
void kt_key_op_locate(kt_key_op *op, const kt_replica_set *own, const kt_replica_set *other,
                      bool moves_keys);

/* Either does the task, or only moves the key to its own side; see kt_handoff_begin_move(). A read
 * that is done may begin again. */
void kt_key_op_begin(kt_key_op *op);
void kt_key_op_begin_move(kt_key_op *op, bool tries_fill);

/* Takes in a round's replies. */
void kt_key_op_absorb(kt_key_op *op);

/* A move can be given up before it reserves, and before it deletes the old copy. */
static inline bool kt_key_op_may_forgo_move(const kt_key_op *op)
{
    return op->handoff.stage == KT_MOVE_RESERVE || op->handoff.stage == KT_MOVE_TAKE;
}

/* Leaves out the next step. A move then ends, and the key stays where it is. */
void kt_key_op_skip(kt_key_op *op);

#endif
