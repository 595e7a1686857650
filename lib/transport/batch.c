/* What the transports share. */
#include "transport/transport.h"

#include <stdarg.h>
#include <stdio.h>

void kt_batch_answer_misses(kt_batch *batch, unsigned count)
{
    for (; count > 0; count--)
        kt_batch_answer(batch, (kt_reply){.status = KETAMA_NOT_FOUND});
}

void kt_batch_fail(kt_batch *batch, ketama_status failure, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    vsnprintf(batch->reason, sizeof batch->reason, format, args);
    va_end(args);
    batch->failure = failure;
    batch->finished_at = kt_now();
}

void kt_batches_hand_back(kt_batch *const *batches, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        kt_batch *batch = batches[i];
        if (batch->unanswered == NULL && batch->failure == KETAMA_OK && batch->connection != NULL &&
            batch->on_answered != NULL)
            batch->on_answered(batch);
    }
}

const char *kt_batch_quote(kt_batch *batch, kt_span words)
{
    if (batch->reason[0] == '\0')
        snprintf(batch->reason, sizeof batch->reason, "%.*s", KT_SPAN_ARGS(words));
    return kt_span_is(words, batch->reason) ? batch->reason : NULL;
}

void kt_poll_until(struct pollfd *waits, size_t count, kt_time deadline)
{
    for (size_t i = 0; i < count; i++)
        waits[i].revents = 0;
    kt_time left = deadline - kt_now();
    struct timespec timeout = kt_timespec_of(KT_MAX(left, 0));
    ppoll(waits, count, &timeout, NULL);
}

bool kt_socket_is_quiet(int socket)
{
    struct pollfd wait = {.fd = socket, .events = POLLIN};
    return poll(&wait, 1, 0) == 0;
}
