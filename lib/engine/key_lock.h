/* Lets one operation of a process at a time write a replicated key. Two writes at once could reach
 * the replicas in different orders, and leave them different for good. */
#ifndef KT_ENGINE_KEY_LOCK_H
#define KT_ENGINE_KEY_LOCK_H

#include "connection/waker.h"
#include "engine/key_queue.h"

enum { KT_KEY_LOCK_BUCKETS = 1024 };

/* Starts zeroed. Threads share it. */
typedef struct kt_key_locks {
    unsigned epoch;
    kt_key_entry *buckets[KT_KEY_LOCK_BUCKETS];
} kt_key_locks;

typedef struct kt_key_lock {
    kt_key_entry entry;
    kt_waker *waker;
    atomic_bool is_held;
} kt_key_lock;

/* Joins the key's queue. Unless the lock is held at once, `waker` is woken when it is. */
void kt_key_lock_request(kt_key_locks *locks, kt_key_lock *lock, kt_span key, kt_waker *waker);

/* Held or not. Only the next in the queue is woken. */
void kt_key_lock_release(kt_key_locks *locks, kt_key_lock *lock);

#endif
