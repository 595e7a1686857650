#include "engine/helper.h"

#include "transport/libmemcached.h"

enum { STACK_SIZE = 1 << 20 };

static void *run(void *context)
{
    kt_helper *helper = context;
    helper->work(helper);
    kt_lock(helper);
    helper->is_done = true;
    bool is_abandoned = helper->is_abandoned;
    if (!is_abandoned)
        kt_wake(helper->waker);
    kt_unlock(helper);
    if (is_abandoned)
        helper->discard(helper);
    return NULL;
}

bool kt_helper_start(kt_helper *helper)
{
    helper->is_done = helper->is_abandoned = false;
    pthread_attr_t small;
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, STACK_SIZE);
    sigset_t mask = kt_block_signals();
    /* A program's thread-local storage may not fit in a small stack. */
    bool started = pthread_create(&helper->thread, &small, run, helper) == 0 ||
                   pthread_create(&helper->thread, NULL, run, helper) == 0;
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    pthread_attr_destroy(&small);
    return started;
}

bool kt_helper_is_done(kt_helper *helper)
{
    kt_lock(helper);
    bool is_done = helper->is_done;
    kt_unlock(helper);
    return is_done;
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
    pthread_detach(helper->thread);
    kt_lock(helper);
    helper->is_abandoned = true;
    bool is_done = helper->is_done;
    kt_unlock(helper);
    if (is_done)
        helper->discard(helper);
}
