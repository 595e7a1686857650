/* Some hundreds of keys that are moved together, on a thread of their own. */
#ifndef CLI_LIVE_BATCH_H
#define CLI_LIVE_BATCH_H

#include "admin/bulk_move.h"

#include <pthread.h>

enum { CLI_BATCH_KEYS = 500 };

typedef struct cli_batch {
    /* The caller sets these; see kt_bulk_move(). */
    size_t count;
    kt_time patience;
    atomic_bool *halted;
    kt_move moves[CLI_BATCH_KEYS];

    kt_move_result result;
    bool threaded;
    pthread_t thread;
} cli_batch;

/* Leave the batch alone from the one call to the other. */
void cli_batch_launch(cli_batch *batch);
void cli_batch_await(cli_batch *batch);

#endif
