#include "policy/replica_op.h"

static const kt_command plain_delete = {.verb = KT_DELETE};

static bool is_fallback(const kt_replica_op *op, size_t index)
{
    return index >= op->set.replicas;
}

static void make_due(kt_replica_op *op, size_t index, const kt_command *command)
{
    const kt_target *target = op->set.targets[index];
    kt_attempt *attempt = &op->attempts[index];
    kt_command *sent = &attempt->routed.request.command;
    *sent = *command;
    sent->key = op->set.key;
    kt_ttl cap = target->settings->failover_ttl / KT_SECOND;
    if (is_fallback(op, index) && (sent->ttl == 0 || sent->ttl > cap))
        sent->ttl = cap;
    attempt->routed.target = target;
    attempt->due = true;
}

/* Trying the servers one at a time. */

static size_t current_index(const kt_replica_op *op)
{
    return op->order[op->position];
}

static kt_attempt *current_attempt(const kt_replica_op *op)
{
    return &op->attempts[current_index(op)];
}

static void plan_current(kt_replica_op *op)
{
    make_due(op, current_index(op), &op->command);
}

static void take_reply(kt_replica_op *op, const kt_attempt *attempt)
{
    op->reply = attempt->routed.request.reply;
    op->answered_by = attempt->routed.target;
}

/* The first server's trouble is the one to report, if no other does better. */
static bool try_next(kt_replica_op *op)
{
    if (op->position == 0)
        take_reply(op, current_attempt(op));
    return ++op->position < kt_replica_set_serving(&op->set);
}

static kt_replica_phase absorb_read(kt_replica_op *op)
{
    kt_attempt *attempt = current_attempt(op);
    kt_reply *reply = &attempt->routed.request.reply;
    if (reply->status == KETAMA_OK && attempt->trust.suspect) {
        kt_reply_clear(reply);
        *reply = (kt_reply){.status = KETAMA_NOT_FOUND,
                            .server = attempt->routed.target->server->address};
    }
    if (!kt_status_answered(reply->status)) {
        /* The fallback has no copy while the replicas are up, so its miss would only hide their
         * error. */
        bool more = try_next(op) &&
                    (kt_status_is_outage(op->reply.status) || !is_fallback(op, current_index(op)));
        return more ? KT_READING : KT_REPLICA_OP_DONE;
    }

    take_reply(op, attempt);
    /* A miss stands, unless this server is behind, or only our spreading of the load chose it. */
    bool unconvincing = attempt->trust.suspect || (op->wants_second_opinion && op->position == 0);
    return reply->status == KETAMA_NOT_FOUND && !reply->placeholder && unconvincing && try_next(op)
               ? KT_READING
               : KT_REPLICA_OP_DONE;
}

/* Writing to all of them at once. */

static void plan_write(kt_replica_op *op)
{
    for (size_t i = 0; i < op->set.count; i++)
        make_due(op, i, is_fallback(op, i) ? &plain_delete : &op->command);
}

static size_t quorum_of(const kt_replica_op *op)
{
    return KT_MIN((size_t)op->set.targets[0]->settings->write_quorum,
                  op->set.replicas + op->replicas_done);
}

/* Counts the replicas that answered in this round. Gives the first that did not.
 */
static const kt_attempt *tally_writes(kt_replica_op *op)
{
    const kt_attempt *failed = NULL;
    for (size_t i = 0; i < op->set.count; i++) {
        const kt_attempt *attempt = &op->attempts[i];
        if (!attempt->due)
            continue;
        bool answered = kt_status_answered(attempt->routed.request.reply.status);
        op->answers += answered && !is_fallback(op, i);
        if (!answered && !is_fallback(op, i) && failed == NULL)
            failed = attempt;
    }
    return failed;
}

/* With a quorum, a write is the best of its answers, and without one the first replica's failure.
 */
static kt_replica_phase conclude_write(kt_replica_op *op)
{
    bool enough = op->answers >= quorum_of(op);
    const kt_attempt *chosen = NULL;
    for (size_t i = 0; i < op->set.count; i++) {
        ketama_status status = op->attempts[i].routed.request.reply.status;
        if (kt_status_answered(status) == enough &&
            (chosen == NULL ||
             (status == KETAMA_OK && chosen->routed.request.reply.status != KETAMA_OK)))
            chosen = &op->attempts[i];
    }
    take_reply(op, chosen != NULL ? chosen : &op->attempts[0]);
    return KT_REPLICA_OP_DONE;
}

