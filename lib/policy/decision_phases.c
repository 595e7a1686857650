/* A conditional command is decided at one server, which the others then follow.
 *
 * To memcached a placeholder is an item: it refuses an add, and can be appended to. So where there
 * may be one, the decision is guarded. The item is inspected, and the command runs by its cas. A
 * write that finds a placeholder cancels it, since the value that is being loaded may be older. */
#include "policy/phases.h"

static void plan_at_decider(kt_replica_op *op, kt_command command)
{
    kt_make_due(op, kt_current_index(op), &command);
}

static kt_replica_phase approach_next_decider(kt_replica_op *op)
{
    return kt_try_next(op) ? KT_PURGING : KT_REPLICA_OP_DONE;
}

/* Ends with the decider's reply. */
static kt_replica_phase conclude(kt_replica_op *op)
{
    kt_take_reply(op, kt_current_attempt(op));
    op->answers = 1;
    bool key_changed_or_gone =
        op->reply.status == KETAMA_OK || op->reply.status == KETAMA_NOT_FOUND;
    return key_changed_or_gone && op->set.count > 1 ? KT_FOLLOWING : KT_REPLICA_OP_DONE;
}

static kt_replica_phase conclude_as(kt_replica_op *op, ketama_status status)
{
    kt_reply *reply = kt_current_reply(op);
    *reply = (kt_reply){.status = status, .server = reply->server};
    return conclude(op);
}

/* For a step that has decided nothing. */
static kt_replica_phase after_failure(kt_replica_op *op)
{
    return kt_status_is_outage(kt_current_reply(op)->status) ? approach_next_decider(op)
                                                             : conclude(op);
}

/* What the decider holds may be stale, and must then go first. */

void kt_plan_purge(kt_replica_op *op)
{
    plan_at_decider(op, kt_plain_delete);
}

/* True if it needs an item, and has no cas to say which. */
static bool takes_any_item(const kt_command *command)
{
    return command->cas == 0 && command->verb != KT_ADD && command->verb != KT_RESERVE;
}

kt_replica_phase kt_absorb_purge(kt_replica_op *op)
{
    if (!kt_status_answered(kt_current_reply(op)->status))
        return approach_next_decider(op);
    /* Such a command could now find only what a late write has stored since, so it is not sent.
     * The followers then drop their copies, a repair's among them. */
    if (takes_any_item(&op->command))
        return conclude_as(op, KETAMA_NOT_FOUND);
    return kt_approach_decider(op);
}

/* A placeholder refuses an add, a counter's commands and any cas. Those need a look only then. */
kt_replica_phase kt_approach_decider(kt_replica_op *op)
{
    const kt_command *command = &op->command;
    bool would_be_refused =
        command->verb == KT_ADD || kt_verb_counts(command->verb) || command->cas != 0;
    op->has_condition = false;
    return op->is_guarded && !would_be_refused ? KT_INSPECTING : KT_DECIDING;
}

static kt_command decision(const kt_replica_op *op)
{
    kt_command command = op->command;
    if (op->has_condition) {
        command.cas = op->condition;
        command.verb = command.verb == KT_ADD || command.verb == KT_REPLACE ? KT_SET : command.verb;
    }
    return command;
}

/* The guard. */

static kt_replica_phase inspect_again(kt_replica_op *op)
{
    if (++op->inspections < KT_TRY_LIMIT)
        return KT_INSPECTING;
    op->reply = kt_out_of_tries(kt_current_reply(op));
    return KT_REPLICA_OP_DONE;
}

void kt_plan_inspection(kt_replica_op *op)
{
    plan_at_decider(op, (kt_command){.verb = KT_PEEK});
}

/* A touch changes no value, so it leaves a placeholder alone, and any replica's copy will do. */
static kt_replica_phase inspect_for_touch(kt_replica_op *op, const kt_reply *found)
{
    if (found->status == KETAMA_OK)
        return KT_DECIDING;
    if (!op->asks_all)
        return conclude_as(op, KETAMA_NOT_FOUND);
    return kt_ask_next_replica(op) ? KT_PURGING : KT_REPLICA_OP_DONE;
}

/* True if deciding again about this live item would change nothing. */
static bool refusal_stands(const kt_replica_op *op, const kt_reply *found)
{
    bool was_tried = op->has_condition && op->condition == found->cas;
    return op->command.verb == KT_ADD || op->command.cas != 0 ||
           (op->refusal == KETAMA_NOT_A_NUMBER && was_tried);
}

