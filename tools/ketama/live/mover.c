#include "live/mover.h"

#include <signal.h>
#include <stdlib.h>

enum {
    BATCHES = 4,
    BATCH_BYTES = 1 << 20,
    PACED_BATCHES_PER_SECOND = 50,
    KEYS_BETWEEN_SIGNALS = 1 << 16
};

static const int ending_signals[] = {SIGINT, SIGTERM, SIGHUP};

struct cli_mover {
    cli_inventory *inventory;
    kt_move_tally tally;
    bool failed;
    atomic_bool halted;
    uint64_t rate;
    size_t batch_keys;
    kt_time last_launch; /* under a rate */
    size_t skipped;
    bool holds_signals;
    sigset_t former_mask;
    uint64_t bytes; /* in the batch that is filling */
    size_t filling;
    cli_batch batches[BATCHES];
};

cli_mover *cli_mover_create(cli_inventory *inventory)
{
    uint64_t rate = inventory->options.rate;
    cli_mover *mover = cli_need(calloc(1, sizeof *mover));
    mover->inventory = inventory;
    mover->rate = rate;
    for (size_t i = 0; i < BATCHES; i++)
        mover->batches[i].halted = &mover->halted;
    mover->last_launch = kt_now();
    mover->batch_keys =
        rate > 0 ? KT_MIN(rate / PACED_BATCHES_PER_SECOND + 1, CLI_BATCH_KEYS) : CLI_BATCH_KEYS;
    return mover;
}

kt_move_tally cli_mover_finish(cli_mover *mover)
{
    kt_move_tally tally = mover->tally;
    free(mover);
    return tally;
}

bool cli_mover_failed(const cli_mover *mover)
{
    return mover->failed;
}

/* Leaves the batch empty. */
static void collect(cli_mover *mover, cli_batch *batch)
{
    cli_batch_await(batch);
    const kt_move_result *result = &batch->result;
    mover->tally.moved += result->tally.moved;
    mover->tally.superseded += result->tally.superseded;
    mover->tally.deleted += result->tally.deleted;
    mover->tally.lost += result->tally.lost;
    if (result->status != KETAMA_OK) {
        cli_server *culprit = cli_inventory_server_of(mover->inventory, result->culprit);
        bool is_full = result->status == KETAMA_SERVER_ERROR && result->at_new_owner &&
                       cli_may_be_full(culprit);
        cli_server_fail(culprit, "%s%s",
                        is_full ? "it is full, and may not evict (-M). The memcached command "
                                  "`cache_memlimit` adds memory without a restart. It said: "
                                : "",
                        result->reason);
        mover->failed = true;
    }
    batch->count = 0;
    batch->result = (kt_move_result){0};
}

/* Between its delete and its fill, a value is in this process alone. */
static void hold_signals(cli_mover *mover)
{
    sigset_t endings;
    sigemptyset(&endings);
    for (size_t i = 0; i < KT_COUNT(ending_signals); i++)
        sigaddset(&endings, ending_signals[i]);
    if (!mover->holds_signals)
        pthread_sigmask(SIG_BLOCK, &endings, &mover->former_mask);
    mover->holds_signals = true;
}

/* Waits for the batches under way, and lets signals in. */
static void come_to_rest(cli_mover *mover)
{
    for (size_t i = 1; i < BATCHES; i++)
        collect(mover, &mover->batches[(mover->filling + i) % BATCHES]);
    if (mover->holds_signals)
        pthread_sigmask(SIG_SETMASK, &mover->former_mask, NULL);
    mover->holds_signals = false;
}

static void let_pending_signals_in(cli_mover *mover)
{
    sigset_t pending;
    sigpending(&pending);
    for (size_t i = 0; i < KT_COUNT(ending_signals); i++) {
        if (sigismember(&pending, ending_signals[i]) == 1)
            come_to_rest(mover);
    }
}

static void keep_to_rate(cli_mover *mover, size_t keys)
{
    kt_time due = mover->last_launch + (kt_time)(keys * KT_SECOND / mover->rate);
    mover->last_launch = KT_MAX(due, kt_now());
    if (due > kt_now()) {
        come_to_rest(mover);
        kt_sleep(KT_MAX(due - kt_now(), 0));
    }
}

static void launch(cli_mover *mover)
{
    cli_batch *batch = &mover->batches[mover->filling];
    if (mover->rate > 0)
        keep_to_rate(mover, batch->count);
    let_pending_signals_in(mover);
    hold_signals(mover);
    cli_batch_launch(batch);
    mover->filling = (mover->filling + 1) % BATCHES;
    mover->bytes = 0;
    collect(mover, &mover->batches[mover->filling]);
}

void cli_mover_drain(cli_mover *mover)
{
    if (mover->batches[mover->filling].count > 0)
        launch(mover);
    come_to_rest(mover);
}

static void set_end(cli_batch *batch, kt_move_end *end, const kt_target *target, kt_span name)
{
    end->target = target;
    end->length = name.length;
    memcpy(end->name, name.start, name.length);
    if (target != NULL)
        batch->patience = KT_MAX(batch->patience, kt_admin_patience(target));
}

void cli_mover_move(cli_mover *mover, const kt_dump_item *item, const kt_target *source,
                    const kt_target *destination, kt_span new_name, cli_care care)
{
    if (care == CLI_ONE_AT_A_TIME)
        cli_mover_drain(mover);
    cli_batch *batch = &mover->batches[mover->filling];
    kt_move *move = &batch->moves[batch->count];
    move->tries_fill = care != CLI_AT_ONCE;
    set_end(batch, &move->from, source, item->name);
    set_end(batch, &move->to, destination, new_name);
    mover->bytes += destination != NULL ? item->size : 0;
    if (++batch->count == mover->batch_keys || mover->bytes >= BATCH_BYTES)
        launch(mover);
    if (care == CLI_ONE_AT_A_TIME)
        cli_mover_drain(mover);
}

void cli_mover_delete(cli_mover *mover, const kt_dump_item *item, const kt_target *source)
{
    cli_mover_move(mover, item, source, NULL, item->name, CLI_AT_ONCE);
}

void cli_mover_skip(cli_mover *mover)
{
    if (++mover->skipped % KEYS_BETWEEN_SIGNALS == 0)
        let_pending_signals_in(mover);
}
