#include "live/batch.h"

static void *run(void *context)
{
    cli_batch *batch = context;
    batch->result = kt_bulk_move(batch->moves, batch->count, batch->patience, batch->halted);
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
