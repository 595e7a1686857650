/* What a client counts of its own, beside each server's counters. <ketama/stats.h> describes them.
 */
#ifndef KT_ENGINE_COUNTERS_H
#define KT_ENGINE_COUNTERS_H

#include <stdatomic.h>

typedef enum kt_counter {
    KT_FALLBACK_HITS,
    KT_KEYS_MOVED,
    KT_LOADS,
    KT_FAILED_LOADS,
    KT_SHARED_LOADS,
    KT_REFRESHES,
    KT_CANCELLED_FILLS,
    KT_LEASES_WON,
    KT_LEASE_WAITS,
    KT_LEASE_TIMEOUTS,
    KT_SHARED_GETS,
    KT_REPAIR_HITS,
    KT_REPAIRS,
    KT_DROPPED_REPAIRS,
    KT_COUNTER_COUNT
} kt_counter;

/* Starts zeroed. Threads share it. */
typedef struct kt_counters {
    atomic_uint_least64_t each[KT_COUNTER_COUNT];
} kt_counters;

static inline void kt_count(kt_counters *counters, kt_counter counter)
{
    atomic_fetch_add_explicit(&counters->each[counter], 1, memory_order_relaxed);
}

#endif
