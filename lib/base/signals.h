#ifndef KT_BASE_SIGNALS_H
#define KT_BASE_SIGNALS_H

#include <signal.h>

/* Blocks every signal for this thread, and returns the former mask. */
static inline sigset_t kt_block_signals(void)
{
    sigset_t all;
    sigset_t former;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &former);
    return former;
}

#endif
