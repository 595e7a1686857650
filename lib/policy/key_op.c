#include "policy/key_op.h"

/* Others may delete a counter each time that we find it there, but not for ever. */
enum { CREATION_STEP_LIMIT = 200 };

static bool has_two_sides(const kt_key_op *op)
{
    return op->only_other.replicas > 0;
}

static const kt_settings *settings_of(const kt_key_op *op)
{
    return op->own.targets[0]->settings;
}

static bool repairs(const kt_key_op *op)
{
    return settings_of(op)->read_repair;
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
        choice.asks_all = repairs(op) && !step.decisive && !handoff->only_moves;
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
    bool has_placeholders = kt_has_placeholders(settings_of(op));
    op->is_in_command = true;
    if (!has_two_sides(op)) {
        kt_read_choice choice = op->choice;
        choice.asks_all = repairs(op);
        choice.is_guarded = has_placeholders;
        kt_replica_op_begin(&op->step, &op->own, command, &choice);
        return;
    }
    kt_handoff_begin(&op->handoff, command, op->moves_keys);
    op->handoff.tries_fill = true;
    op->handoff.clears_followers = has_placeholders && op->own.replicas + op->other.replicas > 2;
    op->handoff.wait_limit = op->wait_limit;
    begin_handoff_step(op);
}

static void begin_lease_step(kt_key_op *op, kt_command command)
{
    op->is_in_command = false;
    kt_replica_op_begin_lease(&op->step, &op->own, &command, op->lease);
}

/* Reads the replicas that the repair has no placeholder at. */
static void begin_reading_source(kt_key_op *op)
{
    kt_replica_set sources = {.key = op->own.key};
    for (size_t i = 0; i < op->own.replicas; i++) {
        if (op->lease->cas[i] == 0)
            sources.targets[sources.count++] = op->own.targets[i];
    }
    sources.replicas = sources.count;
    if (sources.count == 0)
        begin_lease_step(op, kt_plain_delete);
    else
        kt_replica_op_begin(&op->step, &sources, &(kt_command){.verb = KT_FETCH},
                            &(kt_read_choice){.zone = op->choice.zone, .asks_all = true});
}

void kt_key_op_begin(kt_key_op *op)
{
    op->done = false;
    kt_command command = op->command;
    switch (op->task) {
    case KT_FILL:
        begin_lease_step(op, command);
        break;
    case KT_BEGIN_REPAIR:
        begin_lease_step(op, (kt_command){.verb = KT_RESERVE, .ttl = op->lease->placeholder_ttl});
        break;
    case KT_END_REPAIR:
        begin_reading_source(op);
        break;
    default:
        if (op->task == KT_READ_OR_LEASE && op->lease->refresh_within > 0)
            command.verb = KT_FETCH;
        begin_command(op, &command);
    }
}

void kt_key_op_begin_move(kt_key_op *op, bool tries_fill)
{
    kt_handoff_begin_move(&op->handoff);
    op->handoff.tries_fill = tries_fill;
    op->is_in_command = true;
    op->done = !has_two_sides(op) || !begin_handoff_step(op);
}

/* A counter that is missing is added, and one that another client added first is counted after all.
 * Returns true if it has begun either. */
static bool create_counter(kt_key_op *op, kt_reply *result)
{
    bool added = op->creation_steps % 2 == 1;
    bool goes_on = result->status == (added ? KETAMA_EXISTS : KETAMA_NOT_FOUND);
    if (goes_on && ++op->creation_steps < CREATION_STEP_LIMIT) {
        kt_command add = {.verb = KT_ADD,
                          .value = {op->digits, kt_put_decimal(op->digits, op->initial)},
                          .ttl = op->command.ttl,
                          .flags = op->command.flags,
                          .returns_cas = op->command.returns_cas};
        begin_command(op, added ? &op->command : &add);
        return true;
    }
    if (goes_on)
        *result = kt_out_of_tries(result);
    else if (added)
        result->number = op->initial;
    return false;
}

/* The command has its result. */
static void conclude(kt_key_op *op, kt_reply result)
{
    if (op->creates && create_counter(op, &result))
        return;
    op->result = result;
    op->done = op->task != KT_READ_OR_LEASE || !kt_lease_is_wanted(op->lease, &result);
    if (!op->done)
        begin_lease_step(op, (kt_command){.verb = KT_LEASE,
                                          .ttl = op->lease->placeholder_ttl,
                                          .refresh_within = (uint64_t)op->lease->refresh_within});
}

/* The read's own result stands, unless the decider knows better. */
static void absorb_lease(kt_key_op *op, const kt_reply *reply)
{
    if (reply->status == KETAMA_OK ||
        (reply->status == KETAMA_NOT_FOUND && op->result.status != KETAMA_OK)) {
        kt_reply_clear(&op->result);
        op->result = *reply;
    }
    op->done = true;
}

/* An item that another client has invalidated would look fresh as a copy. */
static void absorb_source(kt_key_op *op, const kt_reply *found)
{
    op->result = *found; /* to keep the value for the fill */
    kt_command copy = {.verb = KT_SET,
                       .value = {found->value, found->length},
                       .flags = found->flags,
                       .ttl = found->ttl};
    begin_lease_step(op,
                     found->status == KETAMA_OK && !found->invalidated ? copy : kt_plain_delete);
}

static void absorb_task_step(kt_key_op *op)
{
    kt_reply reply = op->step.reply;
    kt_verb verb = op->step.command.verb;
    if (verb == KT_LEASE) {
        absorb_lease(op, &reply);
    } else if (verb == KT_FETCH) {
        absorb_source(op, &reply);
    } else {
        kt_reply_clear(&op->result);
        bool had_no_source = op->task == KT_END_REPAIR && verb == KT_DELETE;
        op->result = had_no_source ? (kt_reply){.status = KETAMA_NOT_FOUND} : reply;
        op->done = true;
    }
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
    if (!op->is_in_command) {
        absorb_task_step(op);
        return;
    }
    if (op->step.reply.status == KETAMA_OK && op->step.has_missed) {
        op->is_second_opinion = true;
        op->missed_at = op->step.missed_at;
    }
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
