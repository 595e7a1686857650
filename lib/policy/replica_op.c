#include "policy/replica_op.h"

#include "policy/phases.h"

/* What each phase's round sends and why, and which phase follows from the replies. */
static const struct {
    kt_planner *plan;
    kt_purpose purpose;
    kt_absorber *absorb;
} phases[] = {
    [KT_READING] = {kt_plan_read, KT_TO_READ, kt_absorb_read},

    [KT_WRITING] = {kt_plan_write, KT_TO_UPDATE, kt_absorb_write},
    [KT_FALLING_BACK] = {kt_plan_fallback, KT_TO_UPDATE, kt_absorb_fallback},
    [KT_COMPARING] = {kt_plan_comparison, KT_TO_UPDATE, kt_absorb_comparison},
    [KT_RENEWING] = {kt_plan_renewal, KT_TO_UPDATE, kt_absorb_renewal},

    [KT_PURGING] = {kt_plan_purge, KT_TO_UPDATE, kt_absorb_purge},
    [KT_INSPECTING] = {kt_plan_inspection, KT_TO_READ, kt_absorb_inspection},
    [KT_CANCELLING] = {kt_plan_cancellation, KT_TO_READ, kt_absorb_cancellation},
    [KT_TRYING] = {kt_plan_trial, KT_TO_READ, kt_absorb_trial},
    [KT_DECIDING] = {kt_plan_decision, KT_TO_DECIDE, kt_absorb_decision},
    [KT_FOLLOWING] = {kt_plan_followers, KT_TO_UPDATE, kt_absorb_followers},

    [KT_LEASING] = {kt_plan_lease, KT_TO_READ, kt_absorb_lease},
    [KT_LEASING_THE_REST] = {kt_plan_other_leases, KT_TO_READ, kt_absorb_other_leases},
    [KT_RESERVING] = {kt_plan_reserve, KT_TO_READ, kt_absorb_reserve},
    [KT_FILLING] = {kt_plan_fill, KT_TO_READ, kt_absorb_fill},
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
    *op = (kt_replica_op){.attempts = op->attempts,
                          .set = *set,
                          .command = *command,
                          .asks_all = choice->asks_all,
                          .is_guarded = choice->is_guarded};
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

void kt_replica_op_begin_lease(kt_replica_op *op, const kt_replica_set *set,
                               const kt_command *command, kt_lease *lease)
{
    *op =
        (kt_replica_op){.attempts = op->attempts, .set = *set, .command = *command, .lease = lease};
    op->phase = command->verb == KT_LEASE     ? KT_LEASING
                : command->verb == KT_RESERVE ? KT_RESERVING
                                              : KT_FILLING;
    op->reply.status = op->phase == KT_LEASING ? KETAMA_UNAVAILABLE : KETAMA_OK;
}

bool kt_replica_op_plan(kt_replica_op *op, const kt_standing *standings)
{
    if (!op->is_ordered)
        order_deciders(op, standings);
    if (op->phase == KT_PURGING && !standings[kt_current_index(op)].trust.suspect)
        op->phase = kt_approach_decider(op);
    for (size_t i = 0; i < op->set.count; i++) {
        op->attempts[i].due = false;
        op->attempts[i].trust = standings[i].trust;
        op->attempts[i].purpose = phases[op->phase].purpose;
    }
    phases[op->phase].plan(op);
    return op->position + 1 < op->set.count || op->has_missed || op->phase == KT_COMPARING ||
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
