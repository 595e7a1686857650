#include "engine/order.h"

#include "engine/broadcast.h"
#include "engine/near_cache.h"
#include "engine/send.h"

static kt_operation *operation_at(kt_key_entry *place)
{
    return place != NULL ? KT_OWNER(place, kt_operation, place) : NULL;
}

/* One that goes verbatim may do more than read. */
static bool is_get(const kt_operation *operation)
{
    const kt_command *command = &operation->routed.request.command;
    return command->verb == KT_GET && (command->verbatim == NULL || operation->driver != NULL);
}

/* True if it can begin before the operation ahead of it is done.
 *
 * Single requests for one key share a link, which keeps their order. But a get that shares a line
 * may need a second request, so no write follows such a one. Gets can overlap, unless one may be
 * moving the key, and so hide it from the other. */
static bool can_begin(const kt_operation *operation)
{
    const kt_operation *ahead = operation_at(operation->place.earlier);
    if (ahead == NULL)
        return true;
    if (!ahead->has_begun || ahead->topology != operation->topology)
        return false;
    if (ahead->driver == NULL && operation->driver == NULL &&
        (!is_get(ahead) || ahead->routed.request.command.unmerged))
        return true;
    bool may_move = ahead->driver != NULL && ahead->driver->op.moves_keys &&
                    ahead->driver->op.only_other.replicas > 0;
    return is_get(ahead) && is_get(operation) && (!may_move || ahead->key_has_settled);
}

static bool has_settled_key(const kt_operation *done)
{
    const kt_driver *driver = done->driver;
    return driver != NULL && done->has_begun && is_get(done) &&
           kt_status_answered(driver->op.result.status) && !driver->was_too_late &&
           driver->op.handoff.move != KT_CONTESTED &&
           driver->op.handoff.move_failure.status == KETAMA_OK;
}

static void step_aside(kt_job *job);

static void begin(kt_operation *operation, bool key_has_settled)
{
    kt_routed_request *routed = &operation->routed;
    const kt_operation *ahead = operation_at(operation->place.earlier);
    operation->has_begun = true;
    operation->key_has_settled = ahead != NULL ? ahead->key_has_settled : key_has_settled;
    /* Among writes of its key, a get goes alone, so that the next write need not wait for it. */
    routed->request.command.unmerged =
        ahead != NULL && (!is_get(ahead) || ahead->routed.request.command.unmerged);
    kt_event_cancel(&operation->timer);
    kt_engine *engine = operation->group->engine;
    if (operation->near_role != KT_NEAR_UNSEEN && kt_near_begin(operation))
        kt_job_check(engine, &operation->job);
    else if (operation->leased_read != NULL)
        kt_leased_read_start(operation->leased_read, &operation->job, step_aside);
    else if (operation->driver != NULL)
        kt_driver_start(operation->driver, &operation->job);
    else
        kt_send(engine, routed, &operation->job,
                operation->choices->is_patient ? engine->now + routed->target->settings->timeout
                                               : routed->request.deadline);
}

/* Returns the operation that was behind it, or NULL. */
static kt_operation *leave_queue(kt_operation *operation)
{
    kt_key_queue_leave(&operation->group->order, &operation->place);
    operation->is_queued = false;
    return operation_at(operation->place.later);
}

static void begin_from(kt_operation *next, bool key_has_settled)
{
    for (; next != NULL && !next->has_begun && can_begin(next);
         next = operation_at(next->place.later))
        begin(next, key_has_settled);
}

/* A read that waits for a lease leaves the queue, since the set that it waits for may be behind it.
 */
static void step_aside(kt_job *job)
{
    kt_operation *read = KT_OWNER(job, kt_operation, job);
    if (read->is_queued)
        begin_from(leave_queue(read), false);
    if (read->choices->leasing->on_wait != NULL)
        read->choices->leasing->on_wait(read);
}

