#include "proxy/pipeline.h"

#include "daemon/log.h"
#include "proxy/stats.h"

#include <stdlib.h>

/* What a pipeline may have in flight. The replies to come count by their estimate. */
enum { WINDOW_BYTES = 2 << 20, WINDOW_REQUESTS = 128 };

enum { SPARE_LIMIT = 2048 };

static void charge(proxy_exchange *exchange, size_t bytes)
{
    exchange->charge += bytes;
    exchange->pipeline->bytes += bytes;
    proxy_charge(&exchange->pipeline->account, bytes);
}

/* For all but the exchange itself. */
static void discharge(proxy_exchange *exchange)
{
    charge(exchange, sizeof *exchange - exchange->charge);
}

/* NULL without memory. */
static proxy_exchange *create(proxy_pipeline *pipeline)
{
    proxy_loop *loop = pipeline->loop;
    proxy_exchange *exchange = loop->spares;
    if (exchange != NULL) {
        loop->spares = exchange->next;
        loop->spare_count--;
    } else if ((exchange = malloc(sizeof *exchange)) == NULL) {
        return NULL;
    }
    exchange->next = NULL;
    exchange->pipeline = pipeline;
    exchange->value = NULL;
    exchange->charge = 0;
    exchange->waiter = NULL;
    exchange->is_done = false;
    exchange->reply = (kt_reply){0};
    charge(exchange, sizeof *exchange);
    return exchange;
}

static void destroy(proxy_exchange *exchange)
{
    proxy_loop *loop = exchange->pipeline->loop;
    charge(exchange, -exchange->charge);
    free(exchange->value);
    free(exchange->reply.value);
    if (loop->spare_count == SPARE_LIMIT) {
        free(exchange);
        return;
    }
    exchange->next = loop->spares;
    loop->spares = exchange;
    loop->spare_count++;
}

void proxy_free_spares(proxy_loop *loop)
{
    for (proxy_exchange *spare = NULL; (spare = loop->spares) != NULL; free(spare))
        loop->spares = spare->next;
    loop->spare_count = 0;
}

static void drop_first(proxy_pipeline *pipeline)
{
    proxy_exchange *exchange = pipeline->first;
    pipeline->first = exchange->next;
    pipeline->length--;
    destroy(exchange);
}

static bool is_get(const wire_request *request)
{
    return request->action == WIRE_FORWARD && kt_verb_fetches(request->command.verb);
}

static void begin_wait(const kt_operation *operation)
{
    proxy_exchange *get = ((const kt_submission *)operation)->context;
    proxy_pipeline *pipeline = get->pipeline;
    operation->leased_read->copy_line =
        &pipeline->loop->copy_line; /* since it gives its permit back */
    proxy_begin_wait(&pipeline->waits, get, operation->leased_read);
    proxy_give_back_permit(&pipeline->flow, &get->permit);
}

static void offer_lease(proxy_exchange *get)
{
    proxy_lease_waits *waits = &get->pipeline->waits;
    get->request.choices.leasing =
        proxy_may_wait(waits, get->pipeline->length == 1) ? &waits->patient : &waits->hasty;
}

void proxy_pipeline_stop_waiting(proxy_pipeline *pipeline)
{
    proxy_stop_waits(&pipeline->waits, pipeline->unfinished);
}

/* Ending a request. */

/* The engine's words do not last, so they are copied. */
static kt_reply describe_failure(const kt_reply *failure)
{
    ketama_diag diag;
    kt_reply_explain(failure, &diag);
    if (strcasestr(kt_reply_reason(failure), "SERVER_ERROR out of memory") != NULL)
        return (kt_reply){.status = KETAMA_NO_MEMORY};
    char *copy = kt_span_copy(kt_span_of(diag.message));
    return (kt_reply){.status = failure->status, .value = copy, .reason = copy};
}

/* Takes over the reply's value. */
static void keep_reply(proxy_exchange *exchange, const kt_reply *reply)
{
    proxy_pipeline *pipeline = exchange->pipeline;
    proxy_loop *loop = pipeline->loop;
    size_t length = reply->value != NULL ? reply->length : 0;
    if (exchange->request.refusal != KETAMA_OK) {
        exchange->reply.status = exchange->request.refusal;
    } else if (!kt_status_answered(reply->status)) {
        exchange->reply = describe_failure(reply);
    } else if (length > 0 && !pipeline->is_abandoned &&
               !proxy_make_room(&pipeline->account, length, loop->engine->now)) {
        exchange->reply.status = KETAMA_NO_MEMORY;
    } else if (!pipeline->is_abandoned) {
        exchange->reply = *reply;
        charge(exchange, length);
        return;
    }
    free(reply->value);
}

