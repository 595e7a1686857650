/* Reading from one server at a time. */
#include "policy/phases.h"

void kt_plan_read(kt_replica_op *op)
{
    kt_make_due(op, kt_current_index(op), &op->command);
}

kt_replica_phase kt_absorb_read(kt_replica_op *op)
{
    kt_attempt *attempt = kt_current_attempt(op);
    kt_reply *reply = &attempt->routed.request.reply;
    if (reply->status == KETAMA_OK && attempt->trust.suspect) {
        kt_reply_clear(reply);
        *reply = (kt_reply){.status = KETAMA_NOT_FOUND,
                            .server = attempt->routed.target->server->address};
    }
    if (!kt_status_answered(reply->status)) {
        /* The fallback has no copy while the replicas are up, so its miss would only hide their
         * error. */
        bool more = kt_try_next(op) && (kt_status_is_outage(op->reply.status) ||
                                        !kt_is_fallback(op, kt_current_index(op)));
        return more ? KT_READING : KT_REPLICA_OP_DONE;
    }

    if (reply->status == KETAMA_NOT_FOUND && op->asks_all && !attempt->trust.suspect)
        return kt_ask_next_replica(op) ? KT_READING : KT_REPLICA_OP_DONE;

    kt_take_reply(op, attempt);
    /* A miss stands, unless this server is behind, or only our spreading of the load chose it. */
    bool unconvincing = attempt->trust.suspect || (op->wants_second_opinion && op->position == 0);
    return reply->status == KETAMA_NOT_FOUND && !reply->placeholder && unconvincing &&
                   kt_try_next(op)
               ? KT_READING
               : KT_REPLICA_OP_DONE;
}