static void take_drivers_result(kt_operation *operation)
{
    kt_client_state *state = operation->group->state;
    const kt_key_op *op = &operation->driver->op;
    operation->routed.request.reply = op->result;
    if (op->handoff.fallback_hit)
        kt_count(&state->counters, KT_FALLBACK_HITS);
    if (op->handoff.move == KT_MOVED)
        kt_count(&state->counters, KT_KEYS_MOVED);
    bool is_own_hit = op->result.value != NULL && !op->handoff.fallback_hit;
    if (is_own_hit && operation->pool_config->settings.read_repair &&
        state->consider_repair != NULL)
        state->consider_repair(state, operation);
}

static void finish(kt_engine *engine, kt_job *job)
{
    kt_operation *operation = KT_OWNER(job, kt_operation, job);
    const kt_operations *group = operation->group;
    job->resume = NULL;
    if (operation->driver != NULL && operation->has_begun)
        take_drivers_result(operation);
    if (operation->near_role != KT_NEAR_UNSEEN || kt_near_is_used())
        kt_near_end(operation);
    kt_operation *next = operation->is_queued ? leave_queue(operation) : NULL;
    bool key_has_settled =
        next != NULL && next->topology == operation->topology && has_settled_key(operation);
    /* First, so that the owner finds the key's lock free. */
    if (group->on_done != NULL)
        group->on_done(operation);
    if (!kt_engine_is_inherited(engine))
        begin_from(next, key_has_settled);
}

static void give_up(kt_event *timer)
{
    kt_operation *operation = KT_OWNER(timer, kt_operation, timer);
    operation->routed.request.reply =
        (kt_reply){.status = KETAMA_TIMEOUT,
                   .reason = "timed out waiting for an earlier request for the same key"};
    begin_from(leave_queue(operation), false);
    kt_job_check(operation->group->engine, &operation->job);
}

static void start_broadcast(kt_operation *operation)
{
    kt_request *request = &operation->routed.request;
    const kt_choices *choices = operation->choices;
    kt_broadcast what = {request->command, choices->server, choices->only_version,
                         choices->timeout};
    operation->job.impatient =
        choices->timeout != 0 &&
        choices->timeout < operation->topology->route_table.pools[0]->settings.timeout;
    if (operation->near_role != KT_NEAR_UNSEEN)
        kt_near_begin(operation);
    kt_broadcast_start(operation->group->engine, operation->topology, &what, &request->reply,
                       &operation->job);
}

static void start(kt_operation *operation)
{
    const kt_operations *group = operation->group;
    const kt_request *request = &operation->routed.request;
    bool is_ordered = group->order.buckets != NULL;
    if (kt_near_watches(operation) || is_ordered || operation->driver != NULL ||
        group->on_done != NULL)
        operation->job.resume = finish;
    if (!kt_verb_has_key(request->command.verb) && request->reply.status == KETAMA_OK)
        start_broadcast(operation);
    if (!kt_verb_has_key(request->command.verb) || request->reply.status != KETAMA_OK) {
        kt_job_check(group->engine, &operation->job);
        return;
    }
    if (is_ordered) {
        kt_key_queue_join(&group->order, &operation->place);
        operation->is_queued = true;
    }
    if (can_begin(operation)) {
        begin(operation, false);
        return;
    }
    if (operation->choices->is_patient)
        return;
    operation->timer.fire = give_up;
    kt_engine_set_timer(group->engine, &operation->timer,
                        operation->driver != NULL ? kt_driver_last_start(operation->driver)
                                                  : request->deadline);
}

void kt_operations_start(const kt_operations *group, const kt_topology *topology,
                         kt_operation *first)
{
    while (first != NULL) {
        kt_operation *end = kt_route_operations(group, topology, first);
        for (; first != end; first = first->next)
            start(first);
    }
}

void kt_operation_clear(kt_operation *operation)
{
    kt_engine_free(operation->group->engine, operation->driver);
    kt_engine_free(operation->group->engine, operation->leased_read);
    kt_engine_free(operation->group->engine, operation->names);
}
