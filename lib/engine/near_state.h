/* What the near cache keeps in an operation, and in a client. Both start zeroed. */
#ifndef KT_ENGINE_NEAR_STATE_H
#define KT_ENGINE_NEAR_STATE_H

#include "base/clock.h"

#include <stdatomic.h>

typedef enum __attribute__((packed)) kt_near_role {
    KT_NEAR_UNSEEN, /* it started while the process had no near cache */
    KT_NEAR_BYSTANDER,
    KT_NEAR_READER, /* its reply may be kept */
    KT_NEAR_WRITER
} kt_near_role;

/* How things stood when an operation began. */
typedef struct kt_near_ticket {
    kt_time began;
    uint64_t stamp; /* see near_writes.h */
} kt_near_ticket;

enum { KT_NEAR_STRIPES = 32, KT_NEAR_STRIPE_BYTES = 128 };

/* Threads count in separate cache lines, so that they do not slow each other down. */
typedef struct kt_near_counters {
    char padding[KT_NEAR_STRIPE_BYTES - 3 * sizeof(atomic_uint_least64_t)];
    atomic_uint_least64_t hits;
    atomic_uint_least64_t misses;
    atomic_uint_least64_t evictions;
} kt_near_counters;

typedef struct kt_near_state {
    _Atomic kt_time next_whole_call; /* see kt_near_shortcut() */
    kt_near_counters counters[KT_NEAR_STRIPES];
} kt_near_state;

#endif
