#include "live/mover.h"

#include "client/dispatch.h"
#include "client/handoff.h"

#include <signal.h>
#include <stdlib.h>

enum {
    BATCHES = 4, /* a move has this many steps */
    BATCH_KEYS = 256,
    BATCH_BYTES = 1 << 20,
    PACED_BATCHES_PER_SECOND = 50,
    PASS_OVER_LIMIT = 4096,
    RATE_LIMIT = 1000000000
};

static const int ending_signals[] = {SIGINT, SIGTERM, SIGHUP};

typedef struct end {
    const kt_target *target; /* NULL at KT_OWN for a key that is only deleted */
    size_t length;
    char name[KT_KEY_LIMIT];
} end;

typedef struct flight {
    kt_errand errand;
    kt_handoff handoff;
    bool under_way;
    end ends[2]; /* by kt_side */
} flight;

typedef struct batch {
    size_t count;
    size_t under_way;
    uint64_t bytes;
    flight flights[BATCH_KEYS];
} batch;

struct cli_mover {
    cli_roster *roster;
    cli_tally tally;
    uint64_t rate;
    size_t batch_keys;
    kt_time due; /* under a rate, when the keys so far have been paid for */
    kt_time patience;
    size_t passed_over;
    bool holds_signals;
    sigset_t former_mask;
    size_t filling;
    batch batches[BATCHES];
};

bool cli_take_rate(const cli_call *call, uint64_t *rate)
{
    *rate = 0;
    return cli_number(call, "rate", 1, RATE_LIMIT, rate);
}

cli_mover *cli_mover_create(cli_roster *roster, uint64_t rate)
{
    cli_mover *mover = cli_need(calloc(1, sizeof *mover));
    mover->roster = roster;
    mover->rate = rate;
    mover->batch_keys =
        rate > 0 ? KT_MIN(rate / PACED_BATCHES_PER_SECOND + 1, BATCH_KEYS) : BATCH_KEYS;
    return mover;
}

void cli_mover_free(cli_mover *mover)
{
    free(mover);
}

const cli_tally *cli_mover_tally(const cli_mover *mover)
{
    return &mover->tally;
}

static void enlist(flight *trip, kt_round *round)
{
    kt_step step = trip->ends[KT_OWN].target != NULL
                       ? kt_handoff_step(&trip->handoff)
                       : (kt_step){KT_OTHER, .command.verb = KT_DELETE};
    const end *at = &trip->ends[step.side];
    trip->errand.request.command = step.command;
    trip->errand.request.command.key = (kt_span){at->name, at->length};
    kt_round_add(round, &trip->errand, at->target);
}

static void blame(cli_mover *mover, const kt_reply *reply)
{
    cli_roster_blame(mover->roster, reply);
    mover->tally.failed = true;
}

/* Returns true if the flight has another step. */
static bool absorb(cli_mover *mover, flight *trip)
{
    const kt_reply *reply = &trip->errand.request.reply;
    kt_handoff *handoff = &trip->handoff;
    bool answered = kt_status_answered(reply->status);
    if (!answered)
        blame(mover, reply);
    if (trip->ends[KT_OWN].target == NULL) {
        mover->tally.deleted += reply->status == KETAMA_OK;
        return false;
    }
    mover->tally.lost += !answered && handoff->stage == KT_MOVE_FILL;
    kt_handoff_advance(handoff, *reply);
    /* After a failure, no more values are taken from where they are safe. */
    bool called_off = mover->tally.failed && handoff->stage == KT_MOVE_RESERVE;
    if (!kt_handoff_done(handoff) && !called_off)
        return true;

    if (!called_off && reply->status == KETAMA_OK && handoff->move == KT_NOT_MOVED)
        blame(mover, &(kt_reply){.server = reply->server,
                                 .reason = "it keeps no cas values (-C), so no move is safe"});
    mover->tally.moved += handoff->move == KT_MOVED;
    mover->tally.superseded += handoff->move == KT_SUPERSEDED;
    kt_reply_clear(&handoff->result);
    return false;
}

