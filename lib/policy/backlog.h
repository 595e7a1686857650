/* Hinted invalidation: a server that missed writes is not believed about their keys, and is owed a
 * delete for each when it answers again.
 *
 * If the hints overflow, their keys become doubts, which take little memory but cannot be listed.
 * Such a key is believed again once this client has replaced it there, or a review ends all the
 * doubts. Cas values cannot tell which items are newer than the outage: before 1.6.24 the server
 * gives new ones to items that it moves in memory, and from 1.6.27 any client can choose one. */
#ifndef KT_POLICY_BACKLOG_H
#define KT_POLICY_BACKLOG_H

#include "policy/doubts.h"
#include "policy/health.h"
#include "policy/hints.h"
#include "policy/review.h"

/* A server that wakes applies what was waiting in its sockets within this time. */
#define KT_SETTLING_TIME (250 * KT_MILLISECOND)

#define KT_REVIEW_GAP (2 * KT_SECOND)

/* What this client knows one server to have missed. Starts zeroed. The owner locks it. */
typedef struct kt_backlog {
    kt_hints hints;
    uint64_t sequence; /* counts missed writes */
    kt_time last_doubt;
    int64_t overdue_writes; /* that timed out on connections which are still open */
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

/* The server missed this write, or may apply it late. */
void kt_backlog_add(kt_backlog *backlog, const kt_routed_request *write, kt_moment now);

/* A write that was sent under `trust` has replaced the key's item. */
void kt_backlog_remove(kt_backlog *backlog, kt_span key, kt_trust trust);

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
                            kt_time now);

void kt_backlog_clear(kt_backlog *backlog);

#endif
