#include "engine/helper.h"

#include "base/signals.h"

enum { STACK_SIZE = 1 << 20 };

static void *run(void *context)
{
    kt_helper *helper = context;
    kt_waker *waker = helper->waker;
    helper->work(helper);
    /* Once it is done, its owner may free it. */
    if (atomic_exchange(&helper->state, KT_WORK_DONE) == KT_ABANDONED) {
        helper->discard(helper);
        return NULL;
    }
    kt_wake(waker);
    atomic_fetch_sub(&waker->users, 1);
    return NULL;
}

bool kt_helper_start(kt_helper *helper)
{
    atomic_store(&helper->state, KT_AT_WORK);
    atomic_fetch_add(&helper->waker->users, 1);
    pthread_attr_t small;
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, STACK_SIZE);
    sigset_t mask = kt_block_signals();
    /* A program's thread-local storage may not fit in a small stack. */
    bool started = pthread_create(&helper->thread, &small, run, helper) == 0 ||
                   pthread_create(&helper->thread, NULL, run, helper) == 0;
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    pthread_attr_destroy(&small);
    if (!started)
        atomic_fetch_sub(&helper->waker->users, 1);
    return started;
}

void kt_helper_join(kt_helper *helper)
{
    pthread_join(helper->thread, NULL);
}

void kt_helper_dismiss(kt_helper *helper)
{
    pthread_detach(helper->thread);
}

void kt_helper_abandon(kt_helper *helper)
{
    kt_waker *waker = helper->waker;
    pthread_detach(helper->thread);
    if (atomic_exchange(&helper->state, KT_ABANDONED) == KT_WORK_DONE)
        helper->discard(helper);
    else
        atomic_fetch_sub(&waker->users, 1);
}

void kt_helpers_await(kt_waker *waker)
{
    while (atomic_load(&waker->users) > 0)
        kt_sleep(50 * KT_MICROSECOND);
}
