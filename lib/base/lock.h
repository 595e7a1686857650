/* Locks that survive fork().
 *
 * An object is locked by its address, through one table of mutexes for the whole process. fork()
 * takes them all, so a child never inherits a held lock or a half-changed object. In return a
 * thread holds one lock at a time, briefly, and does no I/O under it. */
#ifndef KT_BASE_LOCK_H
#define KT_BASE_LOCK_H

#include "base/clock.h"

#include <pthread.h>
#include <stdatomic.h>

KT_SHARED void kt_lock(const void *object);
KT_SHARED void kt_unlock(const void *object);

/* Between these, fork() waits. They are for calls into OpenSSL, whose own locks a child would
 * inherit held. Many threads may be inside; none may wait there, take a lock above, or enter twice.
 */
KT_SHARED void kt_hold_forks(void);
KT_SHARED void kt_allow_forks(void);

/* Between these, pthread_cancel() waits, so that it cannot strand a lock or a descriptor. They may
 * nest: give the second what the first returned. */
static inline int kt_hold_cancellation(void)
{
    int former = PTHREAD_CANCEL_ENABLE;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &former);
    return former;
}

static inline void kt_allow_cancellation(int former)
{
    int held = PTHREAD_CANCEL_DISABLE;
    pthread_setcancelstate(former, &held);
}

/* Never 0, and larger in a forked child than in its parent. */
KT_SHARED unsigned kt_process_epoch(void);

/* Numbers threads in the order that they first ask, for spreading them over stripes of a counter.
 * Each source file has its own numbering. */
static inline unsigned kt_thread_number(void)
{
    static atomic_uint threads_seen;
    static _Thread_local unsigned number;
    if (number == 0)
        number = atomic_fetch_add(&threads_seen, 1) + 1;
    return number;
}

/* The right to do something slow, one thread at a time. Zero is free. A lock that another thread
 * held at a fork is free in the child. */
typedef atomic_uint kt_try_lock;

KT_SHARED bool kt_try_lock_take(kt_try_lock *try_lock);

/* Takes it, however long that takes. */
static inline void kt_try_lock_wait(kt_try_lock *try_lock)
{
    while (!kt_try_lock_take(try_lock))
        kt_sleep(100 * KT_MICROSECOND);
}

static inline void kt_try_lock_release(kt_try_lock *try_lock)
{
    atomic_store(try_lock, 0);
}

#endif
