/* One server's hint log: the file `ID.v1` in the hint folder, a series of records
 * (policy/record.h).
 *
 * A writer appends under a shared lock, and a reader takes none. A log that has grown long is
 * compacted under an exclusive lock: a file with one snapshot is renamed over it. Nothing is
 * synced, so a log outlives any process but not a loss of power.
 *
 * Functions return what those of hint_dir.h do. */
#ifndef KT_STORE_HINT_LOG_H
#define KT_STORE_HINT_LOG_H

#include "policy/replay.h"
#include "store/hint_dir.h"

typedef struct kt_hint_log {
    kt_hint_dir *dir;
    uint64_t server;         /* see kt_server_id() */
    size_t memory;           /* the hint-memory, which bounds the file too */
    uint64_t namespace_hash; /* see kt_replay */
} kt_hint_log;

/* The XXH3 of the address, with a host's name in lower case. */
uint64_t kt_server_id(const char *address);

/* Appends whole records, and rings the doorbell. */
int kt_hint_log_append(const kt_hint_log *log, kt_span records);

/* How far a log has been read. Starts zeroed. */
typedef struct kt_log_position {
    uint64_t file;    /* a hash of its first bytes; 0 if there is none */
    uint64_t lineage; /* that of the file which it was first compacted from */
    uint64_t offset;
} kt_log_position;

/* What follows a position. Starts zeroed; the caller clears `bytes`. */
typedef struct kt_log_tail {
    kt_log_position start;
    kt_buffer bytes;
    uint64_t skipped; /* after those, in a file too large to be ours */
    bool is_lost;     /* what was read before has been deleted or overwritten */
} kt_log_tail;

int kt_hint_log_read(const kt_hint_log *log, kt_log_position from, kt_log_tail *tail);

/* The same in two steps, for a reader that must not miss a record to a compaction. A log that is
 * missing leaves the file closed, and reads as empty. */
int kt_hint_log_open(const kt_hint_log *log, kt_open_file *file);
int kt_hint_log_read_file(const kt_hint_log *log, kt_open_file *file, kt_log_position from,
                          kt_log_tail *tail);

/* Brings a backlog up to date with the tail, and returns the new position. It does no I/O. */
kt_log_position kt_hint_log_replay(const kt_hint_log *log, const kt_log_tail *tail,
                                   kt_backlog *backlog, kt_health *health);

/* For a log that owed nothing when it had this size: shrinks it, if new processes would take long
 * to read it. */
void kt_hint_log_shrink(const kt_hint_log *log, uint64_t size);

/* For when all up to `paid` has been delivered, but the log has no room to say so. It is deleted
 * unless more has been missed, or else every new process would send the deletes again. */
void kt_hint_log_discard(const kt_hint_log *log, kt_log_position paid);

#endif
