/* Runs the client's own handoff code against two model servers, through every interleaving of any
 * three operations on one key, by clients on neighbouring steps of a rollout. A rollback is the
 * same with the servers' names swapped. */
#include "hash/hash.h"
#include "policy/handoff.h"
#include "support/test.h"

#include <stdlib.h>

enum { OLD, NEW, KEEPER, SERVERS }; /* with two replicas, KEEPER is the first in both pools */
enum { ACTORS = 3, SEEN_SIZE = 1 << 17 };

typedef enum deed {
    READ,
    WRITE,
    DELETE,
    CAS,
    MOVE,
    ADD,
    REPLACE,
    TOUCH,
    EVICT_OLD,
    EVICT_NEW,
    DEEDS
} deed;

/* A value is one bit, kept in the item's flags: bit 0 is the first value, bit i + 1 actor i's. */
typedef uint8_t values;

typedef struct item {
    uint8_t cas;  /* 0 if there is no item */
    values value; /* 0 for a placeholder */
} item;

typedef struct progress {
    bool started;
    bool done;
    bool swapping;       /* a cas has read its value and now replaces it */
    uint8_t stores;      /* numbers its cas values */
    values saw;          /* what a cas read */
    values was_stale;    /* when it started */
    values was_complete; /* when it started */
} progress;

/* Bytes alone, so that it can be hashed whole. */
typedef struct facts {
    item items[SERVERS];
    progress actors[ACTORS];
    values complete; /* values whose write has returned */
    values stale;    /* values that a later, finished write or delete has replaced */
    values swapped;  /* values that a cas has replaced */
} facts;

typedef struct world {
    facts now;
    kt_handoff handoffs[ACTORS];
} world;

typedef struct search {
    deed deeds[ACTORS];
    unsigned steps[ACTORS]; /* of the rollout, 0 to 3 */
    bool replicated;
    kt_handoff_stage left_out; /* KT_HANDOFF_DONE for none */
    const char *fault;
    uint64_t round; /* makes the entries of earlier searches void */
    size_t states;
    struct {
        uint64_t round, hash;
    } seen[SEEN_SIZE];
} search;

static kt_reply serve(item *held, const kt_command *command, uint8_t next_cas)
{
    kt_reply reply = {.status = KETAMA_NOT_FOUND,
                      .cas = held->cas,
                      .flags = held->value,
                      .placeholder = held->cas != 0 && held->value == 0};
    if (kt_verb_reads(command->verb)) {
        reply.status = held->value != 0 ? KETAMA_OK : KETAMA_NOT_FOUND;
        return reply;
    }
    bool needs_room = command->verb == KT_ADD || command->verb == KT_RESERVE;
    if (held->cas == 0 &&
        (command->cas != 0 || command->verb == KT_DELETE || command->verb == KT_REPLACE))
        return reply;
    if (needs_room ? held->cas != 0 : command->cas != 0 && command->cas != held->cas) {
        reply.status = KETAMA_EXISTS;
        return reply;
    }
    *held = command->verb == KT_DELETE ? (item){0} : (item){next_cas, (values)command->flags};
    return (kt_reply){.cas = held->cas};
}

/* Reads go to the replica that changes, as from its zone. The keeper decides, and that one follows.
 */
static kt_reply serve_replicas(item *items, size_t own, const kt_step *step, uint8_t next_cas)
{
    const kt_command *command = &step->command;
    if (kt_verb_reads(command->verb))
        return serve(&items[step->decisive ? KEEPER : own], command, next_cas);
    kt_reply reply = serve(&items[KEEPER], command, next_cas);
    if (reply.status != KETAMA_EXISTS) {
        bool copied = command->cas == 0 && command->verb != KT_DELETE && reply.status == KETAMA_OK;
        items[own] = copied ? (item){next_cas + 32, (values)command->flags} : (item){0};
    }
    return reply;
}

static void renew(item *held, const kt_command *copy, uint8_t next_cas)
{
    if (held->value != 0)
        *held = held->value == copy->flags ? (item){next_cas, held->value} : (item){0};
}

static kt_reply serve_step(item *items, size_t own, bool replicated, const kt_handoff *handoff,
                           const kt_step *step, uint8_t next_cas)
{
    item *held = &items[step->side == KT_OWN ? own : NEW - own];
    bool has_keeper = replicated && step->side == KT_OWN;
    if (step->aim == KT_AT_THE_REST) {
        if (has_keeper || step->side != handoff->found_at)
            renew(held, &step->command, next_cas);
        if (has_keeper && handoff->found_at != KT_OWN)
            renew(&items[KEEPER], &step->command, next_cas + 32);
        return (kt_reply){0};
    }
    if (has_keeper && step->aim == KT_AT_REPLICA_SET)
        return serve_replicas(items, own, step, next_cas);
    return serve(has_keeper && step->aim == KT_AT_SOURCE ? &items[KEEPER] : held, &step->command,
                 next_cas);
}

