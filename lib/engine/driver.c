#include "engine/driver.h"

#include "engine/recovery.h"
#include "engine/send.h"

/* About this part of the timeout, at most, goes on the deletes that servers are owed. */
enum { RECOVERY_SHARE = 4 };

/* A key leaves its old owner only within this first part of the timeout. */
enum { MOVE_SHARE = 8 };

enum { FEW_FETCHES = 4 };

/* Each pause for another's move is twice the one before, and all take this part of the timeout. */
enum { PAUSE_LIMIT = 9, PAUSE_SHARE = 4 };
#define LONGEST_PAUSING (2 * KT_SECOND)

/* No command begins with less than this part of it left. */
enum { LEAST_SHARE = 16 };

static kt_time deadline_of(const kt_driver *driver)
{
    return (driver->halted != NULL ? driver->engine->now : driver->started) + driver->timeout;
}

kt_time kt_driver_last_start(const kt_driver *driver)
{
    return deadline_of(driver) - driver->timeout / LEAST_SHARE;
}

static kt_time halfway(const kt_driver *driver)
{
    return kt_halfway_to(driver->engine, deadline_of(driver));
}

static void finish(kt_driver *driver)
{
    const kt_handoff *handoff = &driver->op.handoff;
    kt_engine_free(driver->engine, driver->peeks);
    if (driver->has_asked_for_lock)
        kt_key_lock_release(driver->locks, &driver->lock);
    if (driver->halted != NULL && handoff->move == KT_LOST)
        atomic_store(driver->halted, true);
    if (handoff->move_failure.status != KETAMA_OK)
        kt_note_failed_move(driver->op.step.answered_by, handoff->move_failure.status,
                            handoff->result.length);
    kt_job_settle(driver->engine, driver->parent);
}

/* The delete that takes the old copy could wait long behind other keys' values, and then leave no
 * time for the fill. So a small request goes first, and the time is judged when that is back. */
static kt_intake_answer judge_take(kt_driver *driver)
{
    const kt_replica_set *source = &driver->op.step.set;
    if (driver->has_fenced ||
        kt_fetches_under_way(driver->engine, source->targets[0]) <= FEW_FETCHES)
        return KT_TAKES_MOVE;
    driver->has_fenced = true;
    kt_routed_request *fence = &driver->attempts[0].routed;
    fence->target = source->targets[0];
    fence->request.command =
        (kt_command){.verb = KT_PEEK, .key = source->key, .binary_key = driver->binary_key};
    kt_send(driver->engine, fence, &driver->job, halfway(driver));
    return KT_MUST_BE_ASKED;
}

/* A move that ran out of time after its delete would lose the key. */
static kt_intake_answer judge_move(kt_driver *driver)
{
    const kt_key_op *op = &driver->op;
    if (driver->halted != NULL)
        return atomic_load(driver->halted) ? KT_REFUSES_MOVE : KT_TAKES_MOVE;
    driver->was_too_late = driver->engine->now - driver->started > driver->timeout / MOVE_SHARE;
    if (driver->was_too_late)
        return KT_REFUSES_MOVE;
    if (op->handoff.stage == KT_MOVE_TAKE)
        return judge_take(driver);
    return kt_inquire(driver->engine, op->step.set.targets[0], op->handoff.result.length,
                      &driver->inquirer, &driver->job, halfway(driver));
}

static void send_attempt(kt_driver *driver, kt_routed_request *routed, kt_time deadline)
{
    kt_command *command = &routed->request.command;
    command->binary_key = driver->binary_key;
    routed->has_routing_key = driver->has_routing_key;
    if (driver->only_looks && routed->target->options->transport == &kt_meta_transport)
        command->verb = KT_PEEK;
    kt_send(driver->engine, routed, &driver->job, deadline);
}

/* memcached reports the delete of a placeholder as that of an item. A peek just ahead of it tells
 * which it was, and costs no round trip. */
static void peek_before_delete(kt_driver *driver, size_t index, kt_time deadline)
{
    const kt_routed_request *attempt = &driver->attempts[index].routed;
    kt_routed_request *peek = &driver->peeks[index];
    *peek = (kt_routed_request){
        .request.command = {.verb = KT_PEEK, .key = attempt->request.command.key},
        .target = attempt->target};
    if (kt_has_placeholders(attempt->target->settings))
        send_attempt(driver, peek, deadline);
}

