#include "policy/key_op.h"

/* Others may delete a counter each time that we find it there, but not for ever. */
enum { CREATION_STEP_LIMIT = 200 };

static bool has_two_sides(const kt_key_op *op)
{
    return op->only_other.replicas > 0;
}

void kt_key_op_locate(kt_key_op *op, const kt_replica_set *own, const kt_replica_set *other,
                      bool moves_keys)
{
    op->own = *own;
    if (other == NULL)
        return;
    kt_replica_set_pause_failover(&op->own, other);
    op->other = *other;
    op->other.count = other->replicas;
    op->only_other = kt_replica_set_without(&op->other, &op->own);
    op->moves_keys = moves_keys;
}

/* The servers that a step is for. There may be none. */
static kt_replica_set servers_for(const kt_key_op *op, const kt_step *step)
{
    const kt_replica_set *sides[] = {[KT_OWN] = &op->own, [KT_OTHER] = &op->only_other};
    const kt_replica_set *side = sides[step->side];
    if (step->aim == KT_AT_REPLICA_SET)
        return *side;
    if (step->aim == KT_AT_SOURCE)
        return kt_replica_set_at(op->source, side->key);
    if (step->aim == KT_AT_THE_REST) {
        kt_replica_set source = kt_replica_set_at(op->source, sides[op->handoff.found_at]->key);
        return kt_replica_set_without(side, &source);
    }
    const kt_target *successor = kt_replica_set_successor(&op->other, &op->own, op->source);
    return successor != NULL ? kt_replica_set_at(successor, side->key) : (kt_replica_set){0};
}

/* Begins the handoff's next step that has a server to go to. False if there is none. */
static bool begin_handoff_step(kt_key_op *op)
{
    kt_handoff *handoff = &op->handoff;
    for (; !kt_handoff_done(handoff); kt_handoff_skip(handoff)) {
        kt_step step = kt_handoff_step(handoff);
        kt_replica_set servers = servers_for(op, &step);
        if (servers.replicas == 0)
            continue;
        kt_read_choice choice = op->choice;
        choice.decisive |= step.decisive;
        if (step.aim == KT_AT_THE_REST)
            kt_replica_op_begin_renewal(&op->step, &servers, &step.command,
                                        step.side == handoff->found_at);
        else
            kt_replica_op_begin(&op->step, &servers, &step.command, &choice);
        return true;
    }
    return false;
}

static void begin_command(kt_key_op *op, const kt_command *command)
{
    if (!has_two_sides(op)) {
        kt_replica_op_begin(&op->step, &op->own, command, &op->choice);
        return;
    }
    kt_handoff_begin(&op->handoff, command, op->moves_keys);
    op->handoff.tries_fill = true;
    op->handoff.wait_limit = op->wait_limit;
    begin_handoff_step(op);
}

void kt_key_op_begin(kt_key_op *op)
{
    begin_command(op, &op->command);
}

void kt_key_op_begin_move(kt_key_op *op, bool tries_fill)
{
    kt_handoff_begin_move(&op->handoff);
    op->handoff.tries_fill = tries_fill;
    op->done = !has_two_sides(op) || !begin_handoff_step(op);
}

/* A counter that is missing is added, and one that another client added first is counted after all.
 */
static void conclude(kt_key_op *op, kt_reply result)
{
    bool added = op->creation_steps % 2 == 1;
    bool goes_on = op->creates && result.status == (added ? KETAMA_EXISTS : KETAMA_NOT_FOUND);
    if (goes_on && ++op->creation_steps < CREATION_STEP_LIMIT) {
        kt_command add = {.verb = KT_ADD,
                          .value = {op->digits, kt_put_decimal(op->digits, op->initial)},
                          .ttl = op->command.ttl,
                          .flags = op->command.flags,
                          .returns_cas = op->command.returns_cas};
        begin_command(op, added ? &op->command : &add);
        return;
    }
    if (goes_on)
        result = (kt_reply){.status = KETAMA_TIMEOUT,
                            .server = result.server,
                            .reason = "other writers kept changing the key"};
    else if (added)
        result.number = op->initial;
    op->result = result;
    op->done = true;
}

static void continue_handoff(kt_key_op *op)
{
    if (!begin_handoff_step(op))
        conclude(op, op->handoff.result);
}

void kt_key_op_absorb(kt_key_op *op)
{
    if (!kt_replica_op_absorb(&op->step))
        return;
    if (!has_two_sides(op)) {
        conclude(op, op->step.reply);
        return;
    }
    if (op->step.command.verb == KT_FETCH)
        op->source = op->step.answered_by;
    kt_handoff_advance(&op->handoff, op->step.reply);
    continue_handoff(op);
}

void kt_key_op_skip(kt_key_op *op)
{
    kt_handoff_skip(&op->handoff);
    continue_handoff(op);
}
