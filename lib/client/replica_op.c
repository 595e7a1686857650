#include "client/replica_op.h"

/* A phase is one round: what it sends, and which phase follows from the replies (NULL for none). */
typedef struct kt_phase {
    void (*enlist)(kt_replica_op *task, kt_round *round);
    const struct kt_phase *(*absorb)(kt_replica_op *task);
} kt_phase;

static const kt_phase reading, writing, standing_in, purging, deciding, following, comparing,
    renewing;

static const kt_command plain_delete = {.verb = KT_DELETE};

static bool is_fallback(const kt_replica_op *task, size_t index)
{
    return index >= task->place.replicas;
}

static void send_to(kt_replica_op *task, kt_round *round, size_t index, const kt_command *command)
{
    const kt_target *target = task->place.targets[index];
    kt_attempt *attempt = &task->attempts[index];
    kt_command *sent = &attempt->routed.request.command;
    *sent = *command;
    sent->key = task->place.key;
    uint32_t cap = (uint32_t)(target->settings->failover_ttl / KT_SECOND);
    if (is_fallback(task, index) && (sent->ttl == 0 || sent->ttl > cap))
        sent->ttl = cap;
    attempt->trust = kt_trust_of(target, sent->key);
    attempt->sent = true;
    kt_round_add(round, &attempt->routed, target);
}

/* Trying the servers one at a time. */

static size_t current_index(const kt_replica_op *task)
{
    return task->order[task->position];
}

static kt_attempt *current_attempt(const kt_replica_op *task)
{
    return &task->attempts[current_index(task)];
}

static void send_to_current(kt_replica_op *task, kt_round *round)
{
    send_to(task, round, current_index(task), &task->command);
}

static void take_reply(kt_replica_op *task, const kt_attempt *attempt)
{
    task->reply = attempt->routed.request.reply;
    task->answered_by = attempt->routed.target;
}

/* The first server's trouble is the one to report, if no other does better. */
static bool try_next(kt_replica_op *task)
{
    if (task->position == 0)
        take_reply(task, current_attempt(task));
    return ++task->position < kt_replica_set_serving(&task->place);
}

static const kt_phase *absorb_read(kt_replica_op *task)
{
    kt_attempt *attempt = current_attempt(task);
    kt_reply *reply = &attempt->routed.request.reply;
    if (reply->status == KETAMA_OK && attempt->trust.suspect) {
        kt_reply_clear(reply);
        *reply = (kt_reply){.status = KETAMA_NOT_FOUND,
                            .server = attempt->routed.target->server->address};
    }
    if (!kt_status_answered(reply->status)) {
        /* The spare has no copy while the homes are up, so its miss would only hide their error. */
        bool more = try_next(task) && (kt_status_is_outage(task->reply.status) ||
                                       !is_fallback(task, current_index(task)));
        return more ? &reading : NULL;
    }

    take_reply(task, attempt);
    /* A miss stands, unless this server is behind, or only our spreading of the load chose it. */
    bool unconvincing =
        attempt->trust.suspect || (task->wants_second_opinion && task->position == 0);
    return reply->status == KETAMA_NOT_FOUND && !reply->placeholder && unconvincing &&
                   try_next(task)
               ? &reading
               : NULL;
}

/* Writing to all of them at once. */

static void enlist_write(kt_replica_op *task, kt_round *round)
{
    for (size_t i = 0; i < task->place.count; i++)
        send_to(task, round, i, is_fallback(task, i) ? &plain_delete : &task->command);
}

static size_t quorum_of(const kt_replica_op *task)
{
    return KT_MIN((size_t)task->place.targets[0]->settings->write_quorum,
                  task->place.replicas + task->replicas_done);
}

/* Notes each write of the round, and counts the homes that answered. Gives the first that did not.
 */
static const kt_attempt *tally_writes(kt_replica_op *task)
{
    const kt_attempt *failed = NULL;
    for (size_t i = 0; i < task->place.count; i++) {
        const kt_attempt *attempt = &task->attempts[i];
        if (!attempt->sent)
            continue;
        kt_note_write(&attempt->routed, attempt->trust);
        bool answered = kt_status_answered(attempt->routed.request.reply.status);
        task->answers += answered && !is_fallback(task, i);
        if (!answered && !is_fallback(task, i) && failed == NULL)
            failed = attempt;
    }
    return failed;
}