static void hide_placeholder(kt_reply *deleted, const kt_reply *peeked)
{
    if (deleted->status == KETAMA_OK && peeked->placeholder)
        deleted->status = KETAMA_NOT_FOUND;
}

static void note_round(kt_engine *engine, kt_job *job);

/* True if the job now waits. Late in its time it does not, so that it can still end with a miss. */
static bool pause_if_asked(kt_driver *driver)
{
    kt_engine *engine = driver->engine;
    unsigned waits = driver->op.handoff.waits;
    bool is_asked = waits > driver->pauses;
    driver->pauses = waits;
    if (!is_asked)
        return false;
    kt_time in_all = KT_MIN(driver->timeout / PAUSE_SHARE, LONGEST_PAUSING);
    kt_time until = engine->now + (in_all >> (PAUSE_LIMIT + 1 - waits));
    if (until > driver->started + driver->timeout / 2)
        return false;
    kt_nap_start(&driver->nap, engine, &driver->job, until, NULL);
    return true;
}

static void send_round(kt_engine *engine, kt_job *job)
{
    kt_driver *driver = (kt_driver *)job;
    kt_key_op *op = &driver->op;
    job->resume = send_round;
    if (!op->done && pause_if_asked(driver))
        return;
    kt_intake_answer answer =
        !op->done && kt_key_op_may_forgo_move(op) ? judge_move(driver) : KT_TAKES_MOVE;
    if (answer == KT_MUST_BE_ASKED)
        return;
    job->resume = note_round;
    if (answer == KT_REFUSES_MOVE)
        kt_key_op_skip(op);
    if (op->done) {
        finish(driver);
        return;
    }

    const kt_replica_set *set = &op->step.set;
    kt_standing standings[KT_REPLICA_SET_LIMIT];
    for (size_t i = 0; i < set->count; i++)
        standings[i] = kt_standing_of(set->targets[i], set->key, engine->now);
    kt_time deadline =
        kt_replica_op_plan(&op->step, standings) ? halfway(driver) : deadline_of(driver);
    for (size_t i = 0; i < set->count; i++) {
        if (driver->attempts[i].due && driver->peeks != NULL)
            peek_before_delete(driver, i, deadline);
        if (driver->attempts[i].due)
            send_attempt(driver, &driver->attempts[i].routed, deadline);
    }
    kt_job_check(engine, job);
}

static void absorb_round(kt_engine *engine, kt_job *job)
{
    kt_key_op_absorb(&((kt_driver *)job)->op);
    send_round(engine, job);
}

/* A bulk move must empty the old owner. So it takes a suspect item not for a miss, but for one that
 * is invalidated, which it deletes. A log that cannot be read is no reason to lose every key. */
static void invalidate_if_missed(kt_attempt *attempt)
{
    kt_request *request = &attempt->routed.request;
    if (!attempt->trust.suspect || request->command.verb != KT_FETCH ||
        request->reply.status != KETAMA_OK ||
        !atomic_load(&attempt->routed.target->node->has_backlog))
        return;
    request->reply.invalidated = true;
    attempt->trust.suspect = false;
}

static void note_round(kt_engine *engine, kt_job *job)
{
    kt_driver *driver = (kt_driver *)job;
    for (size_t i = 0; i < driver->op.step.set.count; i++) {
        kt_attempt *attempt = &driver->attempts[i];
        if (attempt->due && driver->peeks != NULL)
            hide_placeholder(&attempt->routed.request.reply, &driver->peeks[i].request.reply);
        if (attempt->due && driver->halted != NULL)
            invalidate_if_missed(attempt);
        else if (attempt->due)
            kt_note_attempt(engine, attempt, job);
    }
    job->resume = absorb_round;
    if (job->outstanding == 0)
        absorb_round(engine, job);
}

static void confirm_doubts(kt_driver *driver, const kt_replica_set *set)
{
    for (size_t i = 0; i < set->count; i++)
        kt_confirm_doubt(driver->engine, set->targets[i], set->key, halfway(driver), &driver->job);
}

