/* One command for one key on one replica set: the policy for replicas and failover.
 *
 *   read          one server, and the next on an error; with read-repair, on a miss too
 *   set, delete   every replica at once
 *   the rest      decided by the first healthy server, which the others then follow
 *   lease         won at the first healthy server, and then taken at the other replicas
 *
 * Every write also reaches the fallback: as a copy with a short TTL if a replica has failed, and
 * else as a delete. So the fallback never holds an old value for the next outage to serve.
 *
 * It goes in rounds. Told how the servers stand, it makes some attempts due, and is then told that
 * they have their replies. */
#ifndef KT_POLICY_REPLICA_OP_H
#define KT_POLICY_REPLICA_OP_H

#include "policy/round.h"

/* What the client knows of one server, for one key, just before a round. */
typedef struct kt_standing {
    kt_trust trust;
    bool down;
} kt_standing;

/* True if the reply leaves the server with what may be a stale item, now or later. */
bool kt_attempt_needs_hint(const kt_attempt *attempt);

/* True if it replaced an item that was suspect. */
bool kt_attempt_ends_hint(const kt_attempt *attempt);

/* Where a read would rather go, and what it makes of a miss. */
typedef struct kt_read_choice {
    const char *zone; /* may be NULL */
    bool decisive;    /* to the server that decides a cas */
    bool spread;      /* the key is hot: to the replica that `chance` picks */
    uint32_t chance;
    bool asks_all;   /* a read or a touch that misses goes on to the other replicas */
    bool is_guarded; /* a conditional command must not take a placeholder for an item */
} kt_read_choice;

/* The command's key is the set's. */
void kt_replica_op_begin(kt_replica_op *op, const kt_replica_set *set, const kt_command *command,
                         const kt_read_choice *choice);

/* Gives the TTL of `copy`, a set, to each replica that holds the same value, and deletes any other
 * value. `replicas_done` more have the TTL already, and count toward the quorum. */
void kt_replica_op_begin_renewal(kt_replica_op *op, const kt_replica_set *set,
                                 const kt_command *copy, size_t replicas_done);

/* For these commands, which say in `lease` what they have won, or act on it:
 *
 *   KT_LEASE    the reply is the decider's
 *   KT_RESERVE  a placeholder at each replica that has nothing
 *   KT_SET      fills the lease; KETAMA_EXISTS if it was cancelled at any server
 *   KT_DELETE   gives back its placeholders, with the same result */
void kt_replica_op_begin_lease(kt_replica_op *op, const kt_replica_set *set,
                               const kt_command *command, kt_lease *lease);

/* Makes the next round's attempts due, given a standing for each server of the set. Returns true if
 * it will need time afterwards, should they time out. */
bool kt_replica_op_plan(kt_replica_op *op, const kt_standing *standings);

/* Takes in their replies. Returns true if it is done. */
bool kt_replica_op_absorb(kt_replica_op *op);

#endif
