/* Finds out whether a server whose hints overflowed can still hold stale items. It cannot if it is
 * empty, has restarted without its items, or has been swept. Unless it is clean, the review leaves
 * a floor there: a new one if the server is just back, or has none. */
#ifndef KT_POLICY_REVIEW_H
#define KT_POLICY_REVIEW_H

#include "policy/marks.h"

/* One run of a server, from a start with no items to its end. */
typedef struct kt_server_run {
    uint64_t started; /* by its own clock, in seconds; 0 if unknown */
    uint64_t process;
    bool young; /* so another run could yet start in the same second */
} kt_server_run;

enum { KT_NAMESPACE_LIMIT = 16 };

/* What a review goes by. */
typedef struct kt_outage {
    bool overflowed;   /* missed writes become doubts, until the server is back and has a floor */
    bool late_writes;  /* one of them was sent, and may yet be applied */
    bool eludes_sweep; /* one had a routing key, so a sweep may have skipped it */
    bool gives_no_stats;
    bool is_private; /* the hint log lacks some of the doubts, so only this process can end them */
    kt_moment last_missed;
    uint32_t last_id;       /* of that write's record */
    kt_server_run run;      /* that the doubts are about */
    size_t namespace_count; /* of the missed writes; past the limit, no sweep ends the doubts */
    uint64_t namespaces[KT_NAMESPACE_LIMIT];
} kt_outage;

/* What a review found. */
typedef struct kt_findings {
    bool clean;
    bool has_floor; /* from after the outage; see marks.h */
    kt_server_run run;
} kt_findings;

typedef enum kt_review_stage {
    KT_READ_MARKS,
    KT_READ_STATS,
    KT_WRITE_FLOOR,
    KT_RECOUNT,
    KT_DELETE_FLOOR,
    KT_REVIEW_DONE
} kt_review_stage;

typedef struct kt_review {
    kt_review_stage stage;
    kt_routed_request requests[KT_NAMESPACE_LIMIT + 1]; /* the stage's, for the owner to send */
    size_t count;

    kt_findings found;
    bool gives_no_stats;

    const kt_target *target;
    kt_outage outage;
    bool seemed_empty;
    kt_mark swept_keys[KT_NAMESPACE_LIMIT];
} kt_review;

void kt_review_begin(kt_review *review, const kt_target *target, const kt_outage *outage);

/* Takes in the requests' replies, and clears them. */
void kt_review_advance(kt_review *review, kt_time now);

#endif