static void begin(kt_driver *driver)
{
    kt_key_op *op = &driver->op;
    driver->started = driver->is_patient ? driver->engine->now : driver->started;
    /* A read that takes a lease waits for a move as for any placeholder. */
    bool waits_itself = op->task == KT_READ_OR_LEASE && op->lease->on_miss;
    op->wait_limit = driver->only_looks || waits_itself ? 0 : PAUSE_LIMIT;
    if (op->task == KT_RUN && op->command.verb == KT_DELETE && op->command.cas == 0 &&
        kt_has_placeholders(op->own.targets[0]->settings))
        driver->peeks = kt_engine_allocate(driver->engine, KT_MAX(op->own.count, op->other.count) *
                                                               sizeof *driver->peeks);
    kt_key_op_begin(op);
    if (op->task == KT_RUN && !kt_verb_only_reads(op->command.verb) &&
        !kt_command_overwrites(&op->command)) {
        confirm_doubts(driver, &op->own);
        confirm_doubts(driver, &op->only_other);
    }
    kt_job_then(driver->engine, &driver->job, send_round);
}

static void begin_if_locked(kt_engine *engine, kt_job *job)
{
    (void)engine;
    kt_driver *driver = (kt_driver *)job;
    if (atomic_load(&driver->lock.is_held)) {
        begin(driver);
        return;
    }
    driver->op.result = (kt_reply){.status = KETAMA_TIMEOUT,
                                   .reason = "timed out waiting for another write of the same key"};
    finish(driver);
}

kt_driver *kt_driver_create(kt_engine *engine, const kt_replica_set *own,
                            const kt_replica_set *other, bool moves_keys)
{
    size_t servers = KT_MAX(own->count, other != NULL ? other->count : 0);
    kt_driver *driver =
        kt_engine_allocate(engine, sizeof *driver + servers * sizeof *driver->attempts);
    if (driver == NULL)
        return NULL;
    driver->engine = engine;
    driver->op.step.attempts = driver->attempts;
    kt_key_op_locate(&driver->op, own, other, moves_keys);
    return driver;
}

static void adopt(kt_driver *driver, kt_job *parent)
{
    driver->parent = parent;
    driver->job.impatient = parent->impatient;
    kt_job_expect(parent);
}

void kt_driver_start(kt_driver *driver, kt_job *parent)
{
    kt_engine *engine = driver->engine;
    const kt_key_op *op = &driver->op;
    adopt(driver, parent);
    bool needs_lock =
        op->own.count > 1 && op->task == KT_RUN && !kt_verb_only_reads(op->command.verb);
    driver->lock.waker = &engine->waker;
    driver->lock.is_async = kt_engine_is_async(engine);
    driver->has_asked_for_lock =
        needs_lock && kt_key_lock_request(driver->locks, &driver->lock, op->own.key);
    if (needs_lock && !driver->has_asked_for_lock) {
        driver->op.result = (kt_reply){.status = KETAMA_BUSY,
                                       .reason = "an async handle in this thread is writing the "
                                                 "same key; submit this write to that handle"};
        finish(driver);
        return;
    }
    if (!driver->has_asked_for_lock || atomic_load(&driver->lock.is_held)) {
        begin(driver);
        return;
    }
    driver->job.resume = begin_if_locked;
    kt_nap_start(&driver->nap, engine, &driver->job,
                 driver->is_patient ? KT_NEVER : kt_driver_last_start(driver),
                 &driver->lock.is_held);
}

void kt_driver_start_move(kt_driver *driver, bool tries_fill, kt_job *parent)
{
    adopt(driver, parent);
    kt_key_op_begin_move(&driver->op, tries_fill);
    kt_job_then(driver->engine, &driver->job, send_round);
}

void kt_driver_recover(const kt_driver *driver, kt_time started, kt_job *parent)
{
    kt_engine *engine = driver->engine;
    kt_time share = driver->timeout / RECOVERY_SHARE;
    kt_time deadline = started + driver->timeout;
    kt_time last_start = KT_MIN(engine->now + share, deadline - share);
    const kt_replica_set *sets[] = {&driver->op.own, &driver->op.only_other};
    for (size_t side = 0; side < KT_COUNT(sets) && engine->now < last_start; side++) {
        for (size_t i = 0; i < sets[side]->count; i++)
            kt_recover(engine, sets[side]->targets[i], last_start, deadline, parent);
    }
}
