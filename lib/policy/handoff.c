#include "policy/handoff.h"

#include "policy/round.h"

static kt_side opposite(kt_side side)
{
    return side == KT_OWN ? KT_OTHER : KT_OWN;
}

/* A caller's cas can follow an invalidated item only if the value is seen to be the same. */
static bool needs_value(const kt_command *command)
{
    return kt_verb_touches(command->verb) || command->cas != 0;
}

/* Stores the copy that was read, on the condition `cas`. */
static kt_command copy_of(const kt_reply *found, kt_ttl ttl, uint64_t cas)
{
    return (kt_command){.verb = KT_SET,
                        .value = {found->value, found->length},
                        .flags = found->flags,
                        .ttl = ttl,
                        .cas = cas};
}

static bool has_cas(const kt_reply *found, uint64_t cas)
{
    return found->cas == cas || (found->former_cas != 0 && found->former_cas == cas);
}

static kt_command action(const kt_handoff *handoff)
{
    kt_command command = handoff->command;
    if (command.cas == 0 || has_cas(&handoff->result, command.cas))
        command.cas = handoff->result.cas;
    return command;
}

/* memcached's own touch has no cas, so no move would notice it. */
static kt_command renewal(const kt_handoff *handoff)
{
    kt_command command = copy_of(&handoff->result, handoff->command.ttl, handoff->result.cas);
    command.returns_cas = handoff->command.verb == KT_GET_AND_TOUCH || handoff->command.returns_cas;
    return command;
}

static kt_command fill(const kt_handoff *handoff)
{
    kt_command command = copy_of(&handoff->result, handoff->result.ttl, handoff->placeholder_cas);
    command.returns_cas = true;
    return command;
}

static kt_step delete_at(kt_side side, uint64_t cas, kt_aim aim)
{
    return (kt_step){side, {.verb = KT_DELETE, .cas = cas}, .aim = aim};
}

kt_step kt_handoff_step(const kt_handoff *handoff)
{
    const kt_reply *found = &handoff->result;
    switch (handoff->stage) {
    case KT_READ_OWN:
    case KT_WRITE_OWN:
        return (kt_step){KT_OWN, .command = handoff->command};
    case KT_READ_OTHER:
        return (kt_step){KT_OTHER, .command.verb = KT_FETCH};
    case KT_READ_OWN_AGAIN:
        return (kt_step){KT_OWN,
                         .command.verb = handoff->command.verb == KT_PEEK ? KT_PEEK : KT_FETCH};
    case KT_WRITE_CLEAR_OTHER:
    case KT_WRITE_CLEAR_OTHER_AGAIN:
    case KT_DELETE_OTHER:
    case KT_ACT_CLEAR_FIRST:
        return delete_at(KT_OTHER, 0, KT_AT_REPLICA_SET);
    case KT_FIND_OWN:
    case KT_FIND_OWN_AGAIN:
    case KT_FIND_OTHER:
        return (kt_step){handoff->stage == KT_FIND_OTHER ? KT_OTHER : KT_OWN,
                         {.verb = needs_value(&handoff->command) ? KT_FETCH : KT_PEEK},
                         .decisive = true};
    case KT_CANCEL_MOVE:
        return delete_at(handoff->placeholder_at, handoff->placeholder_cas, KT_AT_REPLICA_SET);
    case KT_ABSENT_OWN:
    case KT_ABSENT_OTHER: /* by a cas that cannot match, so that only the followers delete */
        return delete_at(handoff->stage == KT_ABSENT_OWN ? KT_OWN : KT_OTHER, UINT64_MAX,
                         KT_AT_REPLICA_SET);
    case KT_ACT_TRIAL:
        return (kt_step){handoff->found_at, .command = kt_trial_of(action(handoff))};
    case KT_ACT:
        return (kt_step){handoff->found_at, .command = action(handoff)};
    case KT_ACT_CLEAR:
        return delete_at(opposite(handoff->found_at), 0, KT_AT_REPLICA_SET);
    case KT_TOUCH_TRIAL:
        return (kt_step){handoff->found_at, kt_trial_of(renewal(handoff)), .aim = KT_AT_SOURCE};
    case KT_TOUCH_SOURCE:
        return (kt_step){handoff->found_at, renewal(handoff), .aim = KT_AT_SOURCE};
    case KT_TOUCH_OWN:
    case KT_TOUCH_OTHER:
        return (kt_step){handoff->stage == KT_TOUCH_OWN ? KT_OWN : KT_OTHER,
                         copy_of(found, handoff->command.ttl, 0), .aim = KT_AT_THE_REST};
    case KT_MOVE_RESERVE:
        return (kt_step){
            KT_OWN, {.verb = KT_RESERVE, .ttl = KT_PLACEHOLDER_TTL}, .aim = KT_AT_SUCCESSOR};
    case KT_MOVE_TAKE:
    case KT_MOVE_DISCARD:
        return delete_at(KT_OTHER, found->cas, KT_AT_SOURCE);
    case KT_MOVE_TRIAL:
        return (kt_step){KT_OWN, kt_trial_of(fill(handoff)), .aim = KT_AT_SUCCESSOR};
    case KT_MOVE_FILL:
        return (kt_step){KT_OWN, fill(handoff), .aim = KT_AT_SUCCESSOR};
    case KT_MOVE_UNDO:
        return delete_at(KT_OWN, handoff->placeholder_cas, KT_AT_SUCCESSOR);
    case KT_DELETE_OWN:
    case KT_DELETE_OWN_AGAIN:
    default:
        return delete_at(KT_OWN, 0, KT_AT_REPLICA_SET);
    }
}

