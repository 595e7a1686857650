#include "relay/outbox.h"

#include "cli/output.h"
#include "daemon/log.h"
#include "etcd/keys.h"
#include "etcd/kv.h"
#include "relay/batch.h"
#include "relay/shared_servers.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdlib.h>

/* A batch stays in etcd for one to two of these, for agents that restart or lose touch. */
#define LEASE_TURN (60 * KT_SECOND)
#define RETRY_GAP KT_SECOND

enum { QUEUE_LIMIT = 64 };

struct relay_outbox {
    pthread_t thread;
    cli_etcd *etcd;
    const char *prefix;
    ketama_client *client;
    relay_pace *pace;
    cli_lease lease;
    kt_time lease_granted;
    uint64_t number; /* of the next batch */
    bool is_failing;

    pthread_mutex_t mutex; /* guards what follows */
    pthread_cond_t has_work;
    kt_buffer queue[QUEUE_LIMIT]; /* the oldest first */
    size_t count;
    uint64_t dropped; /* since the queue was last empty */
    bool is_closing;
};

void relay_outbox_add(relay_outbox *outbox, uint64_t server, const kt_record *miss)
{
    pthread_mutex_lock(&outbox->mutex);
    bool is_full =
        outbox->count == 0 || outbox->queue[outbox->count - 1].length >= RELAY_FULL_BATCH;
    if (!is_full || outbox->count < QUEUE_LIMIT) {
        outbox->count += is_full;
        kt_buffer *batch = &outbox->queue[outbox->count - 1];
        relay_batch_add(batch, server, miss);
        cli_need(batch->failed ? NULL : batch);
    } else if (outbox->dropped++ == 0) {
        cli_log(CLI_ERROR, "too many hints are waiting to go to etcd, so dropping new ones; check "
                           "etcd. Other hosts may read stale values until this host reaches the "
                           "server that missed the writes");
    }
    pthread_mutex_unlock(&outbox->mutex);
}

void relay_outbox_flush(relay_outbox *outbox)
{
    pthread_cond_signal(&outbox->has_work);
}

/* False if it is closing. */
static bool take_batch(relay_outbox *outbox, kt_buffer *batch)
{
    pthread_mutex_lock(&outbox->mutex);
    if (outbox->count == 0 && outbox->dropped > 0) {
        cli_log(CLI_WARNING,
                "the queue for etcd is empty again; hints dropped while it was full: %" PRIu64,
                outbox->dropped);
        outbox->dropped = 0;
    }
    while (outbox->count == 0 && !outbox->is_closing)
        pthread_cond_wait(&outbox->has_work, &outbox->mutex);
    bool has_batch = !outbox->is_closing;
    if (has_batch) {
        *batch = outbox->queue[0];
        memmove(outbox->queue, outbox->queue + 1, --outbox->count * sizeof *outbox->queue);
        outbox->queue[outbox->count] = (kt_buffer){0};
    }
    pthread_mutex_unlock(&outbox->mutex);
    return has_batch;
}

static ketama_status put(relay_outbox *outbox, kt_span batch, ketama_diag *diag)
{
    ketama_status status = KETAMA_OK;
    if (outbox->lease == 0 || kt_now() >= outbox->lease_granted + LEASE_TURN) {
        outbox->lease_granted = kt_now();
        status = cli_etcd_grant(outbox->etcd, 2 * LEASE_TURN, &outbox->lease, diag);
    }
    const char *key = cli_etcd_key(outbox->etcd, "%s%" PRIu64, outbox->prefix, outbox->number);
    if (status == KETAMA_OK)
        status = cli_etcd_put(outbox->etcd, key, batch, outbox->lease, diag);
    if (status != KETAMA_OK)
        outbox->lease = 0; /* etcd may have been restored without it */
    return status;
}

static bool is_still_pending(relay_outbox *outbox, kt_buffer *batch)
{
    kt_rcu_ref ref = kt_rcu_enter(&outbox->client->reloader.rcu);
    relay_drop_delivered(batch, ref.value);
    kt_rcu_leave(&outbox->client->reloader.rcu, ref);
    return batch->length > 0;
}

/* Tries until it has succeeded. False if it was stopped first, or nothing is left to send. */
static bool send_batch(relay_outbox *outbox, kt_buffer *batch)
{
    ketama_diag diag;
    for (kt_time pause = 0; is_still_pending(outbox, batch);
         pause = cli_etcd_jitter(outbox->etcd, RETRY_GAP)) {
        bool was_failing = outbox->is_failing;
        outbox->is_failing = put(outbox, kt_buffer_span(batch), &diag) != KETAMA_OK;
        if (was_failing && !outbox->is_failing)
            cli_log(CLI_INFO, "sending hints again");
        if (!outbox->is_failing)
            return true;
        if (!was_failing && !cli_etcd_is_stopped(outbox->etcd))
            cli_log(CLI_WARNING,
                    "cannot send hints to the other hosts, so queueing them and retrying: %s",
                    diag.message);
        if (!cli_etcd_pause(outbox->etcd, kt_now() + pause))
            break;
    }
    return false;
}

static void *run(void *context)
{
    relay_outbox *outbox = context;
    for (kt_buffer batch; take_batch(outbox, &batch); outbox->number++) {
        kt_time began = kt_now();
        if (send_batch(outbox, &batch))
            cli_etcd_pause(outbox->etcd, began + relay_pace_gap(outbox->pace, kt_now()));
        kt_buffer_clear(&batch);
    }
    return NULL;
}

static void destroy(relay_outbox *outbox)
{
    for (size_t i = 0; i < outbox->count; i++)
        kt_buffer_clear(&outbox->queue[i]);
    cli_etcd_close(outbox->etcd);
    free(outbox);
}

relay_outbox *relay_outbox_open(const cli_etcd *etcd, const char *prefix, ketama_client *client,
                                relay_pace *pace)
{
    relay_outbox *outbox = cli_need(malloc(sizeof *outbox));
    *outbox = (relay_outbox){.etcd = cli_etcd_copy(etcd),
                             .prefix = prefix,
                             .client = client,
                             .pace = pace,
                             .mutex = PTHREAD_MUTEX_INITIALIZER,
                             .has_work = PTHREAD_COND_INITIALIZER};
    if (pthread_create(&outbox->thread, NULL, run, outbox) == 0)
        return outbox;
    destroy(outbox);
    return NULL;
}

void relay_outbox_close(relay_outbox *outbox)
{
    if (outbox == NULL)
        return;
    pthread_mutex_lock(&outbox->mutex);
    outbox->is_closing = true;
    pthread_cond_signal(&outbox->has_work);
    pthread_mutex_unlock(&outbox->mutex);
    pthread_join(outbox->thread, NULL);
    destroy(outbox);
}
