#include "protocol/batch.h"

#include <stdarg.h>
#include <stdio.h>

#define TURNED_AWAY "cannot connect: " KT_SERVER_IS_FULL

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
}

void kt_batch_turn_away(kt_batch *batch)
{
    kt_batch_fail(batch, KETAMA_UNAVAILABLE, TURNED_AWAY);
}

bool kt_batch_was_turned_away(const kt_batch *batch)
{
    return batch->failure == KETAMA_UNAVAILABLE && strcmp(batch->reason, TURNED_AWAY) == 0;
}

const char *kt_batch_quote(kt_batch *batch, kt_span words)
{
    if (batch->quote[0] == '\0')
        snprintf(batch->quote, sizeof batch->quote, "%.*s", KT_SPAN_ARGS(words));
    return kt_span_is(words, batch->quote) ? batch->quote : NULL;
}
