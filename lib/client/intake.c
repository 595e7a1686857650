#include "client/intake.h"

/* Returns false if the server does not tell. One that does not know the command gets no moves. */
static bool ask_settings(const kt_target *target, kt_time deadline)
{
    kt_routed_request ask = {.request.command.verb = KT_SETTINGS};
    kt_ask(target, &ask, 1, deadline, NULL);

    kt_reply *reply = &ask.request.reply;
    ketama_status status = reply->status;
    kt_node *node = target->node;
    kt_lock(node);
    if (status == KETAMA_OK) {
        node->intake.asked_connects = node->connects;
        node->intake.never_evicts = kt_never_evicts(reply);
    }
    kt_unlock(node);
    kt_reply_clear(reply);
    if (status == KETAMA_PROTOCOL_ERROR) /* asking again would only break another connection */
        kt_note_failed_move(target, KETAMA_SERVER_ERROR, 0);
    return status == KETAMA_OK;
}

bool kt_takes_move(const kt_target *target, size_t value_length, kt_time deadline)
{
    kt_node *node = target->node;
    const kt_intake *intake = &node->intake;
    kt_lock(node);
    bool refuses = intake->has_refused && value_length >= intake->refused_length;
    bool known = intake->asked_connects == node->connects;
    kt_unlock(node);
    if (refuses || (!known && !ask_settings(target, deadline)))
        return false;
    kt_lock(node);
    refuses = intake->never_evicts;
    kt_unlock(node);
    return !refuses;
}

void kt_note_failed_move(const kt_target *target, ketama_status failure, size_t value_length)
{
    if (failure != KETAMA_TOO_LARGE && failure != KETAMA_SERVER_ERROR)
        return;
    size_t length = failure == KETAMA_TOO_LARGE ? value_length : 0;
    kt_intake *intake = &target->node->intake;
    kt_lock(target->node);
    intake->refused_length = intake->has_refused ? KT_MIN(intake->refused_length, length) : length;
    intake->has_refused = true;
    kt_unlock(target->node);
}