static void absorb_batch(cli_mover *mover, batch *group)
{
    for (flight *trip = group->flights; trip < group->flights + group->count; trip++) {
        if (trip->under_way && !absorb(mover, trip)) {
            trip->under_way = false;
            group->under_way--;
        }
    }
    if (group->under_way == 0)
        group->count = group->bytes = 0;
}

/* Takes every flight one step on. Returns false if there was none. */
static bool run_round(cli_mover *mover)
{
    kt_round round = {0};
    for (batch *group = mover->batches; group < mover->batches + BATCHES; group++) {
        for (size_t i = 0; i < group->count; i++) {
            if (group->flights[i].under_way)
                enlist(&group->flights[i], &round);
        }
    }
    mover->passed_over = 0;
    if (round.count == 0)
        return false;
    kt_arena arena;
    kt_arena_init(&arena);
    kt_dispatch(&round, &arena, kt_now() + mover->patience);
    for (size_t i = 0; i < BATCHES; i++)
        absorb_batch(mover, &mover->batches[i]);
    kt_arena_clear(&arena);
    return true;
}

/* Between its delete and its fill, a value is in this process alone. */
static void hold_signals(cli_mover *mover)
{
    sigset_t endings;
    sigemptyset(&endings);
    for (size_t i = 0; i < KT_COUNT(ending_signals); i++)
        sigaddset(&endings, ending_signals[i]);
    sigprocmask(SIG_BLOCK, &endings, &mover->former_mask);
    mover->holds_signals = true;
}

static bool is_told_to_end(void)
{
    sigset_t pending;
    sigpending(&pending);
    bool told = false;
    for (size_t i = 0; i < KT_COUNT(ending_signals); i++)
        told |= sigismember(&pending, ending_signals[i]) == 1;
    return told;
}

void cli_mover_drain(cli_mover *mover)
{
    while (run_round(mover))
        continue;
    if (mover->holds_signals)
        sigprocmask(SIG_SETMASK, &mover->former_mask, NULL);
    mover->holds_signals = false;
    if (mover->due > kt_now())
        kt_sleep(mover->due - kt_now());
}

static void launch_batch(cli_mover *mover)
{
    if (mover->rate > 0 || is_told_to_end()) {
        cli_mover_drain(mover);
        return;
    }
    mover->filling = (mover->filling + 1) % BATCHES;
    while (run_round(mover) && mover->batches[mover->filling].count > 0)
        continue;
}

static void set_end(cli_mover *mover, end *at, const kt_target *target, kt_span name)
{
    at->target = target;
    at->length = name.length;
    memcpy(at->name, name.start, name.length);
    if (target != NULL)
        mover->patience = KT_MAX(mover->patience, cli_patience(target));
}

void cli_mover_move(cli_mover *mover, const cli_item *item, const kt_target *source,
                    const kt_target *destination, kt_span new_name)
{
    if (!mover->holds_signals) {
        hold_signals(mover);
        mover->due = kt_now();
    }
    if (mover->rate > 0)
        mover->due += KT_SECOND / (kt_time)mover->rate;

    batch *group = &mover->batches[mover->filling];
    flight *trip = &group->flights[group->count++];
    set_end(mover, &trip->ends[KT_OTHER], source, item->name);
    set_end(mover, &trip->ends[KT_OWN], destination, new_name);
    kt_handoff_begin_move(&trip->handoff);
    trip->under_way = true;
    group->under_way++;
    group->bytes += destination != NULL ? item->size : 0;
    if (group->count == mover->batch_keys || group->bytes >= BATCH_BYTES)
        launch_batch(mover);
}

void cli_mover_delete(cli_mover *mover, const cli_item *item, const kt_target *source)
{
    cli_mover_move(mover, item, source, NULL, item->name);
}

void cli_mover_pass_over(cli_mover *mover)
{
    if (++mover->passed_over == PASS_OVER_LIMIT)
        cli_mover_drain(mover);
}
