#include "connection/waker.h"

#include <sys/eventfd.h>

void kt_waker_init(kt_waker *waker)
{
    atomic_init(&waker->woken, false);
    atomic_init(&waker->users, 0);
    waker->descriptor = -1;
    sem_init(&waker->semaphore, 0, 0);
}

void kt_wake(kt_waker *waker)
{
    if (atomic_exchange(&waker->woken, true))
        return;
    if (waker->descriptor >= 0)
        eventfd_write(waker->descriptor, 1);
    else
        sem_post(&waker->semaphore);
}

void kt_waker_wait(kt_waker *waker, kt_time deadline)
{
    struct timespec until = kt_timespec_of(deadline);
    sem_clockwait(&waker->semaphore, CLOCK_MONOTONIC, &until);
}
