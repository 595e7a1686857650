/* Whether a read may move its key to a server. A move deletes the old copy before it stores the new
 * one, and may never put it back, since that could undo a delete. So a key stays where it is if the
 * server could refuse it: it still hits there, and migrate moves it with more care. */
#ifndef KT_POLICY_INTAKE_H
#define KT_POLICY_INTAKE_H

#include "protocol/request.h"

/* Starts zeroed. The owner locks it. */
typedef struct kt_intake {
    uint64_t asked_connects; /* how many connections had been made when it last told its settings */
    bool has_told;
    bool never_evicts;
    bool has_refused;
    size_t refused_length; /* and so it would any longer value */
} kt_intake;

typedef enum kt_intake_answer { KT_TAKES_MOVE, KT_REFUSES_MOVE, KT_MUST_BE_ASKED } kt_intake_answer;

/* A new connection may be to a new run of the server, so it must then be asked for KT_SETTINGS. */
kt_intake_answer kt_intake_judge(const kt_intake *intake, size_t value_length, uint64_t connects);

void kt_intake_note_settings(kt_intake *intake, const kt_reply *settings, uint64_t connects);

/* Ends moves like the one that failed, if the server refused it. */
void kt_intake_note_failure(kt_intake *intake, ketama_status failure, size_t value_length);

/* From the reply to KT_SETTINGS: true under -M, where a full server refuses new items. */
static inline bool kt_never_evicts(const kt_reply *settings)
{
    return kt_span_is(kt_statistic_text(settings, "evictions"), "off");
}

#endif
