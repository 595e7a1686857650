#include "engine/key_lock.h"

#include "hash/hash.h"

#include <string.h>

static kt_key_queues queues_of(kt_key_locks *locks)
{
    return (kt_key_queues){locks->buckets, KT_KEY_LOCK_BUCKETS};
}

static bool waits_for_own_thread(const kt_key_lock *lock)
{
    for (const kt_key_entry *entry = lock->entry.earlier; entry != NULL; entry = entry->earlier) {
        const kt_key_lock *earlier = (const kt_key_lock *)entry;
        if (earlier->is_async && pthread_equal(earlier->thread, lock->thread))
            return true;
    }
    return false;
}

bool kt_key_lock_request(kt_key_locks *locks, kt_key_lock *lock, kt_span key)
{
    lock->entry.hash = kt_xxh3(key.start, key.length, 0);
    lock->thread = pthread_self();
    kt_key_queues queues = queues_of(locks);
    kt_lock(locks);
    if (locks->epoch != kt_process_epoch()) { /* the parent's threads will never release theirs */
        memset(locks->buckets, 0, sizeof locks->buckets);
        locks->async_count = 0;
        locks->epoch = kt_process_epoch();
    }
    kt_key_queue_join(&queues, &lock->entry);
    atomic_store(&lock->is_held, lock->entry.earlier == NULL);
    bool is_futile = !lock->is_async && locks->async_count > 0 && waits_for_own_thread(lock);
    if (is_futile)
        kt_key_queue_leave(&queues, &lock->entry);
    locks->async_count += lock->is_async;
    kt_unlock(locks);
    return !is_futile;
}

void kt_key_lock_release(kt_key_locks *locks, kt_key_lock *lock)
{
    kt_key_queues queues = queues_of(locks);
    kt_lock(locks);
    kt_key_queue_leave(&queues, &lock->entry);
    locks->async_count -= lock->is_async;
    kt_key_lock *next = (kt_key_lock *)lock->entry.later;
    if (next != NULL && next->entry.earlier == NULL) {
        atomic_store(&next->is_held, true);
        kt_wake(next->waker);
    }
    kt_unlock(locks);
}
