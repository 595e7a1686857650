/* How one thread tells an engine on another that what it waits for may have happened. */
#ifndef KT_CONNECTION_WAKER_H
#define KT_CONNECTION_WAKER_H

#include "base/clock.h"

#include <semaphore.h>
#include <stdatomic.h>

typedef struct kt_waker {
    atomic_bool woken; /* the engine clears it */
    int descriptor;    /* an eventfd to make readable, or -1 */
    sem_t semaphore;   /* if there is none */
    atomic_uint users; /* helpers that are yet to wake it */
} kt_waker;

void kt_waker_init(kt_waker *waker);

/* The waker must outlast the call. So make it as one of its `users`, or under a lock that the
 * engine will take before it ends. */
void kt_wake(kt_waker *waker);

/* For a waker without a descriptor. Returns once it is woken, at `deadline`, or sooner. */
void kt_waker_wait(kt_waker *waker, kt_time deadline);

#endif
