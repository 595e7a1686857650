/* Lets one operation of a process at a time write a replicated key. Two writes at once could reach
 * the replicas in different orders, and leave them different for good. */
#ifndef KT_ENGINE_KEY_LOCK_H
#define KT_ENGINE_KEY_LOCK_H

#include "base/lock.h"
#include "connection/waker.h"
#include "engine/key_table.h"

/* Starts zeroed. Threads share it. */
typedef struct kt_key_locks {
    unsigned epoch;
    size_t async_count; /* of the locks in the table */
    kt_key_table table;
} kt_key_locks;

typedef struct kt_key_lock {
    kt_key_entry entry;
    kt_waker *waker;
    pthread_t thread;
    bool is_async;
    atomic_bool is_held;
} kt_key_lock;

/* Joins the key's queue. Unless the lock is held at once, its waker is woken when it is. The caller
 * sets `waker` and `is_async`. Returns false, without joining, if a blocking call would wait for an
 * async handle that only its own thread can run. */
bool kt_key_lock_request(kt_key_locks *locks, kt_key_lock *lock, kt_span key);

/* Held or not. Only the next in the queue is woken. */
void kt_key_lock_release(kt_key_locks *locks, kt_key_lock *lock);

#endif
