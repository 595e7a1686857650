/* Hinted invalidation: a server that missed writes is not believed about their keys, and is owed a
 * delete for each when it answers again.
 *
 * If the hints overflow, their keys become doubts, which take little memory but cannot be listed.
 * Such a key is believed again once this client has replaced it there, or a review ends all the
 * doubts. Cas values cannot tell which items are newer than the outage: before 1.6.24 the server
 * gives new ones to items that it moves in memory, and from 1.6.27 any client can choose one.
 *
 * The processes of a host tell each other of all this by records, which replay.h takes in. Where a
 * function here has `news`, it adds to that what the others should hear. */
#ifndef KT_POLICY_BACKLOG_H
#define KT_POLICY_BACKLOG_H

#include "policy/doubts.h"
#include "policy/health.h"
#include "policy/hints.h"
#include "policy/record.h"
#include "policy/review.h"

/* A server that wakes applies what was waiting in its sockets within this time. */
#define KT_SETTLING_TIME (250 * KT_MILLISECOND)

#define KT_REVIEW_GAP (2 * KT_SECOND)

/* What this client knows one server to have missed. Starts zeroed. The owner locks it. */
typedef struct kt_backlog {
    kt_hints hints;
    uint64_t sequence; /* counts missed writes */
    uint32_t last_id;  /* of the last that has a record */
    kt_time last_doubt;
    kt_time answering_since; /* as any process has seen it since then; 0 if none has */
    int64_t overdue_writes;  /* that timed out on connections which are still open */
    kt_doubts doubts;
    kt_outage outage;
    uint64_t overflows;
    uint64_t reviewed_connects;
    kt_time next_review;
} kt_backlog;

/* How far a server could be believed about one key, just before a command was sent to it. */
typedef struct kt_trust {
    uint64_t sequence;
    bool suspect; /* what it holds may be stale */
    bool settled; /* no write that timed out can still be applied */
} kt_trust;

static inline bool kt_backlog_is_empty(const kt_backlog *backlog)
{
    return backlog->hints.count == 0 && !backlog->doubts.any;
}

/* All of a kt_trust but `suspect`. */
kt_trust kt_backlog_trust(const kt_backlog *backlog, const kt_health *health, kt_time now);

bool kt_backlog_suspects(kt_backlog *backlog, kt_span key);

/* The record of a write that the server missed, or may apply late. It has no id yet. */
kt_record kt_record_of_miss(const kt_routed_request *write, kt_time date);

/* Takes in such a record. One that has no id makes a private hint. `memory` is the hint-memory. */
void kt_backlog_add(kt_backlog *backlog, const kt_record *miss, size_t memory, kt_moment now);

/* The same for a key alone, whose outage is known already. */
void kt_backlog_add_key(kt_backlog *backlog, kt_span key, kt_hint_traits traits, size_t memory,
                        kt_moment missed);

/* The server may have missed a write of any key. */
void kt_backlog_add_all(kt_backlog *backlog, uint32_t id, uint64_t namespace_hash, size_t memory,
                        kt_moment now);

void kt_outage_note_namespace(kt_outage *outage, uint64_t hash);

/* A write that was sent under `trust` has replaced the key's item. */
void kt_backlog_remove(kt_backlog *backlog, kt_span key, kt_trust trust, kt_buffer *news);

/* A process may not live to see the server settle. So the first to have an answer says when. */
void kt_backlog_note_answer(kt_backlog *backlog, const kt_health *health, kt_moment now,
                            kt_buffer *news);

/* When writes that timed out can no longer be applied; KT_NEVER if that is not known yet. */
kt_time kt_backlog_settles_at(const kt_backlog *backlog, const kt_health *health);

/* True if something is owed that the hint log does not have. */
bool kt_backlog_has_private(const kt_backlog *backlog);

/* So many more writes are overdue, or fewer. */
void kt_backlog_count_overdue(kt_backlog *backlog, int64_t change, kt_time now);

static inline bool kt_hint_is_due(const kt_hint *hint, kt_trust trust)
{
    return trust.settled || !hint->in_doubt;
}

bool kt_backlog_has_deletes_due(const kt_backlog *backlog, const kt_health *health, kt_time now);

/* `connects` counts the connections made so far, since a new one may be to a new run of the server.
 * An `urgent` review is for a command that would delete a suspect item. */
bool kt_backlog_is_review_due(const kt_backlog *backlog, const kt_health *health, uint64_t connects,
                              bool urgent, kt_time now);

/* `connects` is as it was when the review began. */
void kt_backlog_take_review(kt_backlog *backlog, const kt_review *review, uint64_t connects,
                            kt_time now, kt_buffer *news);

/* Takes in what a review of the present doubts has found, in any process. */
void kt_backlog_take_findings(kt_backlog *backlog, const kt_findings *found);

void kt_backlog_clear(kt_backlog *backlog);

#endif
