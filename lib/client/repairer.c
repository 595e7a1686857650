#include "client/repairer.h"

#include "engine/blocking.h"
#include "engine/helper.h"
#include "engine/order.h"

#include <stdlib.h>

enum { MEMORY_LIMIT = 32 << 20, BATCH = 128, BATCH_BYTES = 2 << 20 };

#define CLOSE_PATIENCE (2 * KT_SECOND)
#define EXIT_PATIENCE (5 * KT_SECOND)

typedef struct repair {
    kt_event listing;
    kt_lease lease;
    kt_task task;        /* its next; KT_FILL to give its placeholders back */
    size_t value_length; /* when it was read */
    size_t length;
    char key[]; /* as the application gave it */
} repair;

/* A process may exit without closing its client, and OpenSSL then frees what a batch is using. Its
 * handler is older than ours, and so runs later. */

static atomic_size_t batches_under_way;
static atomic_bool is_exiting;

/* False once the process is exiting. */
static bool begin_batch(void)
{
    atomic_fetch_add(&batches_under_way, 1);
    return !atomic_load(&is_exiting);
}

static void end_batch(void)
{
    atomic_fetch_sub(&batches_under_way, 1);
}

/* Not for ever: exit() may come from a signal handler, with a lock held that the batch needs. */
static void stop_for_exit(void)
{
    atomic_store(&is_exiting, true);
    for (kt_time last = kt_now() + EXIT_PATIENCE;
         atomic_load(&batches_under_way) > 0 && kt_now() < last;)
        kt_sleep(KT_MILLISECOND);
}

static void forget_parents_batches(void)
{
    atomic_store(&batches_under_way, 0);
}

static void prepare_for_exit(void)
{
    pthread_atfork(NULL, NULL, forget_parents_batches);
    (void)atexit(stop_for_exit);
}

/* The thread. */

static void discard(kt_repairer *repairer, repair *work)
{
    kt_lock(repairer);
    repairer->bytes -= sizeof *work + work->length;
    kt_unlock(repairer);
    free(work);
}

/* In a handoff, clients at the other step write with the other pool's timeout. */
static kt_time longest_write(const kt_key_op *op)
{
    kt_time own = op->own.targets[0]->settings->timeout;
    return op->other.count > 0 ? KT_MAX(own, op->other.targets[0]->settings->timeout) : own;
}

/* True if the repair goes on. */
static bool note_placeholders(repair *work, const kt_key_op *op, kt_time now)
{
    size_t count = 0;
    for (size_t i = 0; i < op->own.replicas; i++)
        count += work->lease.is_placeholder[i];
    for (size_t i = 0; i < op->own.replicas && count < op->own.replicas; i++) {
        if (work->lease.is_placeholder[i])
            kt_add_repair_credit(op->own.targets[i]->node);
    }
    work->task = KT_END_REPAIR;
    work->listing.due = now + longest_write(op);
    return count > 0;
}

/* Pools differ in their timeouts, so the last to come is not always the last to fall due. */
static void put_in_order(kt_repairer *repairer, repair *work)
{
    kt_lock(repairer);
    kt_event *next = &repairer->waiting.head;
    while (next->previous != &repairer->waiting.head && next->previous->due > work->listing.due)
        next = next->previous;
    kt_event_move_before(&work->listing, next);
    kt_unlock(repairer);
}

static void take_result(kt_repairer *repairer, repair *work, const kt_operation *operation,
                        kt_time now)
{
    bool has_run = operation->driver != NULL && operation->routed.request.reply.status == KETAMA_OK;
    if (has_run && work->task == KT_END_REPAIR)
        kt_count(&repairer->state->counters, KT_REPAIRS);
    if (has_run && work->task == KT_BEGIN_REPAIR &&
        note_placeholders(work, &operation->driver->op, now))
        put_in_order(repairer, work);
    else
        discard(repairer, work);
}

/* One of a repair's two operations. */
typedef struct step {
    kt_operation operation;
    kt_choices choices;
    kt_leasing leasing;
} step;

static void prepare(step *next, repair *work)
{
    next->leasing = (kt_leasing){.task = work->task, .lease = &work->lease};
    next->choices = (kt_choices){.leasing = &next->leasing, .any_bytes = true};
    next->operation.choices = &next->choices;
    next->operation.routed.request.command = (kt_command){
        .verb = work->task == KT_FILL ? KT_DELETE : KT_PEEK, .key = {work->key, work->length}};
}

/* It takes the topology as it is, so that the application's callback never runs on this thread. */
static void run_batch(kt_repairer *repairer, repair *const *batch, size_t count)
{
    kt_rcu_ref ref = kt_rcu_enter(repairer->topologies);
    kt_arena arena;
    kt_engine engine;
    kt_arena_init(&arena);
    kt_engine_init(&engine, &arena);
    kt_operations group = {.engine = &engine, .state = repairer->state};
    step *steps = kt_arena_take(&arena, count, sizeof *steps);
    bool runs = begin_batch() && steps != NULL;
    for (size_t i = 0; i < count && runs; i++) {
        prepare(&steps[i], batch[i]);
        steps[i].operation.next = i + 1 < count ? &steps[i + 1].operation : NULL;
    }
    if (runs) {
        kt_operations_start(&group, ref.value, &steps[0].operation);
        kt_engine_run(&engine);
    }
    kt_time now = kt_now();
    for (size_t i = 0; i < count; i++) {
        if (runs)
            take_result(repairer, batch[i], &steps[i].operation, now);
        else
            discard(repairer, batch[i]);
    }
    kt_arena_clear(&arena);
    kt_rcu_leave(repairer->topologies, ref);
    end_batch();
}

