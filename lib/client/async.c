/* The async handle: an engine that lives on, with copies of its requests. */
#include "client/async.h"

#include "base/diag.h"
#include "client/beacon.h"
#include "client/requests.h"
#include "client/upkeep.h"
#include "engine/order.h"
#include "engine/poller.h"
#include "engine/send.h"

#include <stdlib.h>

enum { DEFAULT_MAX_REQUESTS = 10000, DEFAULT_MAX_BYTES = 64 << 20 };
enum { SILENT_SHARE = 4 }; /* of those limits, for a server that does not answer */
enum { ORDER_BUCKETS = 4096, STARTS_AT_ONCE = 256 };

/* For reading, and about as much again for callbacks and for sending. */
#define TIME_SLICE (400 * KT_MICROSECOND)

/* A daemon has no other work to leave time for. */
#define DAEMON_TIME_SLICE (2 * KT_MILLISECOND)

struct ketama_async {
    ketama_client *client;
    ketama_async_options limits;

    kt_event_list unstarted;
    kt_event_list with_application; /* guests that wait for it */
    size_t in_flight; /* the application's requests and guests, until they are called back */
    size_t bytes;     /* of those */
    size_t running;   /* requests that have started, lent ones too, and are not yet called back */
    size_t allocated; /* requests that are not called back, or still send servers their dues */
    size_t flushes;   /* in flight */
    bool is_flushing;
    bool is_processing;
    bool is_closing;
    bool has_given_up; /* on a guest that waited for the application */

    kt_spare_submissions spares;
    kt_operations group;
    kt_engine engine;
    kt_poller poller;
    kt_upkeep upkeep;
    kt_beacon beacon;
    kt_key_entry *order_buckets[ORDER_BUCKETS];
};

static bool is_inherited(const ketama_async *async)
{
    return kt_engine_is_inherited(&async->engine);
}

static void free_submission(kt_engine *engine, kt_job *job)
{
    (void)engine;
    kt_submission *request = KT_OWNER(job, kt_submission, operation.job);
    ketama_async *async = request->async;
    kt_operation_clear(&request->operation);
    kt_async_release_topology(async, request->topology);
    async->allocated--;
    kt_submission_free(&async->spares, request);
}

static void call_back(kt_submission *request)
{
    ketama_async *async = request->async;
    async->in_flight -= request->take == NULL;
    async->bytes -= request->bytes;
    async->flushes -= request->is_flush;
    kt_submission_call_back(request);
}

static void on_done(kt_operation *operation)
{
    kt_submission *request = (kt_submission *)operation;
    ketama_async *async = request->async;
    async->running--;
    async->is_flushing = false;
    call_back(request);
    if (is_inherited(async))
        return;
    kt_operation_recover(operation, async->engine.now);
    if (operation->job.outstanding > 0)
        operation->job.resume = free_submission;
    else
        free_submission(&async->engine, &operation->job);
}

static void give_up_on_starting(kt_event *timer)
{
    kt_submission *request = KT_OWNER(timer, kt_submission, operation.timer);
    request->operation.routed.request.reply =
        (kt_reply){.status = KETAMA_TIMEOUT,
                   .reason = request->is_flush ? "timed out waiting for earlier requests to finish"
                                               : "timed out waiting for a flush to finish"};
    kt_event_cancel(&request->listing);
    call_back(request);
    request->async->allocated--;
    kt_submission_free(&request->async->spares, request);
}

/* The pool's timeout starts with the request, but one of its own runs while it waits for a flush.
 */
static void watch_own_timeout(ketama_async *async, kt_submission *request)
{
    if (async->flushes == 0 || request->choices.timeout == 0)
        return;
    request->operation.timer.fire = give_up_on_starting;
    kt_engine_set_timer(&async->engine, &request->operation.timer,
                        kt_now() + request->choices.timeout);
}

static void stop_watching_timeout(ketama_async *async, kt_submission *request)
{
    kt_event *timer = &request->operation.timer;
    if (timer->next != NULL)
        request->choices.timeout = KT_MAX(timer->due - async->engine.now, 1);
    kt_event_cancel(timer);
}

