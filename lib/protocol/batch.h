/* Requests on their way to one server, which answers them in order. */
#ifndef KT_PROTOCOL_BATCH_H
#define KT_PROTOCOL_BATCH_H

#include "protocol/request.h"

enum { KT_REASON_SIZE = 160 };

/* What memcached says after "ERROR ", and then hangs up, when it is at its connection limit. */
#define KT_SERVER_IS_FULL "Too many open connections"

/* Starts zeroed. `last` means nothing while it is empty. */
typedef struct kt_queue {
    kt_request *first;
    kt_request *last;
} kt_queue;

static inline void kt_queue_push(kt_queue *queue, kt_request *request)
{
    request->next = NULL;
    *(queue->first != NULL ? &queue->last->next : &queue->first) = request;
    queue->last = request;
}

/* NULL if it is empty. */
static inline kt_request *kt_queue_pop(kt_queue *queue)
{
    kt_request *request = queue->first;
    if (request != NULL)
        queue->first = request->next;
    return request;
}

/* Leaves `more` empty. */
static inline void kt_queue_append(kt_queue *queue, kt_queue *more)
{
    if (more->first == NULL)
        return;
    *(queue->first != NULL ? &queue->last->next : &queue->first) = more->first;
    queue->last = more->last;
    more->first = NULL;
}

/* The requests that one connection has been given. Starts zeroed. */
typedef struct kt_batch {
    kt_queue requests; /* the answered ones first, until the owner takes them */
    size_t length;
    kt_request *unanswered; /* the first that is not, or NULL */

    /* If the connection broke, why; then the owner closes it and sees to what is unanswered. */
    ketama_status failure;
    bool blameless; /* the failure says nothing about the server */
    char reason[KT_REASON_SIZE];
    char quote[KT_REASON_SIZE]; /* see kt_batch_quote() */
} kt_batch;

static inline void kt_batch_add(kt_batch *batch, kt_request *request)
{
    kt_queue_push(&batch->requests, request);
    batch->length++;
    if (batch->unanswered == NULL)
        batch->unanswered = request;
}

/* NULL if the first request has no reply yet. */
static inline kt_request *kt_batch_take_answered(kt_batch *batch)
{
    if (batch->requests.first == batch->unanswered)
        return NULL;
    batch->length--;
    return kt_queue_pop(&batch->requests);
}

static inline bool kt_batch_busy(const kt_batch *batch)
{
    return batch->unanswered != NULL && batch->failure == KETAMA_OK;
}

static inline void kt_batch_answer(kt_batch *batch, kt_reply reply)
{
    batch->unanswered->reply = reply;
    batch->unanswered = batch->unanswered->next;
}

/* Hits come in the order asked, so the keys that a hit or the end passes over are misses. */
void kt_batch_answer_misses(kt_batch *batch, unsigned count);

void kt_batch_fail(kt_batch *batch, ketama_status failure, const char *format, ...) KT_PRINTF(3);

/* The failure of a connection that a full server refused, without reading anything from it. */
void kt_batch_turn_away(kt_batch *batch);
bool kt_batch_was_turned_away(const kt_batch *batch);

/* Keeps a server's own words for an error that leaves the connection sound. A batch has room for
 * one such reason until the owner empties `quote`; for another this gives NULL. */
const char *kt_batch_quote(kt_batch *batch, kt_span words);

#endif