static bool has_handoff(unsigned step)
{
    return step == 1 || step == 2;
}

static void begin(world *state, const search *run, size_t who, kt_command command)
{
    if (run->deeds[who] == MOVE)
        kt_handoff_begin_move(&state->handoffs[who]);
    else
        kt_handoff_begin(&state->handoffs[who], &command, run->steps[who] == 2);
}

static void start(world *state, const search *run, size_t who)
{
    static const kt_verb verbs[DEEDS] = {
        [READ] = KT_GET, [WRITE] = KT_SET,       [DELETE] = KT_DELETE,      [CAS] = KT_GET,
        [ADD] = KT_ADD,  [REPLACE] = KT_REPLACE, [TOUCH] = KT_GET_AND_TOUCH};
    facts *now = &state->now;
    now->actors[who] =
        (progress){.started = true, .was_stale = now->stale, .was_complete = now->complete};
    begin(state, run, who, (kt_command){.verb = verbs[run->deeds[who]], .flags = 2U << who});
}

static void finish(world *state, search *run, size_t who)
{
    facts *now = &state->now;
    progress *actor = &now->actors[who];
    const kt_reply *result = &state->handoffs[who].result;
    deed what = run->deeds[who];
    bool succeeded = result->status == KETAMA_OK;
    bool read = what == READ || what == TOUCH || (what == CAS && !actor->swapping);
    if (read && succeeded && (result->flags & actor->was_stale) != 0)
        run->fault = "a read returned a stale value";
    if (read && succeeded && result->flags == 0)
        run->fault = "a read returned a placeholder";

    if (what == CAS && read && succeeded) {
        actor->swapping = true;
        actor->saw = (values)result->flags;
        begin(state, run, who,
              (kt_command){.verb = KT_SET, .flags = 2U << who, .cas = result->cas});
        return;
    }
    if (actor->swapping && succeeded && (now->swapped & actor->saw) != 0)
        run->fault = "two cas commands replaced one value";
    if (what == DELETE || (succeeded && !read && what != MOVE)) {
        now->stale |= actor->was_complete | actor->saw;
        now->swapped |= actor->saw;
        now->complete |= (values)(2U << who);
    }
    *actor = (progress){.started = true, .done = true};
    state->handoffs[who] = (kt_handoff){0};
}

/* Lets one actor have one command served. */
static void take_turn(world *state, search *run, size_t who)
{
    progress *actor = &state->now.actors[who];
    if (run->deeds[who] >= EVICT_OLD) {
        state->now.items[run->deeds[who] - EVICT_OLD] = (item){0};
        actor->done = true;
        return;
    }
    if (!actor->started)
        start(state, run, who);

    kt_handoff *handoff = &state->handoffs[who];
    size_t own = run->steps[who] <= 1 ? OLD : NEW;
    uint8_t next_cas = (uint8_t)(64 * (who + 1) + actor->stores++);
    bool handing_off = has_handoff(run->steps[who]);
    kt_step step = handing_off ? kt_handoff_step(handoff)
                               : (kt_step){.side = KT_OWN, .command = handoff->command};
    step.decisive |= run->deeds[who] == CAS || run->deeds[who] == TOUCH;
    kt_reply reply = {0};
    if (handing_off && handoff->stage == run->left_out)
        reply.status = KETAMA_OK;
    else
        reply = serve_step(state->now.items, own, run->replicated, handoff, &step, next_cas);

    if (handing_off)
        kt_handoff_advance(handoff, reply);
    else
        *handoff = (kt_handoff){.stage = KT_HANDOFF_DONE, .result = reply};
    if (kt_handoff_done(handoff))
        finish(state, run, who);
}

/* The value that must be there in the end, if one write met nothing that may lose it. */
static values lone_write(const search *run)
{
    values written = 0;
    for (size_t who = 0; who < ACTORS; who++) {
        if (run->deeds[who] == WRITE && written == 0)
            written = (values)(2U << who);
        else if (run->deeds[who] != READ || run->steps[who] == 2)
            return 0;
    }
    return written;
}

static void judge_end(const facts *end, search *run)
{
    values old = end->items[OLD].value;
    values new = end->items[NEW].value;
    if (((old | new | end->items[KEEPER].value) & end->stale) != 0)
        run->fault = "a stale value is left for a later read";
    if (old != 0 && new != 0)
        run->fault = "two live copies are left";
    if (lone_write(run) != 0 && (old | new) != lone_write(run))
        run->fault = "a write was lost";
}

