/* Writing to every replica at once. */
#include "policy/phases.h"

void kt_plan_write(kt_replica_op *op)
{
    for (size_t i = 0; i < op->set.count; i++)
        kt_make_due(op, i, kt_is_fallback(op, i) ? &kt_plain_delete : &op->command);
}

/* With a quorum, a write is the best of its answers, and without one the first replica's failure.
 */
static kt_replica_phase conclude_write(kt_replica_op *op)
{
    bool enough = op->answers >= kt_quorum_of(op);
    const kt_attempt *chosen = NULL;
    for (size_t i = 0; i < op->set.count; i++) {
        ketama_status status = op->attempts[i].routed.request.reply.status;
        if (kt_status_answered(status) == enough &&
            (chosen == NULL ||
             (status == KETAMA_OK && chosen->routed.request.reply.status != KETAMA_OK)))
            chosen = &op->attempts[i];
    }
    kt_take_reply(op, chosen != NULL ? chosen : &op->attempts[0]);
    return KT_REPLICA_OP_DONE;
}

kt_replica_phase kt_absorb_write(kt_replica_op *op)
{
    const kt_attempt *failed = kt_tally_writes(op);
    size_t fallback = op->set.replicas;
    if (failed == NULL || !kt_status_is_outage(failed->routed.request.reply.status) ||
        fallback == kt_replica_set_serving(&op->set) ||
        !kt_status_answered(op->attempts[fallback].routed.request.reply.status))
        return conclude_write(op);
    if (op->command.verb == KT_SET)
        return KT_FALLING_BACK;
    op->answers++;
    return conclude_write(op);
}

void kt_plan_fallback(kt_replica_op *op)
{
    kt_make_due(op, op->set.replicas, &op->command);
}

kt_replica_phase kt_absorb_fallback(kt_replica_op *op)
{
    kt_tally_writes(op);
    op->answers += op->attempts[op->set.replicas].routed.request.reply.status == KETAMA_OK;
    return conclude_write(op);
}

/* Renewing each copy by its own cas, so that a value is never put where it was not. */

void kt_plan_comparison(kt_replica_op *op)
{
    for (size_t i = 0; i < op->set.replicas; i++)
        kt_make_due(op, i, &(kt_command){.verb = KT_GET});
}

kt_replica_phase kt_absorb_renewal(kt_replica_op *op)
{
    const kt_attempt *failed = kt_tally_writes(op);
    if (failed != NULL && op->answers < kt_quorum_of(op))
        kt_take_reply(op, failed);
    return KT_REPLICA_OP_DONE;
}

kt_replica_phase kt_absorb_comparison(kt_replica_op *op)
{
    kt_absorb_renewal(op);
    for (size_t i = 0; i < op->set.replicas; i++) {
        if (op->attempts[i].routed.request.reply.status == KETAMA_OK)
            return KT_RENEWING;
    }
    return KT_REPLICA_OP_DONE;
}

void kt_plan_renewal(kt_replica_op *op)
{
    for (size_t i = 0; i < op->set.replicas; i++) {
        kt_reply *held = &op->attempts[i].routed.request.reply;
        if (held->status != KETAMA_OK)
            continue;
        bool same = !held->invalidated && held->flags == op->command.flags &&
                    kt_span_equal((kt_span){held->value, held->length}, op->command.value);
        kt_command command = same && held->cas != 0 ? op->command : kt_plain_delete;
        command.cas = held->cas;
        kt_reply_clear(held);
        op->answers--; /* until it answers this too */
        kt_make_due(op, i, &command);
    }
}
