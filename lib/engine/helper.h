/* A thread for one piece of work that would make an engine wait. It wakes the engine as it ends. */
#ifndef KT_ENGINE_HELPER_H
#define KT_ENGINE_HELPER_H

#include "connection/waker.h"

#include <pthread.h>

typedef enum kt_helper_state { KT_AT_WORK, KT_WORK_DONE, KT_ABANDONED } kt_helper_state;

typedef struct kt_helper {
    /* The owner sets these. */
    void (*work)(struct kt_helper *helper);
    void (*discard)(struct kt_helper *helper); /* see kt_helper_abandon() */
    kt_waker *waker;

    pthread_t thread;
    _Atomic kt_helper_state state;
} kt_helper;

/* The thread takes no signal. False if there is none to be had. */
bool kt_helper_start(kt_helper *helper);

static inline bool kt_helper_is_done(kt_helper *helper)
{
    return atomic_load(&helper->state) == KT_WORK_DONE;
}

/* One of these three ends each start. The first waits for the thread, and the second is for one
 * that is done. After the third, `discard` is called as soon as the work is over, on either thread.
 */
void kt_helper_join(kt_helper *helper);
void kt_helper_dismiss(kt_helper *helper);
void kt_helper_abandon(kt_helper *helper);

/* Waits for the dismissed ones to let go of `waker`, which takes them a moment. */
void kt_helpers_await(kt_waker *waker);

#endif
