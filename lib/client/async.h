/* An async handle from the inside, for a daemon that makes the handle's loop its own. It watches
 * its sockets and sets its timers on the handle's engine, so one wait serves both. */
#ifndef KT_CLIENT_ASYNC_H
#define KT_CLIENT_ASYNC_H

#include "client/submission.h"

kt_engine *kt_async_engine(ketama_async *async);
ketama_client *kt_async_client(ketama_async *async);

/* Makes the descriptor readable, for work that the engine was given between its runs. */
void kt_async_signal(ketama_async *async);

/* Work that lends requests of its own. The limits take it for one request, and closing waits for
 * it. */
typedef struct kt_async_guest {
    kt_event listing;
    size_t bytes;
} kt_async_guest;

/* Fails as ketama_async_submit() does. */
ketama_status kt_async_admit(ketama_async *async, const kt_async_guest *guest, ketama_diag *diag);
void kt_async_dismiss(ketama_async *async, const kt_async_guest *guest);

/* Closing cannot wait for the application, so it fires the listing, unless that is cancelled. */
void kt_async_await_application(ketama_async *async, kt_async_guest *guest);

/* True once closing has fired one. */
bool kt_async_has_given_up(const ketama_async *async);

/* Waits until there is work, and then does as ketama_async_process(). */
void kt_async_run(ketama_async *async);

/* As ketama_async_submit(), but all that the command points to must last until `take` is called,
 * no limit applies, and a flush waits for nothing. False without memory. */
bool kt_async_lend(ketama_async *async, const kt_command *command, const kt_choices *choices,
                   kt_reply_taker *take, void *context);

/* Routes what has been lent, while it is still in the CPU's cache. It is sent with the rest of the
 * turn's requests. No reply is taken in here. */
void kt_async_start_lent(ketama_async *async);

/* The max-value-size of the key's pool. */
size_t kt_async_value_limit(ketama_async *async, kt_span key);

/* A hold on the present topology. */
kt_rcu_ref kt_async_hold_topology(ketama_async *async);
void kt_async_release_topology(ketama_async *async, kt_rcu_ref topology);

#endif
