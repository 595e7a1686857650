/* One command for a key that has two sides, its own replica set and the other pool's, while a pool
 * changes.
 *
 * A fleet never changes its file at one instant, so some clients take the old set for the key's
 * own and some the new. These steps keep any mix of them, and of moves, from serving an old value:
 *
 *   read         own; on a miss, other; and own again if the key may have moved there meanwhile
 *   set          delete other, set own, delete other again
 *   delete       own, other, own again
 *   conditional  find the first live copy, act on it by cas, delete the other side; if the copy
 *                is at own, delete other before acting too
 *   touch        find the first live copy, write it again by cas, then every other copy by its own
 *   move         read other, put a placeholder at own, delete other by cas, fill own by cas
 *
 * Between a move's delete and its fill the value is on no server. A command that finds only the
 * placeholder waits for the fill, or a read would miss and a conditional command would lose the
 * key.
 *
 * Where a server's refusal of a store would cost the value, a trial comes first: the same store,
 * with a cas that cannot match. An item that another client has invalidated is neither moved nor
 * touched, since that would make it look fresh.
 *
 * A handoff does no I/O: it names its next step and is given the reply. */
#ifndef KT_POLICY_HANDOFF_H
#define KT_POLICY_HANDOFF_H

#include "protocol/request.h"

/* Seconds. Long enough to finish a move, and what migrate must outwait. */
enum { KT_PLACEHOLDER_TTL = 3 };

/* For a reply with a TTL. A lease or a repair lasts longer, and no move will fill it; but in its
 * last seconds it is taken for a move. */
static inline bool kt_is_moves_placeholder(const kt_reply *reply)
{
    return reply->placeholder && reply->ttl > 0 && reply->ttl <= KT_PLACEHOLDER_TTL;
}

typedef enum kt_side { KT_OWN, KT_OTHER } kt_side;

/* Which of a side's servers a step is for, if it has replicas. */
typedef enum kt_aim {
    KT_AT_REPLICA_SET, /* as for any command */
    KT_AT_SOURCE,      /* the one that had the copy which was fetched */
    KT_AT_SUCCESSOR,   /* the one that takes it over from the source */
    KT_AT_THE_REST     /* all but the source; the command is for kt_replica_op_begin_renewal() */
} kt_aim;

typedef struct kt_step {
    kt_side side;
    kt_command command; /* but for its key, which is the side's */
    kt_aim aim;
    bool decisive; /* a read whose cas will be used */
} kt_step;

typedef enum kt_move_outcome {
    KT_NOT_MOVED, /* no move was tried, or the key was gone, or a server failed */
    KT_MOVED,
    KT_SUPERSEDED, /* own had a newer value, so the other copy was only deleted */
    KT_CONTESTED,  /* a write or another move got in the way; the copy may still be there */
    KT_LOST,       /* own failed after the other copy was deleted */
} kt_move_outcome;

typedef enum kt_handoff_stage {
    KT_READ_OWN,
    KT_READ_OTHER,
    KT_READ_OWN_AGAIN,
    KT_WRITE_CLEAR_OTHER,
    KT_WRITE_OWN,
    KT_WRITE_CLEAR_OTHER_AGAIN,
    KT_DELETE_OWN,
    KT_DELETE_OTHER,
    KT_DELETE_OWN_AGAIN,
    KT_FIND_OWN,
    KT_FIND_OTHER,
    KT_FIND_OWN_AGAIN,
    KT_CANCEL_MOVE,
    KT_ABSENT_OWN,
    KT_ABSENT_OTHER,
    KT_ACT_CLEAR_FIRST,
    KT_ACT_TRIAL,
    KT_ACT,
    KT_ACT_CLEAR,
    KT_TOUCH_TRIAL,
    KT_TOUCH_SOURCE,
    KT_TOUCH_OWN,
    KT_TOUCH_OTHER,
    KT_MOVE_RESERVE,
    KT_MOVE_TRIAL,
    KT_MOVE_TAKE,
    KT_MOVE_FILL,
    KT_MOVE_UNDO,
    KT_MOVE_DISCARD,
    KT_HANDOFF_DONE
} kt_handoff_stage;

typedef struct kt_handoff {
    kt_handoff_stage stage;
    kt_reply result; /* once it is done; the owner takes it over */
    bool fallback_hit;
    kt_move_outcome move;
    kt_reply move_failure; /* KETAMA_OK unless a server failed the move, which fails no read */

    kt_command command;
    bool moves_keys;
    bool tries_fill; /* the owner sets it if the key's own side may have no room */
    /* The owner sets it if a replica that decides nothing may hold a lease, or a copy for read
     * repair to bring back. A write that finds no key must end those. */
    bool clears_followers;
    bool only_moves;
    unsigned wait_limit; /* the owner sets it */
    unsigned waits;      /* for a move; each time that it grows, pause before the next step */
    unsigned tries;
    kt_side found_at; /* the side of the copy in `result` */
    kt_side placeholder_at;
    uint64_t placeholder_cas; /* 0 for none */
    bool has_met_move;        /* that placeholder is a move's */
} kt_handoff;

/* With `moves_keys`, a read that hits at the other side moves the key. */
void kt_handoff_begin(kt_handoff *handoff, const kt_command *command, bool moves_keys);

/* Only moves the key. The result is the read of the other side. */
void kt_handoff_begin_move(kt_handoff *handoff);

static inline bool kt_handoff_done(const kt_handoff *handoff)
{
    return handoff->stage == KT_HANDOFF_DONE;
}

kt_step kt_handoff_step(const kt_handoff *handoff);

/* Takes over the reply to that step. */
void kt_handoff_advance(kt_handoff *handoff, kt_reply reply);

/* Instead, if the step has no server to go to. A move then leaves the key where it is. */
void kt_handoff_skip(kt_handoff *handoff);

#endif