static kt_replica_phase absorb_write(kt_replica_op *op)
{
    const kt_attempt *failed = tally_writes(op);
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

static void plan_fallback(kt_replica_op *op)
{
    make_due(op, op->set.replicas, &op->command);
}

static kt_replica_phase absorb_fallback(kt_replica_op *op)
{
    tally_writes(op);
    op->answers += op->attempts[op->set.replicas].routed.request.reply.status == KETAMA_OK;
    return conclude_write(op);
}

/* Deciding at one of them. What it holds may be stale, and must then go first. */

static kt_replica_phase approach_next_decider(kt_replica_op *op)
{
    return try_next(op) ? KT_PURGING : KT_REPLICA_OP_DONE;
}

static void plan_purge(kt_replica_op *op)
{
    make_due(op, current_index(op), &plain_delete);
}

static kt_replica_phase absorb_purge(kt_replica_op *op)
{
    bool purged = kt_status_answered(current_attempt(op)->routed.request.reply.status);
    return purged ? KT_DECIDING : approach_next_decider(op);
}

static kt_replica_phase absorb_decision(kt_replica_op *op)
{
    const kt_attempt *attempt = current_attempt(op);
    const kt_reply *reply = &attempt->routed.request.reply;
    if (kt_status_is_outage(reply->status) &&
        (!reply->in_doubt || kt_command_repeatable(&op->command)))
        return approach_next_decider(op);

    take_reply(op, attempt);
    op->answers = 1;
    bool key_changed_or_gone = reply->status == KETAMA_OK || reply->status == KETAMA_NOT_FOUND;
    return key_changed_or_gone && op->set.count > 1 ? KT_FOLLOWING : KT_REPLICA_OP_DONE;
}

/* A result that builds on the old value is dropped from the others, not copied: two processes'
 * copies could arrive in either order. */
static void plan_followers(kt_replica_op *op)
{
    kt_verb verb = op->command.verb;
    bool applied = op->reply.status == KETAMA_OK;
    kt_command for_replica = plain_delete;
    kt_command for_fallback = plain_delete;
    if (applied && (verb == KT_TOUCH || verb == KT_GET_AND_TOUCH)) {
        for_replica = for_fallback = (kt_command){.verb = KT_TOUCH, .ttl = op->command.ttl};
    } else if (applied && (verb == KT_ADD || verb == KT_REPLACE) && op->command.cas == 0) {
        for_replica = op->command;
        for_replica.verb = KT_SET;
    }
    for (size_t i = 0; i < op->set.count; i++) {
        if (i != current_index(op))
            make_due(op, i, is_fallback(op, i) ? &for_fallback : &for_replica);
    }
}

static kt_replica_phase absorb_followers(kt_replica_op *op)
{
    const kt_attempt *failed = tally_writes(op);
    if (failed != NULL && op->answers < quorum_of(op) && op->reply.status == KETAMA_OK) {
        kt_reply_clear(&op->reply);
        take_reply(op, failed);
    }
    return KT_REPLICA_OP_DONE;
}

/* Renewing each copy by its own cas, so that a value is never put where it was not. */

static void plan_comparison(kt_replica_op *op)
{
    for (size_t i = 0; i < op->set.replicas; i++)
        make_due(op, i, &(kt_command){.verb = KT_GET});
}

static kt_replica_phase absorb_renewal(kt_replica_op *op)
{
    const kt_attempt *failed = tally_writes(op);
    if (failed != NULL && op->answers < quorum_of(op))
        take_reply(op, failed);
    return KT_REPLICA_OP_DONE;
}

static kt_replica_phase absorb_comparison(kt_replica_op *op)
{
    absorb_renewal(op);
    for (size_t i = 0; i < op->set.replicas; i++) {
        if (op->attempts[i].routed.request.reply.status == KETAMA_OK)
            return KT_RENEWING;
    }
    return KT_REPLICA_OP_DONE;
}

static void plan_renewal(kt_replica_op *op)
{
    for (size_t i = 0; i < op->set.replicas; i++) {
        kt_reply *held = &op->attempts[i].routed.request.reply;
        if (held->status != KETAMA_OK)
            continue;
        bool same = !held->invalidated && held->flags == op->command.flags &&
                    kt_span_equal((kt_span){held->value, held->length}, op->command.value);
        kt_command command = same && held->cas != 0 ? op->command : plain_delete;
        command.cas = held->cas;
        kt_reply_clear(held);
        op->answers--; /* until it answers this too */
        make_due(op, i, &command);
    }
}

/* What each phase's round sends and why, and which phase follows from the replies. */
static const struct {
    void (*plan)(kt_replica_op *op);
    kt_purpose purpose;
    kt_replica_phase (*absorb)(kt_replica_op *op);
} phases[] = {
    [KT_READING] = {plan_current, KT_TO_READ, absorb_read},
    [KT_WRITING] = {plan_write, KT_TO_UPDATE, absorb_write},
    [KT_FALLING_BACK] = {plan_fallback, KT_TO_UPDATE, absorb_fallback},
    [KT_PURGING] = {plan_purge, KT_TO_UPDATE, absorb_purge},
    [KT_DECIDING] = {plan_current, KT_TO_DECIDE, absorb_decision},
    [KT_FOLLOWING] = {plan_followers, KT_TO_UPDATE, absorb_followers},
    [KT_COMPARING] = {plan_comparison, KT_TO_UPDATE, absorb_comparison},
    [KT_RENEWING] = {plan_renewal, KT_TO_UPDATE, absorb_renewal},
};

/* A down server comes last even when its retry is due, since a decision cannot be asked for twice.
 */
static void order_deciders(kt_replica_op *op, const kt_standing *standings)
{
    size_t placed = 0;
    for (int late = 0; late <= 1; late++) {
        for (size_t i = 0; i < kt_replica_set_serving(&op->set); i++) {
            if (standings[i].down == late)
                op->order[placed++] = (uint8_t)i;
        }
    }
    op->is_ordered = true;
}

static void order_readers(kt_replica_op *op, const kt_read_choice *choice)
{
    kt_replica_set_read_order(&op->set, choice->zone, op->order);
    size_t pick = choice->spread ? choice->chance % op->set.replicas : 0;
    uint8_t picked = op->order[pick];
    memmove(op->order + 1, op->order, pick);
    op->order[0] = picked;
    op->wants_second_opinion = pick > 0;
    op->is_ordered = true;
}

void kt_replica_op_begin(kt_replica_op *op, const kt_replica_set *set, const kt_command *command,
                         const kt_read_choice *choice)
{
    *op = (kt_replica_op){.attempts = op->attempts, .set = *set, .command = *command};
    bool read = kt_verb_only_reads(command->verb);
    op->phase = kt_command_overwrites(command) ? KT_WRITING : read ? KT_READING : KT_PURGING;
    if (read && !choice->decisive)
        order_readers(op, choice);
}

void kt_replica_op_begin_renewal(kt_replica_op *op, const kt_replica_set *set,
                                 const kt_command *copy, size_t replicas_done)
{
    *op = (kt_replica_op){.attempts = op->attempts,
                          .set = *set,
                          .command = *copy,
                          .phase = KT_COMPARING,
                          .replicas_done = replicas_done,
                          .answers = replicas_done};
}

bool kt_replica_op_plan(kt_replica_op *op, const kt_standing *standings)
{
    if (!op->is_ordered)
        order_deciders(op, standings);
    if (op->phase == KT_PURGING && !standings[current_index(op)].trust.suspect)
        op->phase = KT_DECIDING;
    for (size_t i = 0; i < op->set.count; i++) {
        op->attempts[i].due = false;
        op->attempts[i].trust = standings[i].trust;
        op->attempts[i].purpose = phases[op->phase].purpose;
    }
    phases[op->phase].plan(op);
    return op->position + 1 < op->set.count || op->phase == KT_COMPARING ||
           op->phase == KT_RENEWING;
}

bool kt_replica_op_absorb(kt_replica_op *op)
{
    op->phase = phases[op->phase].absorb(op);
    return op->phase == KT_REPLICA_OP_DONE;
}

bool kt_attempt_needs_hint(const kt_attempt *attempt)
{
    const kt_reply *reply = &attempt->routed.request.reply;
    if (attempt->purpose == KT_TO_READ)
        return false;
    return reply->in_doubt ||
           (attempt->purpose == KT_TO_UPDATE && !kt_status_answered(reply->status));
}

bool kt_attempt_ends_hint(const kt_attempt *attempt)
{
    const kt_request *request = &attempt->routed.request;
    return attempt->trust.suspect && kt_command_overwrites(&request->command) &&
           !kt_attempt_needs_hint(attempt);
}
