/* Bringing a backlog up to date with a hint log. Processes that have read the same records agree,
 * but for what is private to each. */
#ifndef KT_POLICY_REPLAY_H
#define KT_POLICY_REPLAY_H

#include "policy/backlog.h"

typedef struct kt_replay {
    kt_backlog *backlog;
    kt_health *health;
    size_t memory;           /* the reader's hint-memory */
    uint64_t namespace_hash; /* and its namespace, which stands for that of a damaged record */
    kt_moment now;
} kt_replay;

/* Takes in `records`, which begin at `offset` in the log. Returns how many bytes it is done with.
 */
size_t kt_replay_records(const kt_replay *replay, kt_span records, uint64_t offset);

/* The bytes at `offset` are no record, and may have been hints for any key. */
void kt_replay_damage(const kt_replay *replay, uint64_t offset);

/* The log was lost, so no other process knows what the backlog holds. */
void kt_replay_lose_log(kt_backlog *backlog);

#endif
