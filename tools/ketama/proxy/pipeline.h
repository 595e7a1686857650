/* One client's requests, from its bytes to the engine and back. They run side by side, and their
 * replies leave in the order that they came. It knows no socket. */
#ifndef PROXY_PIPELINE_H
#define PROXY_PIPELINE_H

#include "proxy/lease_waits.h"
#include "proxy/loop.h"
#include "wire/reader.h"

/* It must not move. */
typedef struct proxy_pipeline {
    proxy_loop *loop;
    proxy_account account;
    proxy_flow flow;
    kt_event turn; /* the owner's: the engine fires it when replies should go out */

    wire_reader reader;
    proxy_exchange *incoming; /* while its value is read */
    proxy_exchange *first, *last;
    proxy_exchange *unfinished; /* the first that has no reply yet */
    proxy_exchange *blocker;    /* the last, while no other may follow it */
    bool waits_for_earlier;     /* the blocker does */
    size_t length;
    uint64_t requests_read;
    size_t bytes;
    proxy_lease_waits waits;
    bool is_full;   /* it has left input unread */
    bool has_ended; /* it takes no more requests */
    bool is_abandoned;
} proxy_pipeline;

/* The pipeline starts zeroed. */
void proxy_pipeline_open(proxy_pipeline *pipeline, proxy_loop *loop);

/* Takes requests from `input` while it has room. Returns true if it then needs more input. */
bool proxy_pipeline_take(proxy_pipeline *pipeline, kt_span *input);

/* Ends it with an error, since there is no memory for the client's input. */
void proxy_pipeline_refuse_input(proxy_pipeline *pipeline);

/* Adds the replies that are due, until `out` is full. */
void proxy_pipeline_write(proxy_pipeline *pipeline, wire_output *out);

/* Gets that wait for a lease miss now, and no later one waits. */
void proxy_pipeline_stop_waiting(proxy_pipeline *pipeline);

/* Nobody wants the replies any more. The requests that are whole still take effect, and the last
 * of them to end fires `turn`. */
void proxy_pipeline_abandon(proxy_pipeline *pipeline);

/* Has the engine fire `turn` soon. */
static inline void proxy_pipeline_schedule(proxy_pipeline *pipeline)
{
    kt_event_move(&pipeline->turn, &pipeline->loop->engine->turns);
}

static inline bool proxy_pipeline_is_empty(const proxy_pipeline *pipeline)
{
    return pipeline->first == NULL;
}

/* Frees what the loop keeps for its pipelines. */
void proxy_free_spares(proxy_loop *loop);

#endif