/* With a quorum, a write is the best of its answers, and without one the first home's failure. */
static const kt_phase *conclude_write(kt_replica_op *task)
{
    bool enough = task->answers >= quorum_of(task);
    const kt_attempt *chosen = NULL;
    for (size_t i = 0; i < task->place.count; i++) {
        ketama_status status = task->attempts[i].routed.request.reply.status;
        if (kt_status_answered(status) == enough &&
            (chosen == NULL ||
             (status == KETAMA_OK && chosen->routed.request.reply.status != KETAMA_OK)))
            chosen = &task->attempts[i];
    }
    take_reply(task, chosen != NULL ? chosen : &task->attempts[0]);
    return NULL;
}

static const kt_phase *absorb_write(kt_replica_op *task)
{
    const kt_attempt *failed = tally_writes(task);
    size_t spare = task->place.replicas;
    if (failed == NULL || !kt_status_is_outage(failed->routed.request.reply.status) ||
        spare == kt_replica_set_serving(&task->place) ||
        !kt_status_answered(task->attempts[spare].routed.request.reply.status))
        return conclude_write(task);
    if (task->command.verb == KT_SET)
        return &standing_in;
    task->answers++;
    return conclude_write(task);
}

static void enlist_stand_in(kt_replica_op *task, kt_round *round)
{
    send_to(task, round, task->place.replicas, &task->command);
}

static const kt_phase *absorb_stand_in(kt_replica_op *task)
{
    tally_writes(task);
    task->answers += task->attempts[task->place.replicas].routed.request.reply.status == KETAMA_OK;
    return conclude_write(task);
}

/* Deciding at one of them. What it holds may be stale, and must then go first. */

static const kt_phase *approach_decider(const kt_replica_op *task)
{
    const kt_target *decider = task->place.targets[current_index(task)];
    return kt_trust_of(decider, task->place.key).suspect ? &purging : &deciding;
}

static const kt_phase *approach_next_decider(kt_replica_op *task)
{
    return try_next(task) ? approach_decider(task) : NULL;
}

static void enlist_purge(kt_replica_op *task, kt_round *round)
{
    send_to(task, round, current_index(task), &plain_delete);
}

static const kt_phase *absorb_purge(kt_replica_op *task)
{
    const kt_attempt *attempt = current_attempt(task);
    kt_note_write(&attempt->routed, attempt->trust);
    return kt_status_answered(attempt->routed.request.reply.status) ? &deciding
                                                                    : approach_next_decider(task);
}

static const kt_phase *absorb_decision(kt_replica_op *task)
{
    const kt_attempt *attempt = current_attempt(task);
    const kt_reply *reply = &attempt->routed.request.reply;
    if (reply->in_doubt)
        kt_note_write(&attempt->routed, attempt->trust);
    if (kt_status_is_outage(reply->status) &&
        (!reply->in_doubt || kt_command_repeatable(&task->command)))
        return approach_next_decider(task);

    take_reply(task, attempt);
    task->answers = 1;
    bool key_changed_or_gone = reply->status == KETAMA_OK || reply->status == KETAMA_NOT_FOUND;
    return key_changed_or_gone && task->place.count > 1 ? &following : NULL;
}

/* A result that builds on the old value is dropped from the others, not copied: two processes'
 * copies could arrive in either order. */
static void enlist_followers(kt_replica_op *task, kt_round *round)
{
    kt_verb verb = task->command.verb;
    bool applied = task->reply.status == KETAMA_OK;
    kt_command for_replica = plain_delete;
    kt_command for_fallback = plain_delete;
    if (applied && (verb == KT_TOUCH || verb == KT_GET_AND_TOUCH)) {
        for_replica = for_fallback = (kt_command){.verb = KT_TOUCH, .ttl = task->command.ttl};
    } else if (applied && (verb == KT_ADD || verb == KT_REPLACE) && task->command.cas == 0) {
        for_replica = task->command;
        for_replica.verb = KT_SET;
    }
    for (size_t i = 0; i < task->place.count; i++) {
        if (i != current_index(task))
            send_to(task, round, i, is_fallback(task, i) ? &for_fallback : &for_replica);
    }
}

static const kt_phase *absorb_followers(kt_replica_op *task)
{
    const kt_attempt *failed = tally_writes(task);
    if (failed != NULL && task->answers < quorum_of(task) && task->reply.status == KETAMA_OK) {
        kt_reply_clear(&task->reply);
        take_reply(task, failed);
    }
    return NULL;
}

/* Renewing each copy by its own cas, so that a value is never put where it was not. */

