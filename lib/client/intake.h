/* Whether a read may move its key to a server. A move deletes the old copy before it stores the new
 * one, and may never put it back, since that could undo a delete. So a key stays where it is if the
 * server could refuse it: it still hits there, and migrate moves it with more care. */
#ifndef KT_CLIENT_INTAKE_H
#define KT_CLIENT_INTAKE_H

#include "client/dispatch.h"

/* Asks the server for its settings, once for each new connection. */
bool kt_takes_move(const kt_target *target, size_t value_length, kt_time deadline);

/* Ends moves like the one that failed, if the server refused it. */
void kt_note_failed_move(const kt_target *target, ketama_status failure, size_t value_length);

/* From the reply to KT_SETTINGS: true under -M, where a full server refuses new items. */
static inline bool kt_never_evicts(const kt_reply *settings)
{
    return kt_span_is(kt_statistic_text(settings, "evictions"), "off");
}

#endif
