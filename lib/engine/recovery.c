#include "engine/recovery.h"

#include "connection/shared_backlog.h"
#include "engine/copies.h"
#include "engine/send.h"

#include <stdlib.h>

enum { DELETES_AT_ONCE = 512, NOTES_AT_ONCE = 128 };

kt_standing kt_standing_of(const kt_target *target, kt_span key, kt_time now)
{
    kt_node *node = target->node;
    kt_standing standing = {.trust.suspect = !kt_follow_hint_log(target, now),
                            .down = atomic_load(&node->is_down)};
    if (standing.trust.suspect || !atomic_load(&node->has_backlog))
        return standing;
    kt_lock(node);
    standing.trust = kt_backlog_trust(&node->backlog, &node->health, now);
    standing.trust.suspect = kt_backlog_suspects(&node->backlog, key);
    kt_unlock(node);
    return standing;
}

/* Each kind of change takes one append to the target's hint log. */
static void note_together(const kt_target *target, kt_attempt *const *attempts, size_t count)
{
    const kt_routed_request *missed[NOTES_AT_ONCE];
    size_t missed_count = 0;
    kt_buffer news = {0};
    kt_lock(target->node);
    for (size_t i = 0; i < count; i++) {
        const kt_routed_request *write = &attempts[i]->routed;
        if (kt_attempt_ends_hint(attempts[i]))
            kt_backlog_remove(&target->node->backlog, write->request.command.key,
                              attempts[i]->trust, &news);
        else
            missed[missed_count++] = write;
    }
    kt_unlock_backlog(target, &news);
    if (missed_count > 0)
        kt_add_hints(missed, missed_count);
}

/* Those for the first one's target. The rest wait for another turn. */
static void note_some(kt_event *turn)
{
    kt_engine *engine = KT_OWNER(turn, kt_engine, noting);
    const kt_target *target = engine->unnoted->routed.target;
    kt_attempt *attempts[NOTES_AT_ONCE];
    size_t count = 0;
    for (kt_attempt **link = &engine->unnoted; *link != NULL && count < NOTES_AT_ONCE;) {
        if ((*link)->routed.target == target) {
            attempts[count++] = *link;
            *link = (*link)->next;
        } else {
            link = &(*link)->next;
        }
    }
    note_together(target, attempts, count);
    for (size_t i = 0; i < count; i++)
        kt_job_settle(engine, attempts[i]->routed.job);
    if (engine->unnoted != NULL)
        kt_event_move(turn, &engine->turns);
}

void kt_note_attempt(kt_engine *engine, kt_attempt *attempt, kt_job *parent)
{
    bool keeps_hints = attempt->routed.target->settings->hint_memory > 0;
    if (!kt_attempt_ends_hint(attempt) && !(keeps_hints && kt_attempt_needs_hint(attempt)))
        return;
    kt_job_expect(parent);
    attempt->routed.job = parent;
    attempt->next = engine->unnoted;
    engine->unnoted = attempt;
    engine->noting.fire = note_some;
    kt_event_move(&engine->noting, &engine->turns);
}

/* First the deletes, in rounds, and then a review if one is due. An urgent one is only a review. */
typedef struct recovery {
    kt_job job;
    kt_job *parent;
    const kt_target *target;
    bool urgent;
    kt_time last_start;
    kt_time deadline;

    size_t cursor; /* among the hints' buckets */
    kt_trust trust;
    struct owed *deletes;
    struct owed
        *copies;    /* the same deletes at other replicas, for read repair may have spread them */
    kt_arena arena; /* for both */

    uint64_t connects;
    kt_review review;
} recovery;

typedef struct owed {
    kt_routed_request routed;
    struct owed *next;
    char key[];
} owed;

static void finish(kt_engine *engine, recovery *work)
{
    if (!work->urgent)
        kt_try_lock_release(&work->target->node->recovering);
    kt_job_settle(engine, work->parent);
    free(work);
}

static void after_review_stage(kt_engine *engine, kt_job *job);

static void send_review_stage(kt_engine *engine, recovery *work)
{
    work->job.resume = after_review_stage;
    for (size_t i = 0; i < work->review.count; i++)
        kt_send(engine, &work->review.requests[i], &work->job, work->deadline);
}

static void after_review_stage(kt_engine *engine, kt_job *job)
{
    recovery *work = (recovery *)job;
    kt_review_advance(&work->review, kt_now());
    if (work->review.stage != KT_REVIEW_DONE) {
        send_review_stage(engine, work);
        return;
    }
    kt_node *node = work->target->node;
    kt_buffer news = {0};
    kt_follow_hint_log(work->target, engine->now);
    kt_lock(node);
    kt_backlog_take_review(&node->backlog, &work->review, work->connects, engine->now, &news);
    kt_unlock_backlog(work->target, &news);
    finish(engine, work);
}

static void start_review(kt_engine *engine, recovery *work)
{
    kt_node *node = work->target->node;
    kt_lock(node);
    bool due = engine->now < work->last_start &&
               kt_backlog_is_review_due(&node->backlog, &node->health, node->connects, work->urgent,
                                        engine->now);
    kt_outage outage = node->backlog.outage;
    work->connects = node->connects;
    kt_unlock(node);
    if (!due) {
        finish(engine, work);
        return;
    }
    kt_review_begin(&work->review, work->target, &outage);
    send_review_stage(engine, work);
}