/* Each function below takes a stage's reply, which is no error, and gives the next stage. `next` is
 * the one that the table of transitions names. */

static kt_handoff_stage keep(kt_handoff *handoff, const kt_reply *reply, kt_handoff_stage next)
{
    kt_reply_clear(&handoff->result);
    handoff->result = *reply;
    return next;
}

static kt_handoff_stage go_on(kt_handoff *handoff, const kt_reply *reply, kt_handoff_stage next)
{
    (void)handoff;
    (void)reply;
    return next;
}

static kt_handoff_stage keep_success(kt_handoff *handoff, const kt_reply *reply,
                                     kt_handoff_stage next)
{
    return reply->status == KETAMA_OK ? keep(handoff, reply, next) : next;
}

static kt_handoff_stage after_own_read(kt_handoff *handoff, const kt_reply *reply,
                                       kt_handoff_stage next)
{
    return keep(handoff, reply, reply->status == KETAMA_OK ? KT_HANDOFF_DONE : next);
}

static bool wait_for_move(kt_handoff *handoff)
{
    bool may_wait = handoff->waits < handoff->wait_limit;
    handoff->waits += may_wait;
    return may_wait;
}

/* For the look at the side that keys move to. */
static kt_handoff_stage after_last_read(kt_handoff *handoff, const kt_reply *reply,
                                        kt_handoff_stage next)
{
    bool waits = kt_is_moves_placeholder(reply) && wait_for_move(handoff);
    return keep(handoff, reply, waits ? handoff->stage : next);
}

static kt_handoff_stage after_other_read(kt_handoff *handoff, const kt_reply *reply,
                                         kt_handoff_stage next)
{
    if (reply->status != KETAMA_OK && !handoff->only_moves)
        return handoff->moves_keys ? KT_READ_OWN_AGAIN
                                   : after_last_read(handoff, reply, KT_HANDOFF_DONE);
    handoff->fallback_hit = reply->status == KETAMA_OK;
    /* A server that keeps no cas values cannot give a key up safely. */
    bool moves =
        handoff->fallback_hit && handoff->moves_keys && reply->cas != 0 && !reply->invalidated;
    return keep(handoff, reply, moves ? next : KT_HANDOFF_DONE);
}

