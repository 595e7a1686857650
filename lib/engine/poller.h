/* An engine's sockets, timers and waker behind one descriptor, for another's event loop to watch.
 */
#ifndef KT_ENGINE_POLLER_H
#define KT_ENGINE_POLLER_H

#include "engine/engine.h"

/* It must not move. */
typedef struct kt_poller {
    kt_engine *engine;
    kt_watch signal; /* an eventfd */
    kt_watch alarm;  /* a timerfd */
    bool is_signalled;
    kt_time alarm_at;
} kt_poller;

/* Gives the engine its `epoll`. False, with errno, on failure; close the poller either way. */
bool kt_poller_open(kt_poller *poller, kt_engine *engine);

/* Harmless to the parent in a forked child. */
void kt_poller_close(kt_poller *poller);

/* Serves the descriptors that are ready, for up to about `budget`. If it `waits`, that is until one
 * is. */
void kt_poller_serve(kt_poller *poller, kt_time budget, bool waits);

/* Makes the descriptor readable now. */
void kt_poller_signal(kt_poller *poller);

/* Makes it readable when the engine next has something to do. */
void kt_poller_rearm(kt_poller *poller);

#endif
