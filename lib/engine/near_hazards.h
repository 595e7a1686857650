/* Hazard pointers: a thread that reads an object without a lock says so here first, and nobody
 * frees the object meanwhile. Each thread writes a cache line of its own, so readers of one hot
 * object do not slow each other down. */
#ifndef KT_ENGINE_NEAR_HAZARDS_H
#define KT_ENGINE_NEAR_HAZARDS_H

#include "base/common.h"

#include <stdatomic.h>

typedef _Atomic(const void *) kt_hazard;

/* Call it before the rest. */
void kt_hazards_set_up(void);

/* Threads get these in turn, from 1 on. */
unsigned kt_thread_number(void);

/* The caller then checks that the object is still where it found it. NULL if too many threads are
 * reading at this moment. */
kt_hazard *kt_hazard_take(const void *object);

static inline void kt_hazard_release(kt_hazard *hazard)
{
    atomic_store_explicit(hazard, NULL, memory_order_release);
}

/* Once it is false of an object that can no longer be found, that object may be freed. */
bool kt_hazard_is_on(const void *object);

#endif