kt_replica_phase kt_absorb_inspection(kt_replica_op *op)
{
    const kt_reply *found = kt_current_reply(op);
    kt_verb verb = op->command.verb;
    bool is_live = found->status == KETAMA_OK;
    if (!kt_status_answered(found->status))
        return after_failure(op);
    if (kt_verb_touches(verb))
        return inspect_for_touch(op, found);
    if (is_live && refusal_stands(op, found))
        return conclude_as(op, verb == KT_ADD ? KETAMA_EXISTS : op->refusal);

    op->has_condition = is_live || found->placeholder;
    op->condition = found->cas;
    if (!is_live && verb != KT_ADD)
        return found->placeholder ? KT_CANCELLING : conclude_as(op, KETAMA_NOT_FOUND);
    kt_command command = decision(op);
    return kt_command_risks_item(&command) ? KT_TRYING : KT_DECIDING;
}

void kt_plan_cancellation(kt_replica_op *op)
{
    plan_at_decider(op, (kt_command){.verb = KT_DELETE, .cas = op->condition});
}

kt_replica_phase kt_absorb_cancellation(kt_replica_op *op)
{
    ketama_status status = kt_current_reply(op)->status;
    if (!kt_status_answered(status))
        return after_failure(op);
    return status == KETAMA_EXISTS ? inspect_again(op) : conclude_as(op, KETAMA_NOT_FOUND);
}

void kt_plan_trial(kt_replica_op *op)
{
    plan_at_decider(op, kt_trial_of(decision(op)));
}

kt_replica_phase kt_absorb_trial(kt_replica_op *op)
{
    return kt_status_answered(kt_current_reply(op)->status) ? KT_DECIDING : after_failure(op);
}

/* True if a placeholder, or a race with another writer, may be why the decider refused. A server
 * finds that a placeholder is no number before it compares any cas. */
static bool needs_inspection(const kt_replica_op *op, ketama_status status)
{
    return status == KETAMA_EXISTS || status == KETAMA_NOT_A_NUMBER ||
           (status == KETAMA_NOT_FOUND && op->command.verb == KT_ADD);
}

/* The decision. */

void kt_plan_decision(kt_replica_op *op)
{
    plan_at_decider(op, decision(op));
}

kt_replica_phase kt_absorb_decision(kt_replica_op *op)
{
    const kt_reply *reply = kt_current_reply(op);
    kt_command sent = decision(op);
    if (kt_status_is_outage(reply->status) && (!reply->in_doubt || kt_command_repeatable(&sent)))
        return approach_next_decider(op);
    if (op->is_guarded && reply->placeholder) { /* a touch has just prolonged a new one */
        op->condition = reply->cas;
        return KT_CANCELLING;
    }
    op->refusal = reply->status;
    return op->is_guarded && needs_inspection(op, reply->status) ? inspect_again(op) : conclude(op);
}

/* A result that builds on the old value is dropped from the others, not copied: two processes'
 * copies could arrive in either order. */
void kt_plan_followers(kt_replica_op *op)
{
    kt_verb verb = op->command.verb;
    bool applied = op->reply.status == KETAMA_OK;
    kt_command for_replica = kt_plain_delete;
    kt_command for_fallback = kt_plain_delete;
    if (applied && kt_verb_touches(verb)) {
        for_replica = for_fallback = (kt_command){.verb = KT_TOUCH, .ttl = op->command.ttl};
    } else if (applied && (verb == KT_ADD || verb == KT_REPLACE) && op->command.cas == 0) {
        for_replica = op->command;
        for_replica.verb = KT_SET;
    }
    for (size_t i = 0; i < op->set.count; i++) {
        if (i != kt_current_index(op))
            kt_make_due(op, i, kt_is_fallback(op, i) ? &for_fallback : &for_replica);
    }
}

kt_replica_phase kt_absorb_followers(kt_replica_op *op)
{
    const kt_attempt *failed = kt_tally_writes(op);
    if (failed != NULL && op->answers < kt_quorum_of(op) && op->reply.status == KETAMA_OK) {
        kt_reply_clear(&op->reply);
        kt_take_reply(op, failed);
    }
    return KT_REPLICA_OP_DONE;
}
