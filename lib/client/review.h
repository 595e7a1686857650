/* Finds out whether a server whose hints overflowed can still hold stale items. It cannot if it is
 * empty, has restarted without its items, or has been swept. */
#ifndef KT_CLIENT_REVIEW_H
#define KT_CLIENT_REVIEW_H

#include "client/dispatch.h"

typedef struct kt_review {
    bool clean;
    bool has_floor; /* from after the outage; see marks.h */
    bool gives_no_stats;
    kt_server_run run;
} kt_review;

/* Unless the server is clean, leaves a floor there: a new one if it is just back, or has none. */
kt_review kt_review_server(const kt_target *target, const kt_outage *outage, kt_time deadline);

#endif