/* A client that waits for several replies gets them in one write, unless they hold anything up. */
static void finish(proxy_exchange *exchange)
{
    proxy_pipeline *pipeline = exchange->pipeline;
    proxy_count_request(pipeline->loop->counters, &exchange->request, &exchange->reply);
    exchange->is_done = true;
    if (exchange == pipeline->blocker)
        pipeline->blocker = NULL;
    bool is_pressed = pipeline->is_full || pipeline->bytes >= WINDOW_BYTES;
    bool is_due = false;
    while (pipeline->unfinished != NULL && pipeline->unfinished->is_done) {
        is_due |= !pipeline->unfinished->request.has_sequel || is_pressed;
        pipeline->unfinished = pipeline->unfinished->next;
    }
    if (is_due || pipeline->unfinished == NULL || pipeline->unfinished == pipeline->blocker)
        proxy_pipeline_schedule(pipeline);
}

static void take_reply(void *context, const kt_reply *reply)
{
    proxy_exchange *exchange = context;
    const wire_request *request = &exchange->request;
    if (is_get(request))
        proxy_end_get(&exchange->pipeline->flow, exchange->permit, reply);
    if (exchange->waiter != NULL)
        proxy_end_wait(&exchange->pipeline->waits, exchange);
    if (request->action == WIRE_FLUSH && reply->status != KETAMA_OK && reply->server != NULL)
        cli_log(CLI_ERROR,
                "flush_all failed on %s: %s; that server may still hold stale values, and the "
                "proxy does not retry, so flush or restart it yourself",
                reply->server, kt_reply_reason(reply));
    if (request->action != WIRE_STATS) {
        keep_reply(exchange, reply);
    } else {
        /* The servers that have failed are left out. */
        kt_reply stats =
            proxy_stats(exchange->pipeline->loop, request->command.key, wire_value_of(reply));
        free(reply->value);
        keep_reply(exchange, &stats);
    }
    finish(exchange);
}

/* Starting one. */

static bool needs_servers(const wire_request *request)
{
    if (request->action == WIRE_STATS)
        return proxy_stats_need_servers(request->command.key);
    if (request->refusal != KETAMA_OK)
        return kt_command_overwrites(&request->command);
    return request->action == WIRE_FORWARD || request->action == WIRE_FLUSH;
}

static void start(proxy_exchange *exchange)
{
    proxy_pipeline *pipeline = exchange->pipeline;
    wire_request *request = &exchange->request;
    const kt_command *command = &request->command;
    if (is_get(request))
        exchange->permit = proxy_begin_get(&pipeline->flow);
    if (is_get(request) && kt_verb_only_reads(command->verb))
        offer_lease(exchange);
    else if (pipeline->waits.count > 0)
        proxy_cut_waits_before(pipeline->unfinished, pipeline->last);
    pipeline->waits.is_in_many_gets = is_get(request) && request->has_sequel;
    /* A client that does not wait for replies would never learn that its write was dropped. */
    request->choices.is_patient = !kt_verb_only_reads(command->verb);
    if (!needs_servers(request)) {
        take_reply(exchange, &(kt_reply){0});
        return;
    }
    /* After a set that was refused, the old value would be stale. */
    kt_command deletion;
    if (request->refusal != KETAMA_OK) {
        deletion = (kt_command){.verb = KT_DELETE, .key = command->key};
        command = &deletion;
    }
    if (!kt_async_lend(pipeline->loop->async, command, &request->choices, take_reply, exchange))
        take_reply(exchange, &(kt_reply){.status = KETAMA_NO_MEMORY});
}

static void start_after_earlier(proxy_pipeline *pipeline)
{
    if (!pipeline->waits_for_earlier || pipeline->unfinished != pipeline->blocker)
        return;
    pipeline->waits_for_earlier = false;
    start(pipeline->blocker);
}

static void start_throttled(kt_event *place)
{
    proxy_pipeline *pipeline = KT_OWNER(place, proxy_pipeline, flow.place);
    proxy_exchange *exchange = pipeline->blocker;
    pipeline->blocker = NULL;
    start(exchange);
    proxy_pipeline_schedule(pipeline);
}

/* The engine keeps the order of one key's requests. A flush or `stats` is about all keys. */
static void add(proxy_pipeline *pipeline, proxy_exchange *exchange)
{
    const wire_request *request = &exchange->request;
    *(pipeline->first != NULL ? &pipeline->last->next : &pipeline->first) = exchange;
    pipeline->last = exchange;
    pipeline->length++;
    pipeline->has_ended = request->is_last;
    if (pipeline->unfinished == NULL)
        pipeline->unfinished = exchange;
    if (request->action == WIRE_FLUSH || request->action == WIRE_STATS) {
        pipeline->blocker = exchange;
        pipeline->waits_for_earlier = true;
        start_after_earlier(pipeline);
    } else if (is_get(request) && !proxy_may_get(&pipeline->flow, pipeline->length == 1)) {
        pipeline->blocker = exchange;
    } else {
        start(exchange);
    }
}

/* Reading one. */

