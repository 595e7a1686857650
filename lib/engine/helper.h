/* A thread for one piece of work that would make an engine wait. It wakes the engine as it ends. */
#ifndef KT_ENGINE_HELPER_H
#define KT_ENGINE_HELPER_H

#include "connection/waker.h"

typedef struct kt_helper {
    /* The owner sets these. */
    void (*work)(struct kt_helper *helper);
    void (*discard)(struct kt_helper *helper); /* see kt_helper_abandon() */
    kt_waker *waker;

    pthread_t thread;
    bool is_done; /* under kt_lock(helper) */
    bool is_abandoned;
} kt_helper;

/* The thread takes no signal. False if there is none to be had. */
bool kt_helper_start(kt_helper *helper);

bool kt_helper_is_done(kt_helper *helper);

/* One of these three ends each start. The first waits for the thread, and the second is for one
 * that is done. After the third, `discard` is called as soon as the work is over, on either thread.
 */
void kt_helper_join(kt_helper *helper);
void kt_helper_dismiss(kt_helper *helper);
void kt_helper_abandon(kt_helper *helper);

#endif
