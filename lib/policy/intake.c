#include "policy/intake.h"

kt_intake_answer kt_intake_judge(const kt_intake *intake, size_t value_length, uint64_t connects)
{
    if (intake->has_refused && value_length >= intake->refused_length)
        return KT_REFUSES_MOVE;
    if (!intake->has_told || intake->asked_connects != connects)
        return KT_MUST_BE_ASKED;
    return intake->never_evicts ? KT_REFUSES_MOVE : KT_TAKES_MOVE;
}

void kt_intake_note_settings(kt_intake *intake, const kt_reply *settings, uint64_t connects)
{
    if (settings->status == KETAMA_OK) {
        intake->has_told = true;
        intake->asked_connects = connects;
        intake->never_evicts = kt_never_evicts(settings);
    } else if (settings->status == KETAMA_PROTOCOL_ERROR) {
        /* It does not know the command, and asking again would only break another connection. */
        kt_intake_note_failure(intake, KETAMA_SERVER_ERROR, 0);
    }
}

void kt_intake_note_failure(kt_intake *intake, ketama_status failure, size_t value_length)
{
    if (failure != KETAMA_TOO_LARGE && failure != KETAMA_SERVER_ERROR)
        return;
    size_t length = failure == KETAMA_TOO_LARGE ? value_length : 0;
    intake->refused_length = intake->has_refused ? KT_MIN(intake->refused_length, length) : length;
    intake->has_refused = true;
}
