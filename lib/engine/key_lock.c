#include "engine/key_lock.h"

#include "hash/hash.h"

#include <stdlib.h>
#include <string.h>

enum { GROWTH = 8 };

static kt_key_queues queues_of(kt_key_locks *locks)
{
    return locks->grown.buckets != NULL ? locks->grown
                                        : (kt_key_queues){locks->buckets, KT_KEY_LOCK_BUCKETS};
}

static void free_grown(kt_key_locks *locks)
{
    free(locks->grown.buckets);
    locks->grown.buckets = NULL;
}

/* Without memory the chains just grow longer. */
static void grow_if_full(kt_key_locks *locks)
{
    kt_key_queues queues = queues_of(locks);
    kt_key_queues larger = {.bucket_count = GROWTH * queues.bucket_count};
    if (locks->count != 2 * queues.bucket_count ||
        (larger.buckets = calloc(larger.bucket_count, sizeof *larger.buckets)) == NULL)
        return;
    kt_key_queues_move(&queues, &larger);
    free_grown(locks);
    locks->grown = larger;
}

static void join(kt_key_locks *locks, kt_key_lock *lock)
{
    if (locks->epoch != kt_process_epoch()) { /* the parent's threads will never release theirs */
        free_grown(locks);
        memset(locks->buckets, 0, sizeof locks->buckets);
        locks->count = locks->async_count = 0;
        locks->epoch = kt_process_epoch();
    }
    grow_if_full(locks);
    kt_key_queues queues = queues_of(locks);
    kt_key_queue_join(&queues, &lock->entry);
    locks->count++;
    locks->async_count += lock->is_async;
}

static void leave(kt_key_locks *locks, kt_key_lock *lock)
{
    kt_key_queues queues = queues_of(locks);
    kt_key_queue_leave(&queues, &lock->entry);
    locks->async_count -= lock->is_async;
    if (--locks->count == 0)
        free_grown(locks);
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
    kt_lock(locks);
    join(locks, lock);
    atomic_store(&lock->is_held, lock->entry.earlier == NULL);
    bool is_futile = !lock->is_async && locks->async_count > 0 && waits_for_own_thread(lock);
    if (is_futile)
        leave(locks, lock);
    kt_unlock(locks);
    return !is_futile;
}

void kt_key_lock_release(kt_key_locks *locks, kt_key_lock *lock)
{
    kt_lock(locks);
    leave(locks, lock);
    kt_key_lock *next = (kt_key_lock *)lock->entry.later;
    if (next != NULL && next->entry.earlier == NULL) {
        atomic_store(&next->is_held, true);
        kt_wake(next->waker);
    }
    kt_unlock(locks);
}
