/* A link on the libmemcached transport, which blocks. Gets on an open connection are sent now and
 * read when they begin to come. Anything else runs on the caller's thread if nothing else waits for
 * that, and otherwise on a helper, so that a slow server holds up no other. */
#include "base/signals.h"
#include "engine/link_turns.h"
#include "transport/descriptors.h"
#include "transport/libmemcached.h"

enum { HELPERS_AT_ONCE = 128 };

typedef struct run {
    kt_helper helper;
    kt_handle *handle;
    kt_batch *batch;
} run;

static kt_handle *handle_of(const kt_link *link)
{
    return (kt_handle *)link->ticket.connection;
}

/* Until the call ends, which saves two system calls for each server. */
static void block_signals(kt_engine *engine)
{
    if (!engine->blocks_signals)
        engine->former_signals = kt_block_signals();
    engine->blocks_signals = true;
}

static void go_on(kt_link *link)
{
    link->engine->now = kt_now();
    if (link->batch.unanswered != NULL || link->waiting.first != NULL)
        kt_link_schedule(link);
}

static void read_gets(kt_link *link, kt_time deadline)
{
    kt_engine_watch(link->engine, &link->watch, -1, 0);
    kt_handle_read_gets(handle_of(link), &link->batch, deadline);
    go_on(link);
}

static void ready(kt_watch *watch, short events)
{
    (void)events;
    kt_link *link = KT_OWNER(watch, kt_link, watch);
    read_gets(link, link->batch.unanswered->deadline);
    kt_link_settle(link);
}

static void send_gets(kt_link *link)
{
    kt_handle *handle = handle_of(link);
    kt_handle_allow(handle, link->batch.unanswered->deadline - link->engine->now);
    kt_handle_send_gets(handle, &link->batch);
    if (handle->asked > 0 && handle->socket >= 0)
        kt_engine_watch(link->engine, &link->watch, handle->socket, POLLIN);
    else
        kt_link_schedule(link);
}

static void run_batch(kt_helper *helper)
{
    const run *job = (const run *)helper;
    kt_handle_run(job->handle, job->batch, false);
}

static bool start_helper(kt_link *link)
{
    run *job = kt_engine_allocate(link->engine, sizeof *job);
    if (job == NULL)
        return false;
    *job = (run){.helper.work = run_batch, .handle = handle_of(link), .batch = &link->batch};
    return kt_link_start_helper(link, &job->helper);
}

static bool fill_batch(kt_link *link)
{
    const kt_target *target = kt_routed(link->waiting.first)->target;
    if (target->options->sasl_user != NULL && target->server->kind == KT_ADDRESS_SOCKET) {
        /* It would fail to authenticate, and then abort on some commands. */
        kt_batch_fail(&link->batch, KETAMA_DENIED,
                      "libmemcached cannot use SASL on a Unix socket; use a TCP address");
        return false;
    }
    if (handle_of(link) == NULL)
        link->ticket.connection =
            (kt_connection *)kt_handle_create(target->server, target->options);
    kt_handle *handle = handle_of(link);
    if (handle == NULL) {
        kt_batch_fail(&link->batch, KETAMA_NO_MEMORY, "out of memory");
        return false;
    }
    handle->server = target->server;
    handle->options = target->options;
    handle->may_be_refused = link->ticket.has_siblings;
    for (kt_request *request = NULL; (request = kt_queue_pop(&link->waiting)) != NULL;)
        kt_batch_add(&link->batch, request);
    kt_link_note_progress(link);
    return true;
}

static void send_next(kt_link *link, const kt_request *next)
{
    bool can_poll =
        handle_of(link) != NULL && handle_of(link)->connected && next->command.verb == KT_GET;
    bool alone = kt_link_is_alone(link);
    bool needs_helper = !alone && !can_poll;
    if (needs_helper && !kt_link_may_start_helper(link, HELPERS_AT_ONCE))
        return;
    if (link->batch.unanswered == NULL && !fill_batch(link))
        return;
    block_signals(link->engine);
    if (needs_helper && start_helper(link))
        return;
    /* Even alone: libmemcached would try a read before it polls. */
    if (can_poll) {
        send_gets(link);
        return;
    }
    kt_handle_run(handle_of(link), &link->batch, !alone);
    go_on(link);
}

static void advance(kt_link *link)
{
    const kt_handle *handle = handle_of(link);
    const kt_request *next =
        link->batch.unanswered != NULL ? link->batch.unanswered : link->waiting.first;
    if (link->helper != NULL) {
        kt_helper_join(link->helper);
        kt_link_end_helper(link);
        link->is_kept &= handle->base.proven || kt_may_keep_socket(handle->socket);
        go_on(link);
    } else if (next != NULL && (handle == NULL || handle->asked == 0)) {
        send_next(link, next);
    } else if (next != NULL && handle->socket < 0) {
        /* It cannot be polled. By now every other server has been asked too. */
        read_gets(link, kt_link_is_alone(link) ? next->deadline
                                               : kt_halfway_to(link->engine, next->deadline));
    }
}

static void expire(kt_link *link, kt_queue *expired)
{
    (void)expired;
    const kt_request *first = link->batch.unanswered;
    const kt_handle *handle = handle_of(link);
    if (first != NULL && first->deadline <= link->engine->now) {
        if (handle->asked > 0 && (handle->socket < 0 || !kt_socket_is_quiet(handle->socket)))
            read_gets(link, first->deadline);
        else
            kt_batch_fail(&link->batch, KETAMA_TIMEOUT, "timed out");
        link->batch.blameless |= link->line != NULL; /* it waited for a helper */
    }
    if (link->batch.unanswered != NULL)
        link->due = KT_MIN(link->due, link->batch.unanswered->deadline);
}

static const char *holdup(const kt_link *link)
{
    return link->batch.unanswered != NULL ? "timed out" : NULL;
}

static void cut_off(kt_link *link)
{
    (void)link;
}

const kt_link_type kt_libmemcached_link = {advance, ready, expire, holdup, cut_off};
