#include "live/batch.h"

#include <stdio.h>

static bool only_deletes(const cli_flight *flight)
{
    return flight->ends[KT_OWN].target == NULL;
}

static void enlist(cli_flight *flight, kt_round *round)
{
    kt_step step = only_deletes(flight) ? (kt_step){KT_OTHER, .command.verb = KT_DELETE}
                                        : kt_handoff_step(&flight->handoff);
    const cli_end *end = &flight->ends[step.side];
    flight->routed.request.command = step.command;
    flight->routed.request.command.key = (kt_span){end->name, end->length};
    kt_round_add(round, &flight->routed, end->target);
}

static void blame(cli_batch *batch, const cli_flight *flight)
{
    if (batch->culprit != NULL)
        return;
    const kt_reply *reply = &flight->routed.request.reply;
    bool full = reply->status == KETAMA_SERVER_ERROR && !only_deletes(flight) &&
                flight->routed.target == flight->ends[KT_OWN].target;
    batch->culprit = flight->routed.target;
    snprintf(batch->reason, sizeof batch->reason, "%s%s",
             full ? "it is full (-M); its command `cache_memlimit` adds memory without a restart: "
                  : "",
             kt_reply_reason(reply));
}

/* Takes the reply to the flight's step. Returns true if it has another. */
static bool absorb(cli_batch *batch, cli_flight *flight)
{
    const kt_reply *reply = &flight->routed.request.reply;
    kt_handoff *handoff = &flight->handoff;
    bool answered = kt_status_answered(reply->status);
    if (!answered)
        blame(batch, flight);
    if (only_deletes(flight)) {
        batch->tally.deleted += reply->status == KETAMA_OK;
        return false;
    }
    if (!answered && handoff->stage == KT_MOVE_FILL) {
        batch->tally.lost++;
        atomic_store(batch->halted, true);
    }
    kt_handoff_advance(handoff, *reply);
    if (handoff->stage == KT_MOVE_TAKE && atomic_load(batch->halted))
        return false;
    if (handoff->result.invalidated)
        flight->ends[KT_OWN].target = NULL;
    if (!kt_handoff_done(handoff) || only_deletes(flight))
        return true;

    batch->tally.moved += handoff->move == KT_MOVED;
    batch->tally.superseded += handoff->move == KT_SUPERSEDED;
    return false;
}

/* Returns the round that follows. */
static kt_round run_round(cli_batch *batch, const kt_round *round)
{
    kt_arena arena;
    kt_arena_init(&arena);
    kt_dispatch(round, &arena, kt_now() + batch->patience);
    kt_round next = {0};
    for (kt_routed_request *routed = round->first; routed != NULL;) {
        cli_flight *flight = (cli_flight *)routed;
        routed = routed->next;
        if (absorb(batch, flight))
            enlist(flight, &next);
    }
    kt_arena_clear(&arena);
    return next;
}

static void *run(void *context)
{
    cli_batch *batch = context;
    kt_round round = {0};
    for (size_t i = 0; i < batch->count; i++) {
        kt_handoff_begin_move(&batch->flights[i].handoff);
        batch->flights[i].handoff.tries_fill = batch->flights[i].tries_fill;
        enlist(&batch->flights[i], &round);
    }
    while (round.count > 0)
        round = run_round(batch, &round);
    for (size_t i = 0; i < batch->count; i++)
        kt_reply_clear(&batch->flights[i].handoff.result);
    return NULL;
}

/* A server replies in small pieces, and works faster if each does not wake us in its place. */
static void *run_unhurried(void *context)
{
#ifdef SCHED_BATCH
    pthread_setschedparam(pthread_self(), SCHED_BATCH, &(struct sched_param){0});
#endif
    return run(context);
}

void cli_batch_launch(cli_batch *batch)
{
    batch->threaded = pthread_create(&batch->thread, NULL, run_unhurried, batch) == 0;
    if (!batch->threaded)
        run(batch);
}

void cli_batch_await(cli_batch *batch)
{
    if (batch->threaded)
        pthread_join(batch->thread, NULL);
    batch->threaded = false;
}