/* NULL if none can start now. A flush runs alone, between what came before and what comes after. */
static kt_submission *next_to_start(const ketama_async *async)
{
    kt_event *listing = kt_event_first(&async->unstarted);
    if (listing == NULL || async->is_flushing)
        return NULL;
    kt_submission *next = KT_OWNER(listing, kt_submission, listing);
    return !next->is_flush || async->running == 0 ? next : NULL;
}

static bool can_start(const ketama_async *async)
{
    return next_to_start(async) != NULL;
}

static void start_some(ketama_async *async)
{
    if (!can_start(async))
        return;
    kt_rcu_ref topology = kt_async_hold_topology(async);
    kt_operation *first = NULL;
    kt_operation **end = &first;
    size_t count = 0;
    async->engine.now = kt_now();
    for (kt_submission *next = NULL;
         count < STARTS_AT_ONCE && (next = next_to_start(async)) != NULL; count++) {
        kt_event_cancel(&next->listing);
        stop_watching_timeout(async, next);
        next->topology = topology;
        async->is_flushing = next->is_flush;
        async->running++;
        *end = &next->operation;
        end = &next->operation.next;
    }
    kt_rcu_share(topology, count - 1);
    kt_operations_start(&async->group, topology.value, first);
}

static void run_slice(ketama_async *async, kt_time slice, bool waits)
{
    kt_engine *engine = &async->engine;
    async->is_processing = true;
    kt_poller_serve(&async->poller, slice, waits);
    kt_upkeep_check(&async->upkeep);
    kt_beacon_check(&async->beacon);
    /* What the callbacks submit goes out in the same turn. */
    kt_time until = engine->now + slice;
    do {
        start_some(async);
        kt_engine_work(engine, slice);
        if (is_inherited(async))
            return;
    } while (can_start(async) && kt_now() < until);
    if (async->allocated == 0)
        kt_engine_forget_reasons(engine);
    if (can_start(async))
        kt_poller_signal(&async->poller);
    kt_poller_rearm(&async->poller);
    async->is_processing = false;
}

static void drain_and_free(ketama_async *async)
{
    while (async->allocated > 0 || async->in_flight > 0 || async->beacon.is_posting) {
        for (kt_event *guest = NULL; (guest = kt_event_first(&async->with_application)) != NULL;) {
            async->has_given_up = true;
            guest->fire(guest);
        }
        run_slice(async, TIME_SLICE, true);
        if (is_inherited(async))
            return;
    }
    async->is_processing = true; /* on_reload may yet be called */
    kt_close_links(&async->engine);
    kt_beacon_close(&async->beacon);
    kt_upkeep_close(&async->upkeep);
    kt_helpers_await(&async->engine.waker);
    kt_engine_forget_reasons(&async->engine);
    kt_poller_close(&async->poller);
    kt_spare_submissions_clear(&async->spares);
    free(async);
}

void ketama_async_process(ketama_async *async)
{
    if (async->is_processing || is_inherited(async))
        return;
    int cancellation = kt_hold_cancellation();
    run_slice(async, TIME_SLICE, false);
    if (async->is_closing && !is_inherited(async))
        drain_and_free(async);
    kt_allow_cancellation(cancellation);
}

void kt_async_start_lent(ketama_async *async)
{
    start_some(async);
}

void kt_async_run(ketama_async *async)
{
    kt_poller_rearm(&async->poller); /* for what its owner has done since the last run */
    run_slice(async, DAEMON_TIME_SLICE, true);
}

void ketama_async_close(ketama_async *async)
{
    if (async == NULL)
        return;
    int cancellation = kt_hold_cancellation();
    async->is_closing = true;
    if (is_inherited(async)) {
        /* Its requests are in the middle of the parent's lists and locks, so their memory stays. */
        kt_disown_links(&async->engine);
        kt_poller_close(&async->poller);
    } else if (!async->is_processing) {
        drain_and_free(async);
    }
    kt_allow_cancellation(cancellation);
}

