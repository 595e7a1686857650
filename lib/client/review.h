/* Finds out whether a server whose hints overflowed can still hold stale items. It cannot if it is
 * empty, has restarted without its items, or has been swept. */
#ifndef KT_CLIENT_REVIEW_H
#define KT_CLIENT_REVIEW_H

#include "client/dispatch.h"

typedef struct kt_review {
    bool clean;
    bool marked;  /* it has taken the floor; see marks.h */
    bool hung_up; /* on `stats` alone, as a proxy may */
    kt_server_run run;
} kt_review;

/* When the server has just come back. Unless it is clean, leaves the floor there. */
kt_review kt_review_return(const kt_target *target, kt_time deadline);

/* Later on. `known` is the run that an earlier review found. */
kt_review kt_review_again(const kt_target *target, kt_server_run known, kt_time deadline);

#endif
