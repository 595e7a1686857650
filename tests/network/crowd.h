/* Threads that all make the same blocking call. */
#ifndef TEST_NETWORK_CROWD_H
#define TEST_NETWORK_CROWD_H

#include "callers.h"

typedef struct crowd crowd;

typedef struct tally {
    size_t failures;       /* a miss is none */
    ketama_status failure; /* one of them, or KETAMA_OK */
    uint64_t sum;          /* of the values that came back, read as numbers */
} tally;

/* The threads set out together, and each makes the call() `repeats` times. */
crowd *start_crowd(size_t threads, size_t repeats, const caller *shared, ketama_request request);

/* True until every thread has made its last call. */
bool crowd_is_calling(const crowd *group);

tally join_crowd(crowd *group);

#endif