/* False if the value is refused. */
static bool find_room_for_value(proxy_exchange *exchange)
{
    proxy_pipeline *pipeline = exchange->pipeline;
    proxy_loop *loop = pipeline->loop;
    wire_request *request = &exchange->request;
    size_t length = request->command.value.length;
    if (length > kt_async_value_limit(loop->async, request->command.key)) {
        wire_refuse_value(&pipeline->reader, request, KETAMA_TOO_LARGE);
        return false;
    }
    if (!proxy_make_room(&pipeline->account, length, loop->engine->now) ||
        (exchange->value = malloc(length + WIRE_VALUE_OVERHEAD)) == NULL) {
        wire_refuse_value(&pipeline->reader, request, KETAMA_NO_MEMORY);
        return false;
    }
    wire_accept_value(&pipeline->reader, request, exchange->value);
    return true;
}

/* A value takes memory as it arrives, so a length alone cannot use up the budget. */
static wire_step charge_for_value(proxy_exchange *exchange, wire_step step)
{
    proxy_pipeline *pipeline = exchange->pipeline;
    size_t length = exchange->request.command.value.length;
    size_t arrived = length - KT_MIN(length, pipeline->reader.missing);
    discharge(exchange);
    if (step == WIRE_HAS_REQUEST)
        proxy_note_value(&pipeline->loop->throttle, length);
    if (step == WIRE_HAS_REQUEST ||
        proxy_make_room(&pipeline->account, arrived, pipeline->loop->engine->now)) {
        charge(exchange, arrived);
        return step;
    }
    wire_refuse_value(&pipeline->reader, &exchange->request, KETAMA_NO_MEMORY);
    free(exchange->value);
    exchange->value = NULL;
    return WIRE_HAS_REQUEST;
}

/* However short memory is, each client may have one request. */
static bool has_room(const proxy_pipeline *pipeline)
{
    const proxy_budget *budget = pipeline->account.budget;
    return pipeline->length == 0 ||
           (pipeline->blocker == NULL && pipeline->length < WINDOW_REQUESTS &&
            pipeline->bytes < WINDOW_BYTES && proxy_budget_held(budget) < budget->limit &&
            pipeline->length * proxy_estimate(&pipeline->flow) < WINDOW_BYTES);
}

static wire_step read_request(proxy_exchange *exchange, kt_span *input)
{
    wire_reader *reader = &exchange->pipeline->reader;
    wire_step step = wire_read(reader, input, &exchange->request);
    if (step == WIRE_NEEDS_ROOM)
        step = find_room_for_value(exchange) ? wire_read(reader, input, &exchange->request)
                                             : WIRE_HAS_REQUEST;
    return exchange->value != NULL ? charge_for_value(exchange, step) : step;
}

bool proxy_pipeline_take(proxy_pipeline *pipeline, kt_span *input)
{
    while (!pipeline->has_ended) {
        proxy_exchange *exchange = pipeline->incoming;
        pipeline->is_full = exchange == NULL && input->length > 0 && !has_room(pipeline);
        if (exchange == NULL && (input->length == 0 || pipeline->is_full))
            return !pipeline->is_full;
        if (exchange == NULL && (exchange = create(pipeline)) == NULL)
            break;
        wire_step step = read_request(exchange, input);
        pipeline->incoming = pipeline->reader.room != NULL ? exchange : NULL;
        if (step == WIRE_NEEDS_INPUT) {
            if (pipeline->incoming == NULL)
                destroy(exchange);
            return true;
        }
        pipeline->requests_read++;
        add(pipeline, exchange);
    }
    pipeline->has_ended = true;
    return false;
}

void proxy_pipeline_refuse_input(proxy_pipeline *pipeline)
{
    proxy_exchange *exchange = create(pipeline);
    if (exchange != NULL) {
        wire_refuse_input(&pipeline->reader, &exchange->request);
        add(pipeline, exchange);
    }
    pipeline->has_ended = true;
}

void proxy_pipeline_write(proxy_pipeline *pipeline, wire_output *out)
{
    start_after_earlier(pipeline);
    while (pipeline->first != pipeline->unfinished && !wire_output_is_full(out)) {
        proxy_exchange *exchange = pipeline->first;
        if (!pipeline->is_abandoned)
            exchange->request.write_reply(out, &exchange->request, &exchange->reply);
        drop_first(pipeline);
    }
}

void proxy_pipeline_abandon(proxy_pipeline *pipeline)
{
    pipeline->has_ended = pipeline->is_abandoned = true;
    proxy_pipeline_stop_waiting(pipeline);
    if (pipeline->incoming != NULL)
        destroy(pipeline->incoming);
    pipeline->incoming = NULL;
    /* Their memory may be wanted now, and they may be behind a request to a frozen server. */
    for (proxy_exchange *exchange = pipeline->first; exchange != NULL; exchange = exchange->next) {
        if (!exchange->is_done)
            continue;
        free(exchange->value);
        exchange->value = NULL;
        kt_reply_clear(&exchange->reply);
        discharge(exchange);
    }
}

void proxy_pipeline_open(proxy_pipeline *pipeline, proxy_loop *loop)
{
    pipeline->loop = loop;
    pipeline->account.budget = loop->budget;
    pipeline->reader.forbids_flush = loop->service->settings.forbids_flush;
    pipeline->flow = (proxy_flow){.throttle = &loop->throttle, .place.fire = start_throttled};
    proxy_lease_waits_init(&pipeline->waits, begin_wait);
}
