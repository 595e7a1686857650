#include "engine/key_lock.h"

#include "hash/hash.h"

static void join(kt_key_locks *locks, kt_key_lock *lock)
{
    if (locks->epoch != kt_process_epoch()) { /* the parent's threads will never release theirs */
        kt_key_table_clear(&locks->table);
        locks->async_count = 0;
        locks->epoch = kt_process_epoch();
    }
    kt_key_table_join(&locks->table, &lock->entry);
    locks->async_count += lock->is_async;
}

static void leave(kt_key_locks *locks, kt_key_lock *lock)
{
    kt_key_table_leave(&locks->table, &lock->entry);
    locks->async_count -= lock->is_async;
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
