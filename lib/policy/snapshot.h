/* A whole backlog as one record, which takes the place of a hint log that has grown long.
 *
 * Its id is that of the last miss, and its date that of the last doubt. The body has the outage and
 * the sizes of the doubts (see `summary` in snapshot.c), the doubts' memory, and then each hint:
 * its id, a byte of flags, a byte of length, and its key. */
#ifndef KT_POLICY_SNAPSHOT_H
#define KT_POLICY_SNAPSHOT_H

#include "policy/backlog.h"

/* `lineage` names the log's first file, and `predecessor` the one that this is made from. */
void kt_snapshot_write(kt_buffer *out, const kt_backlog *backlog, uint64_t lineage,
                       uint64_t predecessor, kt_moment now);

uint64_t kt_snapshot_predecessor(const kt_record *snapshot);

/* Puts the snapshot in the place of all that is not private. False if it makes no sense. */
bool kt_snapshot_restore(kt_backlog *backlog, const kt_record *snapshot, size_t memory,
                         kt_moment now);

#endif