static bool is_new_state(const world *state, search *run)
{
    uint64_t hash = kt_xxh3(&state->now, sizeof state->now, 0);
    for (size_t who = 0; who < ACTORS; who++) {
        const kt_handoff *handoff = &state->handoffs[who];
        const uint8_t parts[] = {
            (uint8_t)handoff->stage,          (uint8_t)handoff->result.status,
            (uint8_t)handoff->result.cas,     (uint8_t)handoff->result.flags,
            (uint8_t)handoff->command.cas,    (uint8_t)handoff->found_at,
            (uint8_t)handoff->placeholder_at, (uint8_t)handoff->placeholder_cas};
        hash = kt_xxh3(parts, sizeof parts, hash);
    }
    size_t at = hash % SEEN_SIZE;
    while (run->seen[at].round == run->round && run->seen[at].hash != hash)
        at = (at + 1) % SEEN_SIZE;
    if (run->seen[at].round == run->round)
        return false;
    run->seen[at].round = run->round;
    run->seen[at].hash = hash;
    require(++run->states < SEEN_SIZE / 2, "too many states");
    return true;
}

/* NOLINTNEXTLINE(misc-no-recursion): it goes as deep as three operations have commands. */
static void explore(const world *state, search *run)
{
    bool all_done = true;
    for (size_t who = 0; who < ACTORS && run->fault == NULL; who++) {
        if (state->now.actors[who].done)
            continue;
        all_done = false;
        world next = *state;
        take_turn(&next, run, who);
        if (is_new_state(&next, run))
            explore(&next, run);
    }
    if (all_done && run->fault == NULL)
        judge_end(&state->now, run);
}

/* A role is a deed by a client on the earlier or the later step. False if there is no such thing.
 */
static bool cast(search *run, size_t who, size_t role, unsigned earlier_step)
{
    run->deeds[who] = (deed)(role / 2);
    run->steps[who] = earlier_step + role % 2;
    return run->deeds[who] == MOVE ? run->steps[who] == 2
                                   : run->deeds[who] < EVICT_OLD || role % 2 == 0;
}

/* Step 0 has swept the new server, and step 3 waits until the old one holds nothing. */
static void explore_each_start(search *run, unsigned earlier_step)
{
    for (size_t holder = OLD; holder <= KEEPER && run->fault == NULL; holder++) {
        if ((holder == NEW && earlier_step == 0) || (holder == OLD && earlier_step == 2))
            continue;
        world state = {.now.complete = 1};
        if (holder != KEEPER)
            state.now.items[holder] = (item){1, 1};
        if (run->replicated)
            state.now.items[KEEPER] = (item){2, 1};
        run->round++;
        run->states = 0;
        explore(&state, run);
    }
}

static const char *find_fault(unsigned earlier_step, bool replicated, kt_handoff_stage left_out)
{
    enum { ROLES = 2 * DEEDS };
    search *run = test_keep(calloc(1, sizeof *run));
    run->replicated = replicated;
    run->left_out = left_out;
    for (size_t a = 0; a < ROLES; a++) {
        for (size_t b = a; b < ROLES; b++) {
            for (size_t c = b; c < ROLES; c++) {
                if (cast(run, 0, a, earlier_step) && cast(run, 1, b, earlier_step) &&
                    cast(run, 2, c, earlier_step))
                    explore_each_start(run, earlier_step);
                if (run->fault != NULL)
                    return test_format("%s: deeds %d, %d, %d on steps %u, %u, %u", run->fault,
                                       run->deeds[0], run->deeds[1], run->deeds[2], run->steps[0],
                                       run->steps[1], run->steps[2]);
            }
        }
    }
    return NULL;
}

TEST_EACH(no_interleaving_of_neighbouring_steps_serves_a_stale_value, 2 * 3)
{
    const char *fault = find_fault((unsigned)row % 3, row >= 3, KT_HANDOFF_DONE);
    require(fault == NULL, "%s", fault);
}

static const struct {
    kt_handoff_stage stage;
    const char *fault;
} parts[] = {
    {KT_WRITE_CLEAR_OTHER, "stale"}, {KT_WRITE_OWN, ""},         {KT_WRITE_CLEAR_OTHER_AGAIN, ""},
    {KT_DELETE_OWN, "stale"},        {KT_DELETE_OTHER, "stale"}, {KT_DELETE_OWN_AGAIN, "stale"},
};

TEST_EACH(leaving_out_any_part_of_a_write_or_delete_is_caught, KT_COUNT(parts))
{
    assert_contains(find_fault(1, false, parts[row].stage), parts[row].fault);
}

TEST(with_replicas_a_cas_must_clear_the_other_place_first_too)
{
    assert_contains(find_fault(1, true, KT_ACT_CLEAR_FIRST), "stale");
}
