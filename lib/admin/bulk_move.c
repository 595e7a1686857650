#include "admin/bulk_move.h"

#include "engine/blocking.h"
#include "engine/driver.h"
#include "engine/send.h"

#include <stdio.h>

typedef struct bulk {
    kt_engine engine; /* first, so that a job's engine leads here */
    kt_time patience;
    atomic_bool *halted;
    kt_move_result result;
} bulk;

typedef struct key_job {
    kt_job job;
    const kt_move *move;
    kt_driver *driver;
    kt_routed_request request;      /* a delete, or a look at a placeholder */
    const kt_move_end *blocked_end; /* by a placeholder; NULL until one is met */
} key_job;

static kt_span name_of(const kt_move_end *end)
{
    return (kt_span){end->name, end->length};
}

static bool is_binary(const kt_move *move)
{
    return kt_key_fault(name_of(&move->from)) != NULL;
}

static void note_failure(bulk *all, const kt_reply *reply, const kt_target *culprit,
                         bool at_new_owner)
{
    kt_move_result *result = &all->result;
    if (kt_status_answered(reply->status) || result->status != KETAMA_OK)
        return;
    result->status = reply->status;
    result->culprit = culprit;
    result->at_new_owner = at_new_owner;
    snprintf(result->reason, sizeof result->reason, "%s", kt_reply_reason(reply));
}

static void after_delete(kt_engine *engine, kt_job *job)
{
    bulk *all = (bulk *)engine;
    const kt_routed_request *deletion = &((key_job *)job)->request;
    all->result.tally.deleted += deletion->request.reply.status == KETAMA_OK;
    note_failure(all, &deletion->request.reply, deletion->target, false);
}

static void send_to(bulk *all, key_job *key, const kt_move_end *end, kt_command command)
{
    command.key = name_of(end);
    command.binary_key = is_binary(key->move);
    key->request = (kt_routed_request){.request.command = command, .target = end->target};
    kt_send(&all->engine, &key->request, &key->job, all->engine.now + all->patience);
}

static void start_delete(bulk *all, key_job *key)
{
    key->job.resume = after_delete;
    send_to(all, key, &key->move->from, (kt_command){.verb = KT_DELETE});
}

/* The placeholder of a lease or a repair can outlast a migration, at either owner. Cancelling it
 * costs at most a load. Another move's is left alone, since its mover holds the only copy. */

static bool start_move(bulk *all, key_job *key);

/* NULL if the move met none. */
static const kt_move_end *end_with_placeholder(const key_job *key)
{
    const kt_key_op *op = &key->driver->op;
    if (op->result.placeholder)
        return &key->move->from;
    return op->handoff.move == KT_CONTESTED && op->step.reply.placeholder ? &key->move->to : NULL;
}

/* At once, before a reader puts a new one there. If this fails, the next pass finds the key. */
static void move_again(kt_engine *engine, kt_job *job)
{
    start_move((bulk *)engine, (key_job *)job);
}

static void cancel_if_lease(kt_engine *engine, kt_job *job)
{
    key_job *key = (key_job *)job;
    const kt_reply *seen = &key->request.request.reply;
    if (!seen->placeholder || kt_is_moves_placeholder(seen) || seen->cas == 0)
        return;
    job->resume = move_again;
    send_to((bulk *)engine, key, key->blocked_end,
            (kt_command){.verb = KT_DELETE, .cas = seen->cas});
}

static void look_for_lease(bulk *all, key_job *key)
{
    const kt_move_end *end = end_with_placeholder(key);
    if (end == NULL || key->blocked_end != NULL || !kt_has_placeholders(end->target->settings))
        return;
    key->blocked_end = end;
    key->job.resume = cancel_if_lease;
    send_to(all, key, end, (kt_command){.verb = KT_PEEK});
}

static void after_move(kt_engine *engine, kt_job *job)
{
    bulk *all = (bulk *)engine;
    key_job *key = (key_job *)job;
    kt_key_op *op = &key->driver->op;
    const kt_target *last_asked = op->step.answered_by;
    kt_move_tally *tally = &all->result.tally;
    tally->moved += op->handoff.move == KT_MOVED;
    tally->superseded += op->handoff.move == KT_SUPERSEDED;
    tally->lost += op->handoff.move == KT_LOST;
    note_failure(all, &op->result, last_asked, false);
    note_failure(all, &op->handoff.move_failure, last_asked, last_asked == key->move->to.target);
    /* A move would make it look fresh. */
    if (op->result.invalidated)
        start_delete(all, key);
    else
        look_for_lease(all, key);
    kt_reply_clear(&op->result);
}

/* False without memory. */
static bool start_move(bulk *all, key_job *key)
{
    const kt_move *move = key->move;
    kt_replica_set to = kt_replica_set_at(move->to.target, name_of(&move->to));
    kt_replica_set from = kt_replica_set_at(move->from.target, name_of(&move->from));
    if ((key->driver = kt_driver_create(&all->engine, &to, &from, true)) == NULL)
        return false;
    key->driver->timeout = all->patience;
    key->driver->binary_key = is_binary(move);
    key->driver->halted = all->halted;
    key->job.resume = after_move;
    kt_driver_start_move(key->driver, move->tries_fill, &key->job);
    return true;
}

static bool start(bulk *all, const kt_move *move)
{
    key_job *key = kt_engine_allocate(&all->engine, sizeof *key);
    if (key == NULL)
        return false;
    key->move = move;
    if (move->to.target != NULL)
        return start_move(all, key);
    start_delete(all, key);
    return true;
}

kt_move_result kt_bulk_move(const kt_move *moves, size_t count, kt_time patience,
                            atomic_bool *halted)
{
    kt_arena arena;
    kt_arena_init(&arena);
    bulk all = {.patience = patience, .halted = halted};
    kt_engine_init(&all.engine, &arena);
    for (const kt_move *move = moves; move < moves + count; move++) {
        if (!start(&all, move))
            note_failure(&all, &(kt_reply){.status = KETAMA_NO_MEMORY}, move->from.target, false);
    }
    kt_engine_run(&all.engine);
    kt_arena_clear(&arena);
    return all.result;
}
