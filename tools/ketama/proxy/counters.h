/* What the proxy counts. Each thread has counters of its own, which any thread may read. */
#ifndef PROXY_COUNTERS_H
#define PROXY_COUNTERS_H

#include "wire/request.h"

typedef enum proxy_counter {
    PROXY_CONNECTIONS,
    PROXY_REJECTED_CONNECTIONS,
    PROXY_EVICTED_CONNECTIONS,
    PROXY_REQUESTS,
    PROXY_GETS,
    PROXY_SETS,
    PROXY_FLUSHES,
    PROXY_TOUCHES,
    PROXY_GET_HITS,
    PROXY_GET_MISSES,
    PROXY_DELETE_HITS,
    PROXY_DELETE_MISSES,
    PROXY_INCR_HITS,
    PROXY_INCR_MISSES,
    PROXY_DECR_HITS,
    PROXY_DECR_MISSES,
    PROXY_CAS_HITS,
    PROXY_CAS_MISSES,
    PROXY_CAS_CONFLICTS,
    PROXY_TOUCH_HITS,
    PROXY_TOUCH_MISSES,
    PROXY_TOO_LARGE,
    PROXY_NO_MEMORY,
    PROXY_CLIENT_ERRORS,
    PROXY_SERVER_ERRORS,
    PROXY_HIDDEN_ERRORS,
    PROXY_BYTES_READ,
    PROXY_BYTES_WRITTEN,
    PROXY_COUNTER_COUNT
} proxy_counter;

typedef struct proxy_counter_info {
    const char *name; /* in `stats`; memcached's own, where it has one */
    const char *metric;
    const char *help;
} proxy_counter_info;

extern const proxy_counter_info proxy_counter_infos[PROXY_COUNTER_COUNT];

/* Starts zeroed. */
typedef struct proxy_counters {
    atomic_uint_least64_t values[PROXY_COUNTER_COUNT];
} proxy_counters;

/* Only the counters' own thread adds, so that takes no locked instruction. */
static inline void proxy_count(proxy_counters *counters, proxy_counter counter, uint64_t more)
{
    atomic_uint_least64_t *value = &counters->values[counter];
    atomic_store_explicit(value, atomic_load_explicit(value, memory_order_relaxed) + more,
                          memory_order_relaxed);
}

void proxy_count_request(proxy_counters *counters, const wire_request *request,
                         const kt_reply *reply);

#endif
