#include "client/journey.h"

#include "client/intake.h"
#include "client/replica_op.h"
#include "policy/handoff.h"

/* A call spends about this part of its timeout, at most, on the deletes that servers are owed. */
enum { RECOVERY_SHARE = 4 };

/* A key leaves its old owner only within this first part of the timeout. */
enum { MOVE_SHARE = 8 };

/* What a key needs whose place differs between the pools of a handoff. */
typedef struct crossing {
    kt_handoff handoff;
    kt_replica_set other;      /* whole */
    kt_replica_set only_other; /* less the homes that are the key's own too */
    const kt_target *source;   /* that had the copy which was last fetched */
} crossing;

typedef struct journey {
    kt_routed_request
        *routed; /* the caller's command, and in the end its reply; NULL once it has that */
    kt_replica_set own;
    kt_read_choice choice;
    kt_replica_op task;
    crossing *crossing; /* NULL if the key has one place */
} journey;

static kt_time halfway_to_deadline(const kt_call *call)
{
    return (kt_now() + call->started + call->timeout) / 2;
}

static void finish(journey *trip, kt_reply reply)
{
    trip->routed->request.reply = reply;
    trip->routed = NULL;
}

static void finish_crossing(const kt_call *call, journey *trip)
{
    const kt_handoff *handoff = &trip->crossing->handoff;
    if (handoff->fallback_hit)
        atomic_fetch_add(&call->client->fallback_hits, 1);
    if (handoff->move == KT_MOVED)
        atomic_fetch_add(&call->client->keys_moved, 1);
    finish(trip, handoff->result);
}

/* The servers that a step is for. There may be none. */
static kt_replica_set place_for(const journey *trip, const kt_step *step)
{
    const crossing *across = trip->crossing;
    const kt_replica_set *sides[] = {[KT_OWN] = &trip->own, [KT_OTHER] = &across->only_other};
    const kt_replica_set *side = sides[step->side];
    if (step->aim == KT_AT_REPLICA_SET)
        return *side;
    if (step->aim == KT_AT_SOURCE)
        return kt_replica_set_at(across->source, side->key);
    if (step->aim == KT_AT_THE_REST) {
        kt_replica_set source =
            kt_replica_set_at(across->source, sides[across->handoff.found_at]->key);
        return kt_replica_set_without(side, &source);
    }
    const kt_target *successor =
        kt_replica_set_successor(&across->other, &trip->own, across->source);
    return successor != NULL ? kt_replica_set_at(successor, side->key) : (kt_replica_set){0};
}

/* A move that ran out of time after its delete would lose the key. */
static bool holds_move_back(const kt_call *call, const kt_handoff *handoff, const kt_target *target)
{
    if (handoff->stage != KT_MOVE_RESERVE && handoff->stage != KT_MOVE_TAKE)
        return false;
    return kt_now() - call->started > call->timeout / MOVE_SHARE ||
           (handoff->stage == KT_MOVE_RESERVE &&
            !kt_takes_move(target, handoff->result.length, halfway_to_deadline(call)));
}

/* Begins the next step that has a server to go to, or else finishes. */
static void cross(const kt_call *call, journey *trip)
{
    kt_handoff *handoff = &trip->crossing->handoff;
    for (; !kt_handoff_done(handoff); kt_handoff_skip(handoff)) {
        kt_step step = kt_handoff_step(handoff);
        kt_replica_set place = place_for(trip, &step);
        if (place.replicas == 0 || holds_move_back(call, handoff, place.targets[0]))
            continue;
        kt_read_choice choice = trip->choice;
        choice.decisive |= step.decisive;
        if (step.aim == KT_AT_THE_REST)
            kt_replica_op_begin_renewal(&trip->task, &place, &step.command,
                                        step.side == handoff->found_at);
        else
            kt_replica_op_begin(&trip->task, &place, &step.command, &choice);
        return;
    }
    finish_crossing(call, trip);
}

static void after_task(const kt_call *call, journey *trip)
{
    crossing *across = trip->crossing;
    if (across == NULL) {
        finish(trip, trip->task.reply);
        return;
    }
    if (trip->task.command.verb == KT_FETCH)
        across->source = trip->task.answered_by;
    kt_handoff_advance(&across->handoff, trip->task.reply);
    kt_note_failed_move(trip->task.answered_by, across->handoff.move_failure.status,
                        across->handoff.result.length);
    cross(call, trip);
}

static bool find_other_place(kt_call *call, journey *trip, kt_key_pools key_pools)
{
    const kt_command *command = &trip->routed->request.command;
    /* A key that the other pool's namespace makes too long cannot be there. */
    if (key_pools.other == NULL || kt_stored_key_fault(key_pools.other, command->key) != NULL)
        return true;
    char *room = kt_arena_take(&call->arena, 1,
                               key_pools.other->settings.key_prefix.length + command->key.length);
    if (room == NULL)
        return false;
    kt_replica_set other = kt_topology_replica_set(
        call->topology, key_pools.other, kt_stored_key_of(key_pools.other, command->key, room));
    kt_replica_set_pause_failover(&trip->own, &other);
    other.count = other.replicas;
    kt_replica_set only_other = kt_replica_set_without(&other, &trip->own);
    if (only_other.replicas == 0)
        return true;
    if ((trip->crossing = kt_arena_take(&call->arena, 1, sizeof *trip->crossing)) == NULL)
        return false;
    trip->crossing->other = other;
    trip->crossing->only_other = only_other;
    kt_handoff_begin(&trip->crossing->handoff, command, key_pools.moves_keys);
    trip->crossing->handoff.tries_fill = true;
    return true;
}