/* A batch has all of its values in memory, and one timeout to copy them in. */
static size_t take_due(kt_event_list *list, kt_time now, repair **batch)
{
    size_t count = 0;
    size_t bytes = 0;
    for (kt_event *first = NULL; count < BATCH && bytes < BATCH_BYTES &&
                                 (first = kt_event_first(list)) != NULL && first->due <= now;) {
        repair *work = batch[count++] = (repair *)first;
        kt_event_cancel(first);
        bytes += work->task == KT_END_REPAIR ? work->value_length : 0;
    }
    return count;
}

typedef struct repair_thread {
    kt_helper helper;
    kt_repairer *repairer;
} repair_thread;

/* Those that have placeholders go first, or a backlog would outlast them. */
static void work_until_idle(kt_helper *helper)
{
    kt_repairer *repairer = ((repair_thread *)helper)->repairer;
    for (bool is_running = true; is_running;) {
        repair *batch[BATCH];
        kt_time now = kt_now();
        atomic_store(&repairer->waker.woken, false);
        kt_lock(repairer);
        size_t count = take_due(&repairer->waiting, now, batch);
        if (count == 0)
            count = take_due(&repairer->fresh, now, batch);
        const kt_event *next = kt_event_first(&repairer->waiting);
        kt_time due = next != NULL ? next->due : now;
        is_running = repairer->is_running = count > 0 || next != NULL;
        kt_unlock(repairer);
        if (count > 0)
            run_batch(repairer, batch, count);
        else if (is_running)
            kt_waker_wait(&repairer->waker, due);
    }
}

static void free_thread(kt_helper *helper)
{
    free(helper);
}

/* If it cannot, the next repair tries again. */
static void start_thread(kt_repairer *repairer)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, prepare_for_exit);
    repair_thread *thread = malloc(sizeof *thread);
    if (thread != NULL) {
        *thread = (repair_thread){
            {.work = work_until_idle, .discard = free_thread, .waker = &repairer->waker}, repairer};
        if (kt_helper_start(&thread->helper)) {
            kt_helper_abandon(&thread->helper);
            return;
        }
    }
    free(thread);
    kt_lock(repairer);
    repairer->is_running = false;
    kt_unlock(repairer);
}

/* Adding to its work. */

static void free_all(kt_event_list *list)
{
    for (kt_event *work = kt_event_first(list), *next = NULL; work != NULL; work = next) {
        next = kt_event_after(list, work);
        free(work);
    }
    kt_event_list_init(list);
}

/* Under the lock. After a fork, the repairs and the thread are the parent's. */
static void start_afresh(kt_repairer *repairer)
{
    if (repairer->epoch != 0) {
        free_all(&repairer->fresh);
        free_all(&repairer->waiting);
    }
    repairer->epoch = kt_process_epoch();
    repairer->bytes = 0;
    repairer->is_running = false;
    kt_event_list_init(&repairer->fresh);
    kt_event_list_init(&repairer->waiting);
    kt_waker_init(&repairer->waker);
}

static void add(kt_repairer *repairer, kt_span key, size_t value_length)
{
    size_t size = sizeof(repair) + key.length;
    repair *work = malloc(size);
    if (work != NULL) {
        *work =
            (repair){.task = KT_BEGIN_REPAIR, .value_length = value_length, .length = key.length};
        memcpy(work->key, key.start, key.length);
    }
    kt_lock(repairer);
    if (repairer->epoch != kt_process_epoch())
        start_afresh(repairer);
    bool has_room = work != NULL && repairer->bytes + size <= MEMORY_LIMIT;
    bool was_running = repairer->is_running;
    if (has_room) {
        kt_event_move(&work->listing, &repairer->fresh);
        repairer->bytes += size;
    }
    repairer->is_running = true;
    kt_unlock(repairer);

    if (!has_room) {
        kt_count(&repairer->state->counters, KT_DROPPED_REPAIRS);
        free(work);
    }
    if (was_running)
        kt_wake(&repairer->waker);
    else
        start_thread(repairer);
}

void kt_repairer_consider(kt_repairer *repairer, const kt_operation *read)
{
    const kt_key_op *op = &read->driver->op;
    if (op->is_second_opinion)
        kt_count(&repairer->state->counters, KT_REPAIR_HITS);
    if (kt_chooses_repair(&repairer->choice, read))
        add(repairer, read->routed.request.command.key, op->result.length);
}

/* Under the lock. */
static void give_up_on_distant(kt_repairer *repairer)
{
    kt_event *head = &repairer->waiting.head;
    kt_time latest = kt_now() + CLOSE_PATIENCE;
    while (head->previous != head && head->previous->due > latest) {
        repair *work = (repair *)head->previous;
        work->task = KT_FILL;
        work->listing.due = 0;
        kt_event_cancel(&work->listing);
        kt_event_move_before(&work->listing, head->next);
        kt_wake(&repairer->waker);
    }
}

static bool is_at_work(kt_repairer *repairer, bool drops_fresh)
{
    kt_lock(repairer);
    if (repairer->epoch != kt_process_epoch())
        start_afresh(repairer);
    if (drops_fresh)
        free_all(&repairer->fresh);
    give_up_on_distant(repairer);
    bool is_running = repairer->is_running;
    kt_unlock(repairer);
    return is_running;
}

void kt_repairer_close(kt_repairer *repairer)
{
    enum { GRACE_MILLISECONDS = 100 };
    int cancellation = kt_hold_cancellation();
    for (unsigned slept = 0; is_at_work(repairer, slept >= GRACE_MILLISECONDS); slept++)
        kt_sleep(KT_MILLISECOND);
    kt_helpers_await(&repairer->waker);
    free_all(&repairer->fresh);
    kt_allow_cancellation(cancellation);
}
