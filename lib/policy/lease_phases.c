/* Taking a lease (lease.h) at the replicas, and filling it. A server that may have missed a write
 * of the key is left out, since that write cannot have cancelled anything there. */
#include "policy/phases.h"

static kt_reply *reply_at(const kt_replica_op *op, size_t index)
{
    return &op->attempts[index].routed.request.reply;
}

static void hold(kt_replica_op *op, size_t index, bool is_placeholder)
{
    op->lease->is_won = true;
    op->lease->is_placeholder[index] = is_placeholder;
    op->lease->cas[index] = reply_at(op, index)->cas;
}

/* Leaves out the one at `except`. */
static void plan_at_replicas(kt_replica_op *op, size_t except)
{
    for (size_t i = 0; i < op->set.replicas; i++) {
        if (i != except && !op->attempts[i].trust.suspect)
            kt_make_due(op, i, &op->command);
    }
}

/* The first healthy server decides who loads. */

void kt_plan_lease(kt_replica_op *op)
{
    size_t serving = kt_replica_set_serving(&op->set);
    bool is_first = op->position == 0;
    while (op->position < serving && kt_current_attempt(op)->trust.suspect)
        op->position++;
    op->lease->is_barred = is_first && op->position == serving;
    if (op->position < serving)
        kt_make_due(op, kt_current_index(op), &op->command);
}

kt_replica_phase kt_absorb_lease(kt_replica_op *op)
{
    if (op->position == kt_replica_set_serving(&op->set))
        return KT_REPLICA_OP_DONE;
    const kt_reply *reply = kt_current_reply(op);
    if (kt_status_is_outage(reply->status))
        return kt_try_next(op) ? KT_LEASING : KT_REPLICA_OP_DONE;
    kt_take_reply(op, kt_current_attempt(op));
    if (!reply->won && !(reply->placeholder && op->lease->takes_over))
        return KT_REPLICA_OP_DONE;
    hold(op, kt_current_index(op), reply->placeholder);
    return op->set.replicas > 1 ? KT_LEASING_THE_REST : KT_REPLICA_OP_DONE;
}

void kt_plan_other_leases(kt_replica_op *op)
{
    plan_at_replicas(op, kt_current_index(op));
}

static bool is_same_value(const kt_reply *a, const kt_reply *b)
{
    return a->status == KETAMA_OK && b->status == KETAMA_OK && a->flags == b->flags &&
           kt_span_equal((kt_span){a->value, a->length}, (kt_span){b->value, b->length});
}

/* Any other value than the decider's may be of a write that has yet to reach the decider. */
kt_replica_phase kt_absorb_other_leases(kt_replica_op *op)
{
    for (size_t i = 0; i < op->set.replicas; i++) {
        kt_reply *reply = reply_at(op, i);
        if (!op->attempts[i].due)
            continue;
        if (reply->placeholder || is_same_value(reply, &op->reply))
            hold(op, i, reply->placeholder);
        kt_reply_clear(reply);
    }
    return KT_REPLICA_OP_DONE;
}

/* For a repair: a placeholder at each replica that has nothing. */

void kt_plan_reserve(kt_replica_op *op)
{
    plan_at_replicas(op, op->set.replicas);
}

kt_replica_phase kt_absorb_reserve(kt_replica_op *op)
{
    for (size_t i = 0; i < op->set.replicas; i++) {
        if (op->attempts[i].due && reply_at(op, i)->status == KETAMA_OK)
            hold(op, i, true);
    }
    return KT_REPLICA_OP_DONE;
}

/* Each server is filled by its own cas. A delete gives the placeholders back. */

void kt_plan_fill(kt_replica_op *op)
{
    for (size_t i = 0; i < op->set.count; i++) {
        kt_command command = op->attempts[i].trust.suspect ? kt_plain_delete : op->command;
        command.cas = op->lease->cas[i];
        bool is_ours = op->lease->is_placeholder[i] || op->lease->is_outdated;
        if (command.cas != 0 && (command.verb == KT_SET || is_ours))
            kt_make_due(op, i, &command);
    }
}

/* A lease that no server was asked about is not known to have held. */
kt_replica_phase kt_absorb_fill(kt_replica_op *op)
{
    bool has_asked = false;
    for (size_t i = 0; i < op->set.count; i++) {
        const kt_attempt *attempt = &op->attempts[i];
        ketama_status status = reply_at(op, i)->status;
        if (!attempt->due)
            continue;
        has_asked = true;
        if (attempt->trust.suspect || (kt_status_answered(status) && status != KETAMA_OK))
            op->reply = (kt_reply){.status = KETAMA_EXISTS};
        else if (op->reply.status == KETAMA_OK)
            kt_take_reply(op, attempt);
    }
    if (!has_asked)
        op->reply.status = KETAMA_EXISTS;
    return KT_REPLICA_OP_DONE;
}