static kt_handoff_stage search_again(kt_handoff *handoff, const kt_reply *reply,
                                     kt_handoff_stage next)
{
    handoff->placeholder_cas = 0;
    if (++handoff->tries < KT_TRY_LIMIT)
        return next;
    kt_reply gave_up = kt_out_of_tries(reply);
    return keep(handoff, &gave_up, KT_HANDOFF_DONE);
}

static kt_handoff_stage after_write(kt_handoff *handoff, const kt_reply *reply,
                                    kt_handoff_stage next)
{
    if (reply->status == KETAMA_EXISTS) /* an add met a new item, or a placeholder */
        return search_again(handoff, reply, KT_FIND_OWN);
    return keep(handoff, reply, next);
}

static kt_handoff_stage start_of_action(const kt_handoff *handoff)
{
    bool touches = kt_verb_touches(handoff->command.verb);
    kt_command store = touches ? renewal(handoff) : action(handoff);
    if (kt_command_risks_item(&store))
        return touches ? KT_TOUCH_TRIAL : KT_ACT_TRIAL;
    return touches ? KT_TOUCH_SOURCE : KT_ACT;
}

static kt_handoff_stage after_finding(kt_handoff *handoff, const kt_reply *found, kt_side side)
{
    bool touches = kt_verb_touches(handoff->command.verb);
    /* An unchanged item refuses an append that would make it too large. */
    bool refused_last_try = handoff->tries > 0 && has_cas(found, handoff->result.cas);
    if (refused_last_try || (touches && found->invalidated)) {
        kt_reply refusal = {.status = KETAMA_NOT_FOUND, .server = found->server};
        keep(handoff, found, KT_HANDOFF_DONE); /* to have its value freed */
        return keep(handoff, &refusal, KT_HANDOFF_DONE);
    }
    handoff->found_at = side;
    keep(handoff, found, KT_HANDOFF_DONE);
    /* With replicas the other side may hold a copy too, which could be moved in behind us, or
     * acted on too. */
    return side == KT_OWN && !touches ? KT_ACT_CLEAR_FIRST : start_of_action(handoff);
}

/* A key can move between the first two looks, hence the third. If there is only a placeholder, a
 * mover has the value in hand, and "not found" is true only once that move is cancelled. It gets
 * time to finish first. */
static kt_handoff_stage after_find(kt_handoff *handoff, const kt_reply *reply,
                                   kt_handoff_stage next)
{
    kt_side side = handoff->stage == KT_FIND_OTHER ? KT_OTHER : KT_OWN;
    bool adding = handoff->command.verb == KT_ADD;
    if (reply->status == KETAMA_OK && adding)
        return keep(handoff, &(kt_reply){.status = KETAMA_EXISTS, .server = reply->server},
                    KT_HANDOFF_DONE);
    if (reply->status == KETAMA_OK)
        return after_finding(handoff, reply, side);
    if (reply->placeholder) {
        handoff->placeholder_at = side;
        handoff->placeholder_cas = reply->cas;
        handoff->has_met_move = kt_is_moves_placeholder(reply);
    }
    if (next != KT_HANDOFF_DONE)
        return next;
    if (handoff->placeholder_cas != 0 && handoff->has_met_move && wait_for_move(handoff))
        return search_again(handoff, reply, KT_FIND_OWN);
    if (handoff->placeholder_cas != 0)
        return KT_CANCEL_MOVE;
    bool clears = handoff->clears_followers && !kt_verb_touches(handoff->command.verb);
    return adding ? KT_WRITE_CLEAR_OTHER
                  : keep(handoff, reply, clears ? KT_ABSENT_OWN : KT_HANDOFF_DONE);
}

static kt_handoff_stage after_absence(kt_handoff *handoff, const kt_reply *reply,
                                      kt_handoff_stage next)
{
    return reply->status == KETAMA_EXISTS ? search_again(handoff, reply, KT_FIND_OWN) : next;
}

static kt_handoff_stage after_first_clear(kt_handoff *handoff, const kt_reply *reply,
                                          kt_handoff_stage next)
{
    (void)reply;
    return start_of_action(handoff) == KT_ACT_TRIAL ? KT_ACT_TRIAL : next;
}