static void enlist_comparison(kt_replica_op *task, kt_round *round)
{
    for (size_t i = 0; i < task->place.replicas; i++)
        send_to(task, round, i, &(kt_command){.verb = KT_GET});
}

static const kt_phase *absorb_renewal(kt_replica_op *task)
{
    const kt_attempt *failed = tally_writes(task);
    if (failed != NULL && task->answers < quorum_of(task))
        take_reply(task, failed);
    return NULL;
}

static const kt_phase *absorb_comparison(kt_replica_op *task)
{
    absorb_renewal(task);
    for (size_t i = 0; i < task->place.replicas; i++) {
        if (task->attempts[i].routed.request.reply.status == KETAMA_OK)
            return &renewing;
    }
    return NULL;
}

static void enlist_renewal(kt_replica_op *task, kt_round *round)
{
    for (size_t i = 0; i < task->place.replicas; i++) {
        kt_reply *held = &task->attempts[i].routed.request.reply;
        if (held->status != KETAMA_OK)
            continue;
        bool same = !held->invalidated && held->flags == task->command.flags &&
                    kt_span_equal((kt_span){held->value, held->length}, task->command.value);
        kt_command command = same && held->cas != 0 ? task->command : plain_delete;
        command.cas = held->cas;
        kt_reply_clear(held);
        task->answers--; /* until it answers this too */
        send_to(task, round, i, &command);
    }
}

static const kt_phase reading = {send_to_current, absorb_read};
static const kt_phase writing = {enlist_write, absorb_write};
static const kt_phase standing_in = {enlist_stand_in, absorb_stand_in};
static const kt_phase purging = {enlist_purge, absorb_purge};
static const kt_phase deciding = {send_to_current, absorb_decision};
static const kt_phase following = {enlist_followers, absorb_followers};
static const kt_phase comparing = {enlist_comparison, absorb_comparison};
static const kt_phase renewing = {enlist_renewal, absorb_renewal};

/* A down server comes last even when its retry is due, since a decision cannot be asked for twice.
 */
static void order_deciders(kt_replica_op *task)
{
    size_t count = kt_replica_set_serving(&task->place);
    bool down[KT_REPLICA_SET_LIMIT] = {false};
    for (size_t i = 0; i < count && count > 1; i++)
        down[i] = kt_node_is_down(task->place.targets[i]->node);
    size_t placed = 0;
    for (int late = 0; late <= 1; late++) {
        for (size_t i = 0; i < count; i++) {
            if (down[i] == late)
                task->order[placed++] = (uint8_t)i;
        }
    }
}

static void order_readers(kt_replica_op *task, const kt_read_choice *choice)
{
    kt_replica_set_read_order(&task->place, choice->zone, task->order);
    size_t pick = choice->spread ? choice->chance % task->place.replicas : 0;
    uint8_t picked = task->order[pick];
    memmove(task->order + 1, task->order, pick);
    task->order[0] = picked;
    task->wants_second_opinion = pick > 0;
}

void kt_replica_op_begin(kt_replica_op *task, const kt_replica_set *place,
                         const kt_command *command, const kt_read_choice *choice)
{
    *task = (kt_replica_op){.attempts = task->attempts, .place = *place, .command = *command};
    kt_verb verb = command->verb;
    bool read = kt_verb_reads(verb) && verb != KT_GET_AND_TOUCH;
    if (kt_command_overwrites(command)) {
        task->phase = &writing;
        return;
    }
    if (read && !choice->decisive)
        order_readers(task, choice);
    else
        order_deciders(task);
    task->phase = read ? &reading : approach_decider(task);
}

void kt_replica_op_begin_renewal(kt_replica_op *task, const kt_replica_set *place,
                                 const kt_command *copy, size_t replicas_done)
{
    *task = (kt_replica_op){.attempts = task->attempts,
                            .place = *place,
                            .command = *copy,
                            .phase = &comparing,
                            .replicas_done = replicas_done,
                            .answers = replicas_done};
}

bool kt_replica_op_enlist(kt_replica_op *task, kt_round *round)
{
    for (size_t i = 0; i < task->place.count; i++)
        task->attempts[i].sent = false;
    task->phase->enlist(task, round);
    return task->position + 1 < task->place.count || task->phase == &comparing ||
           task->phase == &renewing;
}

bool kt_replica_op_absorb(kt_replica_op *task)
{
    task->phase = task->phase->absorb(task);
    return task->phase == NULL;
}
