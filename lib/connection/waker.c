#include "connection/waker.h"

#include <sys/eventfd.h>

void kt_wake(kt_waker *waker)
{
    if (atomic_exchange(&waker->woken, true))
        return;
    if (waker->descriptor >= 0) {
        eventfd_write(waker->descriptor, 1);
        return;
    }
    pthread_mutex_lock(&waker->mutex);
    if (waker->condition != NULL)
        kt_condition_signal(waker->condition);
    pthread_mutex_unlock(&waker->mutex);
}

void kt_waker_wait(kt_waker *waker, kt_time deadline)
{
    kt_condition condition;
    kt_condition_init(&condition);
    struct timespec until = kt_timespec_of(deadline);
    pthread_mutex_lock(&waker->mutex);
    waker->condition = &condition;
    while (!atomic_load(&waker->woken) &&
           pthread_cond_timedwait(&condition, &waker->mutex, &until) == 0)
        continue;
    waker->condition = NULL;
    pthread_mutex_unlock(&waker->mutex);
    kt_condition_clear(&condition);
}