static void prepare(kt_call *call, journey *trip, kt_routed_request *routed)
{
    kt_span given_key = routed->request.command.key;
    kt_key_pools key_pools = kt_route_key(&call->topology->route_table, given_key);
    kt_stored_key key;
    if (!kt_call_admit(call, key_pools.own, routed, &key))
        return;
    trip->routed = routed;
    trip->own = kt_topology_replica_set(call->topology, key_pools.own, key);
    trip->choice = (kt_read_choice){.zone = call->client->zone, .decisive = call->decisive};
    if (trip->own.replicas > 1 && key_pools.own->settings.hot_keys > 0 &&
        kt_hot_keys_has(&call->client->hot_keys, given_key)) {
        trip->choice.spread = true;
        trip->choice.chance = kt_call_chance(call);
    }

    bool found = find_other_place(call, trip, key_pools);
    size_t servers =
        KT_MAX(trip->own.count, trip->crossing != NULL ? trip->crossing->only_other.count : 0);
    trip->task.attempts = kt_arena_take(&call->arena, servers, sizeof *trip->task.attempts);
    if (!found || trip->task.attempts == NULL)
        finish(trip, (kt_reply){.status = KETAMA_NO_MEMORY});
}

static void confirm_doubts(const kt_call *call, const kt_replica_set *place)
{
    for (size_t i = 0; i < place->count; i++)
        kt_confirm_doubt(place->targets[i], place->key, halfway_to_deadline(call));
}

static void set_out(const kt_call *call, journey *trip)
{
    const kt_command *command = &trip->routed->request.command;
    if (command->verb != KT_GET && !kt_command_overwrites(command)) {
        confirm_doubts(call, &trip->own);
        if (trip->crossing != NULL)
            confirm_doubts(call, &trip->crossing->only_other);
    }
    if (trip->crossing != NULL)
        cross(call, trip);
    else
        kt_replica_op_begin(&trip->task, &trip->own, command, &trip->choice);
}

static void recover_place(const kt_replica_set *place, kt_recovery_time time)
{
    for (size_t i = 0; i < place->count; i++)
        kt_recover(place->targets[i], time);
}

/* This comes last, so that it takes no time from the caller's own commands. They are safe without
 * it. */
static void recover_servers(const kt_call *call, const journey *trips, size_t count)
{
    kt_time share = call->timeout / RECOVERY_SHARE;
    kt_time deadline = call->started + call->timeout;
    kt_time now = kt_now();
    kt_recovery_time time = {KT_MIN(now + share, deadline - share), deadline};
    for (const journey *trip = trips; trip < trips + count; trip++) {
        recover_place(&trip->own, time);
        if (trip->crossing != NULL)
            recover_place(&trip->crossing->only_other, time);
    }
}

/* Returns false when no key has anything left to send. */
static bool run_round(kt_call *call, journey *trips, size_t count)
{
    kt_round round = {0};
    bool keep_time = false;
    for (journey *trip = trips; trip < trips + count; trip++) {
        /* One frozen server must not use up the time for other keys' later steps either. */
        if (trip->routed != NULL)
            keep_time |=
                kt_replica_op_enlist(&trip->task, &round) || (trip->crossing != NULL && count > 1);
    }
    if (round.count == 0)
        return false;
    kt_dispatch(&round, &call->arena,
                keep_time ? halfway_to_deadline(call) : call->started + call->timeout);
    for (journey *trip = trips; trip < trips + count; trip++) {
        if (trip->routed != NULL && kt_replica_op_absorb(&trip->task))
            after_task(call, trip);
    }
    return true;
}

static ketama_status claim_keys(kt_call *call, kt_claim *claim, const journey *trips, size_t count)
{
    *claim = (kt_claim){.hashes = kt_arena_take(&call->arena, count, sizeof *claim->hashes)};
    if (claim->hashes == NULL)
        return KETAMA_NO_MEMORY;
    for (const journey *trip = trips; trip < trips + count; trip++) {
        if (trip->routed != NULL && trip->own.count > 1 &&
            trip->routed->request.command.verb != KT_GET)
            claim->hashes[claim->count++] = kt_xxh3(trip->own.key.start, trip->own.key.length, 0);
    }
    bool entered = claim->count == 0 ||
                   kt_gate_enter(&call->client->gate, claim, call->started + call->timeout);
    return entered ? KETAMA_OK : KETAMA_TIMEOUT;
}

void kt_run_journeys(kt_call *call, kt_routed_request *requests, size_t count)
{
    journey *trips = kt_arena_take(&call->arena, count, sizeof *trips);
    if (trips == NULL) {
        for (size_t i = 0; i < count; i++)
            requests[i].request.reply = (kt_reply){.status = KETAMA_NO_MEMORY};
        return;
    }
    for (size_t i = 0; i < count; i++)
        prepare(call, &trips[i], &requests[i]);

    kt_claim claim;
    ketama_status status = claim_keys(call, &claim, trips, count);
    const char *reason =
        status == KETAMA_TIMEOUT ? "timed out behind another thread's write of the key" : NULL;
    for (journey *trip = trips; trip < trips + count; trip++) {
        if (trip->routed != NULL && status == KETAMA_OK)
            set_out(call, trip);
        else if (trip->routed != NULL)
            finish(trip, (kt_reply){.status = status, .reason = reason});
    }
    while (run_round(call, trips, count))
        continue;
    if (status == KETAMA_OK && claim.count > 0)
        kt_gate_leave(&call->client->gate, &claim);
    recover_servers(call, trips, count);
}