static kt_handoff_stage after_act(kt_handoff *handoff, const kt_reply *reply, kt_handoff_stage next)
{
    if (reply->status == KETAMA_OK)
        return keep(handoff, reply, next);
    bool callers_cas_failed = handoff->command.cas != 0 && reply->status == KETAMA_EXISTS;
    return callers_cas_failed ? keep(handoff, reply, KT_HANDOFF_DONE)
                              : search_again(handoff, reply, KT_FIND_OWN);
}

/* The value stays as it is, so no copy need go. */
static kt_handoff_stage after_touch(kt_handoff *handoff, const kt_reply *reply,
                                    kt_handoff_stage next)
{
    if (reply->status != KETAMA_OK)
        return search_again(handoff, reply, KT_FIND_OWN);
    handoff->result.cas = reply->cas;
    handoff->fallback_hit =
        handoff->command.verb == KT_GET_AND_TOUCH && handoff->found_at == KT_OTHER;
    return next;
}

static kt_handoff_stage after_last_touch(kt_handoff *handoff, const kt_reply *reply,
                                         kt_handoff_stage next)
{
    (void)reply;
    const kt_reply *found = &handoff->result;
    kt_reply touched = {.length = found->length, .flags = found->flags, .cas = found->cas};
    return handoff->command.verb == KT_GET_AND_TOUCH ? next : keep(handoff, &touched, next);
}

static kt_handoff_stage after_reserve(kt_handoff *handoff, const kt_reply *reply,
                                      kt_handoff_stage next)
{
    bool reserved = reply->status == KETAMA_OK;
    if (reserved && reply->cas == 0) /* nor can such a server take one */
        return KT_HANDOFF_DONE;
    handoff->move = KT_CONTESTED;
    handoff->placeholder_cas = reply->cas;
    if (reserved)
        return handoff->tries_fill ? KT_MOVE_TRIAL : next;
    /* Deleting the copy from under another mover would lose it. */
    return reply->placeholder ? KT_HANDOFF_DONE : KT_MOVE_DISCARD;
}

/* Without its placeholder the fill would fail. */
static kt_handoff_stage after_move_trial(kt_handoff *handoff, const kt_reply *reply,
                                         kt_handoff_stage next)
{
    (void)handoff;
    return reply->status == KETAMA_EXISTS ? next : KT_HANDOFF_DONE;
}

static kt_handoff_stage after_take(kt_handoff *handoff, const kt_reply *reply,
                                   kt_handoff_stage next)
{
    (void)handoff;
    return reply->status == KETAMA_OK ? next : KT_MOVE_UNDO;
}

static kt_handoff_stage after_fill(kt_handoff *handoff, const kt_reply *reply,
                                   kt_handoff_stage next)
{
    if (reply->status == KETAMA_OK) {
        handoff->move = KT_MOVED;
        handoff->result.cas = reply->cas;
    }
    return next;
}

static kt_handoff_stage after_discard(kt_handoff *handoff, const kt_reply *reply,
                                      kt_handoff_stage next)
{
    if (reply->status == KETAMA_OK)
        handoff->move = KT_SUPERSEDED;
    return next;
}

