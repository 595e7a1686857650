/* How one thread tells an engine on another that what it waits for may have happened. */
#ifndef KT_CONNECTION_WAKER_H
#define KT_CONNECTION_WAKER_H

#include "base/lock.h"

typedef struct kt_waker {
    atomic_bool woken; /* the engine clears it */
    int descriptor;    /* an eventfd to make readable, or -1 */
    pthread_mutex_t mutex;
    kt_condition *condition; /* NULL unless the engine is waiting */
} kt_waker;

#define KT_WAKER_INITIALIZER                                 \
    {                                                        \
        .descriptor = -1, .mutex = PTHREAD_MUTEX_INITIALIZER \
    }

/* Call it under the kt_lock() that the engine will take to see what happened. That keeps the waker
 * alive, and fork() away. */
void kt_wake(kt_waker *waker);

/* For a waker without a descriptor. Returns once it is woken, or at `deadline`. */
void kt_waker_wait(kt_waker *waker, kt_time deadline);

#endif