kt_rcu_ref kt_async_hold_topology(ketama_async *async)
{
    return kt_rcu_enter(&async->client->reloader.rcu);
}

void kt_async_release_topology(ketama_async *async, kt_rcu_ref topology)
{
    kt_upkeep_release(&async->upkeep, topology);
}

size_t kt_async_value_limit(ketama_async *async, kt_span key)
{
    kt_rcu_ref ref = kt_async_hold_topology(async);
    const kt_route_table *routes = &((const kt_topology *)ref.value)->route_table;
    int64_t limit = kt_route_key(routes, key).own->settings.max_value_size;
    kt_async_release_topology(async, ref);
    return (size_t)limit;
}

/* So that a value which is over our own limit is not copied only to be refused. */
static bool is_too_large(ketama_async *async, const kt_command *command)
{
    return command->value.length > async->limits.max_bytes &&
           command->value.length > kt_async_value_limit(async, command->key);
}

void kt_async_signal(ketama_async *async)
{
    if (async->is_processing || async->poller.is_signalled)
        return;
    int cancellation = kt_hold_cancellation();
    kt_poller_signal(&async->poller);
    kt_allow_cancellation(cancellation);
}

static void enqueue(ketama_async *async, kt_submission *request)
{
    request->async = async;
    request->listing = (kt_event){0};
    kt_event_move(&request->listing, &async->unstarted);
    async->in_flight += request->take == NULL;
    async->allocated++;
    async->bytes += request->bytes;
    async->flushes += request->is_flush;
    watch_own_timeout(async, request);
    kt_async_signal(async);
}

/* Why the handle takes nothing more, or NULL. */
static const char *find_fault(const ketama_async *async)
{
    return async->is_closing ? "the handle is closing"
           : is_inherited(async)
               ? "the handle belongs to the parent process; open a new one after fork()"
               : NULL;
}

static ketama_status check_limits(const ketama_async *async, size_t bytes, ketama_diag *diag)
{
    if (async->in_flight >= async->limits.max_requests)
        return kt_fail(diag, KETAMA_BUSY,
                       "%zu requests are in flight; wait for replies, or raise max_requests",
                       async->in_flight);
    if (async->in_flight > 0 && async->bytes + bytes > async->limits.max_bytes)
        return kt_fail(diag, KETAMA_BUSY,
                       "%zu bytes are in flight; wait for replies, or raise max_bytes",
                       async->bytes);
    return KETAMA_OK;
}

ketama_status kt_async_admit(ketama_async *async, const kt_async_guest *guest, ketama_diag *diag)
{
    const char *fault = find_fault(async);
    ketama_status status = fault != NULL ? kt_fail(diag, KETAMA_BAD_ARGUMENT, "%s", fault)
                                         : check_limits(async, guest->bytes, diag);
    if (status == KETAMA_OK) {
        async->in_flight++;
        async->bytes += guest->bytes;
    }
    return status;
}

void kt_async_dismiss(ketama_async *async, const kt_async_guest *guest)
{
    async->in_flight--;
    async->bytes -= guest->bytes;
}

void kt_async_await_application(ketama_async *async, kt_async_guest *guest)
{
    kt_event_move(&guest->listing, &async->with_application);
}

bool kt_async_has_given_up(const ketama_async *async)
{
    return async->has_given_up;
}

ketama_status ketama_async_submit(ketama_async *async, const ketama_request *request,
                                  ketama_done *done, void *context, ketama_diag *diag)
{
    kt_command command;
    kt_choices choices;
    const char *fault = find_fault(async);
    if (fault != NULL || (fault = kt_read_request(request, &command, &choices)) != NULL)
        return kt_fail(diag, KETAMA_BAD_ARGUMENT, "%s", fault);
    bool too_large = is_too_large(async, &command);
    command.value.length = too_large ? 0 : command.value.length;
    command.key.length = KT_MIN(command.key.length, KT_KEY_LIMIT + 1); /* enough to be refused */
    if (check_limits(async, command.key.length + command.value.length, diag) != KETAMA_OK)
        return KETAMA_BUSY;

    kt_submission *copy = kt_submission_create(&async->spares, &command, &choices);
    if (copy == NULL)
        return kt_fail_memory(diag);
    if (too_large)
        copy->operation.routed.request.reply =
            (kt_reply){.status = KETAMA_TOO_LARGE, .reason = KT_VALUE_TOO_LARGE};
    copy->is_flush = command.verb == KT_FLUSH;
    copy->done = done;
    copy->take = NULL;
    copy->context = context;
    enqueue(async, copy);
    return KETAMA_OK;
}

