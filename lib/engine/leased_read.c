#include "engine/leased_read.h"

/* Each pause between tries is twice the one before, within these. */
#define FIRST_PAUSE KT_MILLISECOND
#define LONGEST_PAUSE (16 * KT_MILLISECOND)

enum { BYTES_COPIED_IN_A_TURN = 256 << 10 };

static void begin_try(kt_engine *engine, kt_job *job);

static void finish(kt_engine *engine, kt_leased_read *read)
{
    kt_reply *result = &read->driver->op.result;
    if (read->is_cut_short) {
        kt_reply_clear(result);
        *result = (kt_reply){.status = KETAMA_NOT_FOUND};
    }
    read->job.resume = NULL;
    kt_job_settle(engine, read->parent);
}

/* It ends on a multiple of its length, so that those who wait for one key try together. */
static void pause_and_try_again(kt_engine *engine, kt_leased_read *read)
{
    if (read->pause == 0) {
        kt_count(read->counters, KT_LEASE_WAITS);
        read->on_wait(read->parent);
    }
    if (read->is_cut_short) {
        finish(engine, read);
        return;
    }
    read->pause = KT_MIN(KT_MAX(2 * read->pause, FIRST_PAUSE), LONGEST_PAUSE);
    kt_time until = (engine->now / read->pause + 1) * read->pause;
    read->driver->op.command.unmerged = true;
    read->job.resume = begin_try;
    kt_nap_start(&read->nap, engine, &read->job, KT_MIN(until, read->wait_until), NULL);
}

/* True if the placeholder is the caller's own, from this try or an earlier read. */
static bool note_ownership(kt_leased_read *read, uint64_t cas)
{
    bool is_won = read->driver->op.lease->is_won;
    if (read->own_leases == NULL)
        return is_won;
    uint64_t *known = &read->own_leases->cas[cas % KT_OWN_LEASES];
    *known = is_won ? cas : *known;
    return *known == cas;
}

/* Two batches that race for the same keys can each win some. If they waited for the rest, neither
 * program would hear of its misses, and all who wait for those keys would time out. */
static bool may_deadlock(const kt_leased_read *read)
{
    return read->has_lost_race && read->batch_holds_lease != NULL && *read->batch_holds_lease;
}

static void judge_try(kt_engine *engine, kt_leased_read *read)
{
    const kt_key_op *op = &read->driver->op;
    const kt_reply *result = &op->result;
    /* Where a server keeps no cas values, no lease can be filled. */
    bool is_pending = result->placeholder && result->cas != 0;
    if (op->lease->is_won && read->batch_holds_lease != NULL)
        *read->batch_holds_lease = true;
    if (read->pause == 0)
        read->has_lost_race = result->won || op->step.command.verb == KT_LEASE;
    if (op->lease->is_won && result->won && result->placeholder)
        kt_count(read->counters, KT_LEASES_WON);
    else if (is_pending && read->is_last_try && read->pause != 0)
        kt_count(read->counters, KT_LEASE_TIMEOUTS);
    if (is_pending && op->lease->on_miss && !note_ownership(read, result->cas) &&
        !read->is_last_try)
        pause_and_try_again(engine, read);
    else
        finish(engine, read);
}

static void end_run(kt_engine *engine, kt_job *job)
{
    kt_leased_read *read = (kt_leased_read *)job;
    kt_flight_land(&read->seat, &read->driver->op.result, read->sent_at);
    judge_try(engine, read);
}

static void run(kt_leased_read *read)
{
    read->sent_at = kt_flight_mark_now(&read->seat);
    read->job.resume = end_run;
    kt_driver_start(read->driver, &read->job);
}

/* Returns the length of its copy. A get shares no error. */
static size_t take_shared_reply(kt_engine *engine, kt_leased_read *read)
{
    kt_reply reply = read->driver->op.result = kt_flight_take_reply(&read->seat);
    if (kt_status_answered(reply.status)) {
        kt_count(read->counters, KT_SHARED_GETS);
        judge_try(engine, read);
    } else {
        run(read);
    }
    return reply.length;
}

static void copy_some(kt_event *turn)
{
    kt_leased_read *read = KT_OWNER(turn, kt_leased_read, turn);
    kt_engine *engine = read->driver->engine;
    kt_copy_line *line = read->copy_line;
    for (size_t bytes = 0; read != NULL && bytes < BYTES_COPIED_IN_A_TURN;
         read = read->next_to_copy)
        bytes += take_shared_reply(engine, read);
    if (read != NULL)
        kt_event_move(&read->turn, &engine->turns);
    else
        line->last = NULL;
}

static void line_up_to_copy(kt_engine *engine, kt_leased_read *read)
{
    kt_copy_line *line = read->copy_line;
    read->turn.fire = copy_some;
    read->next_to_copy = NULL;
    if (line->last != NULL)
        line->last->next_to_copy = read;
    else
        kt_event_move(&read->turn, &engine->turns);
    line->last = read;
}

/* A get follows for half of its time at most. */
static void check_seat(kt_engine *engine, kt_job *job)
{
    kt_leased_read *read = (kt_leased_read *)job;
    kt_driver *driver = read->driver;
    kt_time patience = driver->started + driver->timeout / 2;
    kt_role role = kt_flight_check(&read->seat, engine->now, &(kt_time){KT_NEVER});
    if (role == KT_FOLLOWS && engine->now < patience) {
        job->resume = check_seat;
        kt_nap_start(&read->nap, engine, job, patience, &read->seat.has_news);
        return;
    }
    if (role == KT_FOLLOWS)
        kt_flight_leave(&read->seat);
    if (role != KT_SERVED)
        run(read);
    else if (read->copy_line != NULL)
        line_up_to_copy(engine, read);
    else
        take_shared_reply(engine, read);
}

/* Gets are alike if they ask the same of the same targets, which belong to one topology. */
static uint64_t variant_of(const kt_key_op *op)
{
    const kt_replica_set *sets[] = {&op->own, &op->other};
    uint64_t variant = (uint64_t)op->command.verb << 1 | op->choice.decisive;
    for (size_t side = 0; side < KT_COUNT(sets); side++) {
        for (size_t i = 0; i < sets[side]->count; i++)
            variant = kt_mix(variant + (uintptr_t)sets[side]->targets[i]);
    }
    return variant;
}

static void begin_try(kt_engine *engine, kt_job *job)
{
    kt_leased_read *read = (kt_leased_read *)job;
    kt_key_op *op = &read->driver->op;
    if (read->is_cut_short || may_deadlock(read)) {
        finish(engine, read);
        return;
    }
    if (read->pause != 0)
        read->driver->started = engine->now;
    read->is_last_try = engine->now >= read->wait_until;
    if (read->flights == NULL) {
        op->lease->takes_over = op->lease->on_miss && read->is_last_try;
        run(read);
        return;
    }
    kt_flight_join(read->flights, &read->seat, op->own.key, variant_of(op), &engine->waker);
    check_seat(engine, job);
}

void kt_leased_read_start(kt_leased_read *read, kt_job *parent, void (*on_wait)(kt_job *parent))
{
    read->parent = parent;
    read->on_wait = on_wait;
    read->job.impatient = parent->impatient;
    kt_job_expect(parent);
    begin_try(read->driver->engine, &read->job);
}

bool kt_leased_read_has_waited_long(const kt_leased_read *read)
{
    return read->pause >= 4 * FIRST_PAUSE;
}