static const struct {
    kt_handoff_stage (*after)(kt_handoff *handoff, const kt_reply *reply, kt_handoff_stage next);
    kt_handoff_stage next; /* as a rule */
    bool is_move;          /* so the command has its result, whatever happens here */
} transitions[] = {
    [KT_READ_OWN] = {after_own_read, KT_READ_OTHER, false},
    [KT_READ_OTHER] = {after_other_read, KT_MOVE_RESERVE, false},
    [KT_READ_OWN_AGAIN] = {after_last_read, KT_HANDOFF_DONE, false},

    [KT_WRITE_CLEAR_OTHER] = {go_on, KT_WRITE_OWN, false},
    [KT_WRITE_OWN] = {after_write, KT_WRITE_CLEAR_OTHER_AGAIN, false},
    [KT_WRITE_CLEAR_OTHER_AGAIN] = {go_on, KT_HANDOFF_DONE, false},

    [KT_DELETE_OWN] = {keep, KT_DELETE_OTHER, false},
    [KT_DELETE_OTHER] = {keep_success, KT_DELETE_OWN_AGAIN, false},
    [KT_DELETE_OWN_AGAIN] = {keep_success, KT_HANDOFF_DONE, false},

    [KT_FIND_OWN] = {after_find, KT_FIND_OTHER, false},
    [KT_FIND_OTHER] = {after_find, KT_FIND_OWN_AGAIN, false},
    [KT_FIND_OWN_AGAIN] = {after_find, KT_HANDOFF_DONE, false},
    [KT_CANCEL_MOVE] = {search_again, KT_FIND_OWN, false},
    [KT_ABSENT_OWN] = {after_absence, KT_ABSENT_OTHER, false},
    [KT_ABSENT_OTHER] = {after_absence, KT_HANDOFF_DONE, false},

    [KT_ACT_CLEAR_FIRST] = {after_first_clear, KT_ACT, false},
    [KT_ACT_TRIAL] = {go_on, KT_ACT, false},
    [KT_ACT] = {after_act, KT_ACT_CLEAR, false},
    [KT_ACT_CLEAR] = {go_on, KT_HANDOFF_DONE, false},

    [KT_TOUCH_TRIAL] = {go_on, KT_TOUCH_SOURCE, false},
    [KT_TOUCH_SOURCE] = {after_touch, KT_TOUCH_OWN, false},
    [KT_TOUCH_OWN] = {go_on, KT_TOUCH_OTHER, false},
    [KT_TOUCH_OTHER] = {after_last_touch, KT_HANDOFF_DONE, false},

    [KT_MOVE_RESERVE] = {after_reserve, KT_MOVE_TAKE, true},
    [KT_MOVE_TRIAL] = {after_move_trial, KT_MOVE_TAKE, true},
    [KT_MOVE_TAKE] = {after_take, KT_MOVE_FILL, true},
    [KT_MOVE_FILL] = {after_fill, KT_HANDOFF_DONE, true},
    [KT_MOVE_UNDO] = {go_on, KT_HANDOFF_DONE, true},
    [KT_MOVE_DISCARD] = {after_discard, KT_HANDOFF_DONE, true},
};

void kt_handoff_advance(kt_handoff *handoff, kt_reply reply)
{
    kt_handoff_stage stage = handoff->stage;
    if (kt_status_answered(reply.status)) {
        handoff->stage = transitions[stage].after(handoff, &reply, transitions[stage].next);
    } else if (transitions[stage].is_move) {
        handoff->move = stage == KT_MOVE_FILL ? KT_LOST : KT_NOT_MOVED;
        handoff->move_failure = reply;
        handoff->stage = KT_HANDOFF_DONE;
    } else {
        handoff->stage = keep(handoff, &reply, KT_HANDOFF_DONE);
    }
}

void kt_handoff_skip(kt_handoff *handoff)
{
    if (transitions[handoff->stage].is_move)
        handoff->stage = KT_HANDOFF_DONE;
    else
        kt_handoff_advance(handoff, (kt_reply){.status = KETAMA_OK});
}

void kt_handoff_begin(kt_handoff *handoff, const kt_command *command, bool moves_keys)
{
    *handoff = (kt_handoff){.stage = KT_FIND_OWN, .command = *command, .moves_keys = moves_keys};
    if (kt_verb_only_reads(command->verb))
        handoff->stage = KT_READ_OWN;
    else if (command->verb == KT_SET && command->cas == 0)
        handoff->stage = KT_WRITE_CLEAR_OTHER;
    else if (command->verb == KT_DELETE && command->cas == 0)
        handoff->stage = KT_DELETE_OWN;
}

void kt_handoff_begin_move(kt_handoff *handoff)
{
    *handoff = (kt_handoff){.stage = KT_READ_OTHER, .moves_keys = true, .only_moves = true};
}
