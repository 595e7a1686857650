/* Some hundreds of keys that go through the steps of a move together (policy/handoff.h), on a
 * thread of their own. */
#ifndef CLI_LIVE_BATCH_H
#define CLI_LIVE_BATCH_H

#include "client/dispatch.h"
#include "policy/handoff.h"

#include <pthread.h>
#include <stdatomic.h>

enum { CLI_BATCH_KEYS = 500 };

typedef struct cli_tally {
    uint64_t moved;
    uint64_t superseded; /* only deleted, since the new owner had a newer value */
    uint64_t deleted;    /* as was asked, or since another client had invalidated it */
    uint64_t lost;       /* a server failed while the value was on its way */
} cli_tally;

typedef struct cli_end {
    const kt_target *target; /* NULL at KT_OWN for a key that is only deleted */
    size_t length;
    char name[KT_KEY_LIMIT];
} cli_end;

typedef struct cli_flight {
    kt_routed_request routed;
    kt_handoff handoff;
    cli_end ends[2]; /* by kt_side */
    bool tries_fill;
} cli_flight;

typedef struct cli_batch {
    /* The caller sets these, and each flight's ends. */
    size_t count;
    kt_time patience; /* for each step */
    /* A failed fill sets it. No batch that shares it then takes another key from its old owner. */
    atomic_bool *halted;

    /* The results. */
    cli_tally tally;
    const kt_target *culprit; /* the first server that failed, or NULL */
    char reason[KT_REASON_SIZE];

    bool threaded;
    pthread_t thread;
    cli_flight flights[CLI_BATCH_KEYS];
} cli_batch;

/* Leave the batch alone from the one call to the other. */
void cli_batch_launch(cli_batch *batch);
void cli_batch_await(cli_batch *batch);

#endif
