#include "engine/key_lock.h"

#include "hash/hash.h"

#include <string.h>

static kt_key_queues queues_of(kt_key_locks *locks)
{
    return (kt_key_queues){locks->buckets, KT_KEY_LOCK_BUCKETS};
}

void kt_key_lock_request(kt_key_locks *locks, kt_key_lock *lock, kt_span key, kt_waker *waker)
{
    lock->entry.hash = kt_xxh3(key.start, key.length, 0);
    lock->waker = waker;
    kt_key_queues queues = queues_of(locks);
    kt_lock(locks);
    if (locks->epoch != kt_process_epoch()) { /* the parent's threads will never release theirs */
        memset(locks->buckets, 0, sizeof locks->buckets);
        locks->epoch = kt_process_epoch();
    }
    kt_key_queue_join(&queues, &lock->entry);
    atomic_store(&lock->is_held, lock->entry.earlier == NULL);
    kt_unlock(locks);
}

void kt_key_lock_release(kt_key_locks *locks, kt_key_lock *lock)
{
    kt_key_queues queues = queues_of(locks);
    kt_lock(locks);
    kt_key_queue_leave(&queues, &lock->entry);
    kt_key_lock *next = (kt_key_lock *)lock->entry.later;
    if (next != NULL && next->entry.earlier == NULL) {
        atomic_store(&next->is_held, true);
        kt_wake(next->waker);
    }
    kt_unlock(locks);
}
