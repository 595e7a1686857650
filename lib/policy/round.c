#include "policy/round.h"

const kt_command kt_plain_delete = {.verb = KT_DELETE};

/* A fallback's copy lasts for `cap` at most, and so must not be due for a refresh from the start. A
 * lease without a TTL makes no placeholder. */
static void shorten_for_fallback(kt_command *sent, kt_ttl cap)
{
    bool is_lease = sent->verb == KT_LEASE;
    if (is_lease)
        sent->refresh_within = KT_MIN(sent->refresh_within, (uint64_t)cap / 2);
    if (sent->ttl > cap || (sent->ttl == 0 && !is_lease))
        sent->ttl = cap;
}

void kt_make_due(kt_replica_op *op, size_t index, const kt_command *command)
{
    const kt_target *target = op->set.targets[index];
    kt_attempt *attempt = &op->attempts[index];
    kt_command *sent = &attempt->routed.request.command;
    *sent = *command;
    sent->key = op->set.key;
    if (kt_is_fallback(op, index))
        shorten_for_fallback(sent, target->settings->failover_ttl / KT_SECOND);
    attempt->routed.target = target;
    attempt->due = true;
}

bool kt_try_next(kt_replica_op *op)
{
    if (op->position == 0)
        kt_take_reply(op, kt_current_attempt(op));
    return ++op->position < kt_replica_set_serving(&op->set);
}

bool kt_ask_next_replica(kt_replica_op *op)
{
    const kt_attempt *attempt = kt_current_attempt(op);
    op->has_missed = true;
    if (op->missed_at == NULL && !kt_current_reply(op)->placeholder)
        op->missed_at = attempt->routed.target;
    if (!op->reply.placeholder)
        kt_take_reply(op, attempt);
    while (++op->position < kt_replica_set_serving(&op->set)) {
        if (!kt_is_fallback(op, kt_current_index(op)))
            return true;
    }
    return false;
}

size_t kt_quorum_of(const kt_replica_op *op)
{
    return KT_MIN((size_t)op->set.targets[0]->settings->write_quorum,
                  op->set.replicas + op->replicas_done);
}

const kt_attempt *kt_tally_writes(kt_replica_op *op)
{
    const kt_attempt *failed = NULL;
    for (size_t i = 0; i < op->set.count; i++) {
        const kt_attempt *attempt = &op->attempts[i];
        if (!attempt->due)
            continue;
        bool answered = kt_status_answered(attempt->routed.request.reply.status);
        op->answers += answered && !kt_is_fallback(op, i);
        if (!answered && !kt_is_fallback(op, i) && failed == NULL)
            failed = attempt;
    }
    return failed;
}