bool kt_async_lend(ketama_async *async, const kt_command *command, const kt_choices *choices,
                   kt_reply_taker *take, void *context)
{
    kt_submission *request = kt_submission_borrow(&async->spares, command, choices);
    if (request == NULL)
        return false;
    request->is_flush = false;
    request->bytes = 0;
    request->take = take;
    request->context = context;
    enqueue(async, request);
    return true;
}

int ketama_async_fd(const ketama_async *async)
{
    return async->engine.epoll;
}

kt_engine *kt_async_engine(ketama_async *async)
{
    return &async->engine;
}

ketama_client *kt_async_client(ketama_async *async)
{
    return async->client;
}

static ketama_status refuse_sasl(ketama_client *client, ketama_diag *diag)
{
    kt_rcu_ref ref = kt_reloader_enter(&client->reloader);
    kt_found_setting sasl = kt_find_sasl(&((const kt_topology *)ref.value)->route_table);
    ketama_status status = sasl.setting != NULL
                               ? kt_fail_line(diag, sasl.path, sasl.setting->line, KT_NO_ASYNC_SASL)
                               : KETAMA_OK;
    kt_reloader_leave(&client->reloader, ref);
    return status;
}

static ketama_status create(ketama_async **out, ketama_client *client, ketama_async_options limits,
                            ketama_diag *diag)
{
    ketama_async *async = calloc(1, sizeof *async);
    if (async == NULL)
        return kt_fail_memory(diag);
    async->client = client;
    async->limits.max_requests =
        limits.max_requests != 0 ? limits.max_requests : DEFAULT_MAX_REQUESTS;
    async->limits.max_bytes = limits.max_bytes != 0 ? limits.max_bytes : DEFAULT_MAX_BYTES;
    async->group = (kt_operations){
        &async->engine, &client->state, {async->order_buckets, ORDER_BUCKETS}, on_done};
    kt_event_list_init(&async->unstarted);
    kt_event_list_init(&async->with_application);
    kt_engine_init(&async->engine, NULL);
    async->engine.silent_requests = async->limits.max_requests / SILENT_SHARE + 1;
    async->engine.silent_bytes = async->limits.max_bytes / SILENT_SHARE;
    if (!kt_poller_open(&async->poller, &async->engine)) {
        ketama_status status =
            kt_fail(diag, KETAMA_IO_ERROR, "cannot open the handle's file descriptors: %s",
                    kt_errno_text(errno));
        kt_poller_close(&async->poller);
        free(async);
        return status;
    }
    kt_upkeep_open(&async->upkeep, client, &async->engine);
    kt_beacon_open(&async->beacon, &async->upkeep);
    kt_poller_rearm(&async->poller);
    *out = async;
    return KETAMA_OK;
}

ketama_status ketama_async_open(ketama_async **out, ketama_client *client,
                                const ketama_async_options *options, ketama_diag *diag)
{
    *out = NULL;
    if (client == NULL)
        return kt_fail(diag, KETAMA_BAD_ARGUMENT, "the client is NULL");
    ketama_async_options limits;
    int cancellation = kt_hold_cancellation();
    ketama_status status = kt_take_options(&limits, sizeof limits, options, diag);
    if (status == KETAMA_OK)
        status = refuse_sasl(client, diag);
    if (status == KETAMA_OK)
        status = create(out, client, limits, diag);
    kt_allow_cancellation(cancellation);
    return status;
}
