/* Read-copy-update: a value that many threads read while one replaces it.
 *
 * Readers take no lock and, being counted in separate cache lines, do not slow each other down.
 * The writer does not wait for them: a replaced value is destroyed when its last reader leaves. */
#ifndef KT_BASE_RCU_H
#define KT_BASE_RCU_H

#include "base/common.h"

#include <stdatomic.h>

typedef struct kt_edition kt_edition;

/* Starts zeroed but for `destroy`. */
typedef struct kt_rcu {
    void (*destroy)(void *value);
    _Atomic(kt_edition *) current;
    kt_edition *editions; /* every one made; under its lock */
    uint64_t published;   /* how many values; likewise */
    atomic_uint epoch;    /* of the process whose readers are counted */
} kt_rcu;

/* A reader's hold on a value. */
typedef struct kt_rcu_ref {
    void *value;
    kt_edition *edition;
    atomic_size_t *readers;
} kt_rcu_ref;

/* Takes over `value`, unless memory runs out. One writer at a time. */
bool kt_rcu_publish(kt_rcu *rcu, void *value);

/* The current value, valid until kt_rcu_leave(). One must have been published. */
KT_SHARED kt_rcu_ref kt_rcu_enter(kt_rcu *rcu);
KT_SHARED void kt_rcu_leave(kt_rcu *rcu, kt_rcu_ref ref);

/* Lets so many more copies of `ref` leave. */
static inline void kt_rcu_share(kt_rcu_ref ref, size_t more)
{
    atomic_fetch_add(ref.readers, more);
}

/* Leaves without destroying anything. Returns true if the value has been replaced; then
 * kt_rcu_collect() must follow, on any thread. */
static inline bool kt_rcu_leave_lazily(kt_rcu *rcu, kt_rcu_ref ref)
{
    atomic_fetch_sub(ref.readers, 1);
    return ref.edition != atomic_load(&rcu->current);
}

KT_SHARED void kt_rcu_collect(kt_rcu *rcu);

/* Applies `read`, under its lock, to the oldest value that is current or has a reader. */
KT_SHARED uint64_t kt_rcu_read_oldest(kt_rcu *rcu, uint64_t (*read)(const void *value));

/* Destroys every value. No reader may be left. */
void kt_rcu_clear(kt_rcu *rcu);

#endif