/* False without memory. */
static bool add_delete(recovery *work, owed **list, const kt_target *target, kt_span name)
{
    owed *next = kt_arena_take(&work->arena, 1, sizeof *next + name.length);
    if (next == NULL)
        return false;
    kt_span key = {memcpy(next->key, name.start, name.length), name.length};
    next->routed.request.command =
        (kt_command){.verb = KT_DELETE, .key = key, .binary_key = kt_key_fault(key) != NULL};
    next->routed.target = target;
    next->next = *list;
    *list = next;
    return true;
}

/* Under the node's lock. */
static void gather_deletes(recovery *work, const kt_hints *hints)
{
    for (size_t count = 0; work->cursor < hints->bucket_count && count < DELETES_AT_ONCE;
         work->cursor++) {
        for (const kt_hint *hint = hints->buckets[work->cursor]; hint != NULL; hint = hint->next)
            count += kt_hint_is_due(hint, work->trust) &&
                     add_delete(work, &work->deletes, work->target, kt_hint_key(hint));
    }
}

/* False without memory. */
static bool gather_copies(recovery *work, kt_span name)
{
    kt_copies copies;
    if (!kt_find_copies(&copies, work->target, name))
        return true;
    const kt_replica_set *sets[] = {&copies.own, &copies.only_other};
    for (size_t side = 0; side < KT_COUNT(sets); side++) {
        const kt_replica_set *set = sets[side];
        for (size_t i = 0; i < set->replicas; i++) {
            bool is_hinted =
                set->targets[i]->node == work->target->node && kt_span_equal(set->key, name);
            if (!is_hinted && !add_delete(work, &work->copies, set->targets[i], set->key))
                return false;
        }
    }
    return true;
}

static void send_deletes(kt_engine *engine, recovery *work)
{
    for (owed *next = work->deletes; next != NULL; next = next->next) {
        kt_request *delete = &next->routed.request;
        if (gather_copies(work, delete->command.key))
            kt_send(engine, &next->routed, &work->job, work->deadline);
        else
            delete->reply.status = KETAMA_NO_MEMORY;
    }
    for (owed *next = work->copies; next != NULL; next = next->next)
        kt_send(engine, &next->routed, &work->job, work->deadline);
    kt_job_check(engine, &work->job);
}

/* A replica that has missed its delete gets a hint of its own. */
static void hint_copies(recovery *work)
{
    for (; work->copies != NULL; work->copies = work->copies->next) {
        const kt_routed_request *delete = &work->copies->routed;
        if (!kt_status_answered(delete->request.reply.status))
            kt_add_hints(&delete, 1);
    }
}

static void end_hints(recovery *work)
{
    kt_node *node = work->target->node;
    kt_buffer news = {0};
    kt_lock(node);
    for (; work->deletes != NULL; work->deletes = work->deletes->next) {
        const kt_request *delete = &work->deletes->routed.request;
        if (kt_status_answered(delete->reply.status))
            kt_backlog_remove(&node->backlog, delete->command.key, work->trust, &news);
    }
    kt_unlock_backlog(work->target, &news);
    kt_arena_clear(&work->arena);
}

static void send_more_deletes(kt_engine *engine, kt_job *job)
{
    recovery *work = (recovery *)job;
    hint_copies(work);
    end_hints(work);
    kt_follow_hint_log(work->target, engine->now); /* other processes may have sent some */

    kt_node *node = work->target->node;
    kt_lock(node);
    work->trust = kt_backlog_trust(&node->backlog, &node->health, engine->now);
    if (engine->now < work->last_start &&
        kt_backlog_has_deletes_due(&node->backlog, &node->health, engine->now))
        gather_deletes(work, &node->backlog.hints);
    kt_unlock(node);
    if (work->deletes != NULL)
        send_deletes(engine, work);
    else
        start_review(engine, work);
}

static bool is_due(const kt_target *target, bool urgent, kt_time now)
{
    kt_node *node = target->node;
    kt_buffer news = {0};
    kt_moment moment = kt_this_moment();
    kt_lock(node);
    kt_backlog_note_answer(&node->backlog, &node->health, moment, &news);
    bool due = (!urgent && kt_backlog_has_deletes_due(&node->backlog, &node->health, now)) ||
               kt_backlog_is_review_due(&node->backlog, &node->health, node->connects, urgent, now);
    kt_unlock_backlog(target, &news);
    return due;
}

/* NULL without memory. */
static recovery *create(const kt_target *target, kt_time last_start, kt_time deadline,
                        kt_job *parent)
{
    recovery *work = calloc(1, sizeof *work);
    if (work == NULL)
        return NULL;
    work->job.impatient = parent->impatient;
    work->parent = parent;
    work->target = target;
    work->last_start = last_start;
    work->deadline = deadline;
    kt_arena_init(&work->arena);
    kt_job_expect(parent);
    return work;
}

void kt_recover(kt_engine *engine, const kt_target *target, kt_time last_start, kt_time deadline,
                kt_job *parent)
{
    kt_node *node = target->node;
    if (!atomic_load(&node->has_backlog) || !is_due(target, false, engine->now) ||
        !kt_try_lock_take(&node->recovering))
        return;
    recovery *work = create(target, last_start, deadline, parent);
    if (work != NULL)
        kt_job_then(engine, &work->job, send_more_deletes);
    else
        kt_try_lock_release(&node->recovering);
}

void kt_confirm_doubt(kt_engine *engine, const kt_target *target, kt_span key, kt_time deadline,
                      kt_job *parent)
{
    if (!kt_standing_of(target, key, engine->now).trust.suspect ||
        !is_due(target, true, engine->now))
        return;
    recovery *work = create(target, deadline, deadline, parent);
    if (work == NULL)
        return;
    work->urgent = true;
    start_review(engine, work);
}
