/* Runs the client's own handoff and replica code against model servers, through every interleaving
 * of the commands of any three operations on one key, by clients on neighbouring steps of a
 * rollout. A rollback is the same with the servers' names swapped.
 *
 * One thing is left out: while one writer is half way through the replicas, no other writes. Reads
 * and moves do go on. Within a process the key lock sees to that, and between processes it is a
 * stated limit. */
#include "hash/hash.h"
#include "policy/key_op.h"
#include "support/test.h"

#include <stdlib.h>

enum { OLD, NEW, KEEPER, SERVERS }; /* with two replicas, KEEPER is the first in both pools */
enum { ACTORS = 3, SEEN_SIZE = 1 << 19 };

typedef enum deed {
    READ,
    WRITE,
    DELETE,
    CAS,
    CAS_DELETE,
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
    uint8_t served;      /* a bit for each attempt of the round that has its reply */
    uint8_t stores;      /* numbers its cas values */
    values saw;          /* what a cas read */
    values was_stale;    /* when it started */
    values was_complete; /* when it started */
} progress;

/* Bytes alone, so that it can be hashed whole. */
typedef struct facts {
    item items[SERVERS];
    progress actors[ACTORS];
    uint8_t updater; /* 1 + the actor that is half way through the replicas, or 0 */
    values complete; /* values whose write has returned */
    values stale;    /* values that a later, finished write or delete has replaced */
    values swapped;  /* values that a cas has replaced */
} facts;

typedef struct actor {
    kt_key_op op;
    kt_attempt attempts[2];
} actor;

/* A turn copies only the actor that takes it. */
typedef struct world {
    facts now;
    const actor *actors[ACTORS];
    uint64_t digests[ACTORS];
} world;

typedef struct search {
    deed deeds[ACTORS];
    unsigned steps[ACTORS]; /* of the rollout, 0 to 3 */
    bool replicated;
    bool updates_overlap;
    bool expects_hits; /* and so lets each pause last until the move is done */
    unsigned wait_limit;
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
                      .ttl = KT_PLACEHOLDER_TTL,
                      .placeholder = held->cas != 0 && held->value == 0};
    if (kt_verb_reads(command->verb) || command->verb == KT_TOUCH) {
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

static const kt_settings settings = {.write_quorum = 1};

/* Reads go to the replica that changes, which is in the clients' zone. The keeper decides. */
#define ZONE "near"
static const kt_server servers[SERVERS] = {{.address = (char[]){"old"}, .zone = ZONE},
                                           {.address = (char[]){"new"}, .zone = ZONE},
                                           {.address = (char[]){"keeper"}, .zone = ""}};
static const kt_target targets[SERVERS] = {{.server = &servers[OLD], .settings = &settings},
                                           {.server = &servers[NEW], .settings = &settings},
                                           {.server = &servers[KEEPER], .settings = &settings}};

static kt_replica_set replica_set(size_t server, bool replicated)
{
    kt_span key = kt_span_of("k");
    if (!replicated)
        return kt_replica_set_at(&targets[server], key);
    return (kt_replica_set){key, {&targets[KEEPER], &targets[server]}, .replicas = 2, .count = 2};
}

static bool has_handoff(unsigned step)
{
    return step == 1 || step == 2;
}

static bool uses_cas(deed what)
{
    return what == CAS || what == CAS_DELETE;
}

static void begin(actor *self, const search *run, size_t who, kt_command command)
{
    deed what = run->deeds[who];
    unsigned step = run->steps[who];
    bool replicated = run->replicated && what != MOVE;
    kt_replica_set own = replica_set(step <= 1 ? OLD : NEW, replicated);
    kt_replica_set other = replica_set(step <= 1 ? NEW : OLD, replicated);
    *self = (actor){.op = {.command = command,
                           .choice = {.zone = ZONE, .decisive = uses_cas(what) || what == TOUCH},
                           .wait_limit = run->wait_limit,
                           .step.attempts = self->attempts}};
    kt_key_op_locate(&self->op, &own, has_handoff(step) ? &other : NULL, step == 2);
    if (what == MOVE)
        kt_key_op_begin_move(&self->op, false);
    else
        kt_key_op_begin(&self->op);
}

static void start(facts *now, actor *self, const search *run, size_t who)
{
    static const kt_verb verbs[DEEDS] = {[READ] = KT_GET,
                                         [WRITE] = KT_SET,
                                         [DELETE] = KT_DELETE,
                                         [CAS] = KT_GET,
                                         [ADD] = KT_ADD,
                                         [REPLACE] = KT_REPLACE,
                                         [TOUCH] = KT_GET_AND_TOUCH,
                                         [CAS_DELETE] = KT_FETCH};
    now->actors[who] =
        (progress){.started = true, .was_stale = now->stale, .was_complete = now->complete};
    begin(self, run, who, (kt_command){.verb = verbs[run->deeds[who]], .flags = 2U << who});
}

static void finish(facts *now, actor *self, search *run, size_t who)
{
    progress *own = &now->actors[who];
    const kt_reply *result = &self->op.result;
    deed what = run->deeds[who];
    bool succeeded = result->status == KETAMA_OK;
    bool read = what == READ || what == TOUCH || (uses_cas(what) && !own->swapping);
    if (read && succeeded && (result->flags & own->was_stale) != 0)
        run->fault = "a read returned a stale value";
    if (read && succeeded && result->flags == 0)
        run->fault = "a read returned a placeholder";
    if (run->expects_hits && what != MOVE && !succeeded)
        run->fault = "a key that was only moving was not found";

    if (uses_cas(what) && read && succeeded) {
        own->swapping = true;
        own->saw = (values)result->flags;
        begin(self, run, who,
              (kt_command){.verb = what == CAS ? KT_SET : KT_DELETE,
                           .flags = 2U << who,
                           .cas = result->cas});
        return;
    }
    /* A stated limit: a move can show a value again while its replicas are being deleted. */
    bool is_exclusive = own->swapping && !(what == CAS_DELETE && run->replicated);
    if (is_exclusive && succeeded && (now->swapped & own->saw) != 0)
        run->fault = "two cas commands replaced one value";
    if (what == DELETE || (succeeded && !read && what != MOVE)) {
        now->stale |= own->was_complete | own->saw;
        now->swapped |= is_exclusive ? own->saw : 0;
        now->complete |= (values)(2U << who);
    }
    *own = (progress){.started = true, .done = true};
}

/* Goes on until a round is due, or the actor is done. */
static void plan(facts *now, actor *self, search *run, size_t who)
{
    static const kt_standing all_well[2];
    kt_key_op *op = &self->op;
    while (!now->actors[who].done) {
        if (op->done) {
            finish(now, self, run, who);
        } else if (has_handoff(run->steps[who]) && op->handoff.stage == run->left_out) {
            kt_key_op_skip(op);
        } else {
            kt_replica_op_plan(&op->step, all_well);
            now->actors[who].served = 0;
            return;
        }
    }
}

static bool awaits(const progress *own, const actor *self, size_t attempt)
{
    return attempt < self->op.step.set.count && self->attempts[attempt].due &&
           (own->served >> attempt & 1) == 0;
}

/* Lets one actor have one command served. False if it has no such command on its way. */
static bool take_turn(facts *now, actor *self, search *run, size_t who, size_t attempt)
{
    progress *own = &now->actors[who];
    if (run->deeds[who] >= EVICT_OLD) {
        now->items[run->deeds[who] - EVICT_OLD] = (item){0};
        own->done = true;
        return attempt == 0;
    }
    if (!own->started) {
        start(now, self, run, who);
        plan(now, self, run, who);
    }
    if (own->done || !awaits(own, self, attempt))
        return own->done;
    if (run->expects_hits && self->op.handoff.waits > 0 && now->items[NEW].value == 0)
        return false;
    const kt_replica_op *step = &self->op.step;
    bool writes = step->phase != KT_READING && run->deeds[who] != READ && run->deeds[who] != MOVE;
    bool updates = writes && step->set.count > 1 && !run->updates_overlap;
    if (writes && now->updater != 0 && now->updater != who + 1)
        return false;
    now->updater = updates ? (uint8_t)(who + 1) : now->updater;

    kt_routed_request *routed = &self->attempts[attempt].routed;
    size_t server = (size_t)(routed->target - targets);
    /* Numbered by server, so that the order of a round's commands makes no difference. */
    uint8_t next_cas = (uint8_t)(64 * (who + 1) + 2 * own->stores + (server == KEEPER));
    routed->request.reply = serve(&now->items[server], &routed->request.command, next_cas);
    own->served |= (uint8_t)(1U << attempt);
    if (!awaits(own, self, 0) && !awaits(own, self, 1)) {
        own->stores++;
        kt_key_op_absorb(&self->op);
        if (updates && (self->op.done || step->answers == 0))
            now->updater = 0;
        plan(now, self, run, who);
    }
    return true;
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

static uint64_t digest_of_reply(const kt_reply *reply, uint64_t digest)
{
    return kt_mix(digest + (reply->status | (reply->cas & 0xff) << 8 |
                            (uint64_t)reply->flags << 16 | (uint64_t)reply->placeholder << 32));
}

/* Of all that its future depends on. */
static uint64_t digest_of(const progress *own, const actor *self)
{
    const kt_key_op *op = &self->op;
    const kt_handoff *handoff = &op->handoff;
    if (own->done)
        return 0;
    const uint8_t parts[] = {
        (uint8_t)handoff->stage,           (uint8_t)op->command.cas,
        (uint8_t)handoff->found_at,        (uint8_t)handoff->placeholder_at,
        (uint8_t)handoff->placeholder_cas, (uint8_t)op->step.phase,
        (uint8_t)op->step.position,        handoff->waits < handoff->wait_limit};
    uint64_t digest = digest_of_reply(&op->step.reply, kt_xxh3(parts, sizeof parts, 0));
    for (size_t i = 0; i < KT_COUNT(self->attempts); i++) {
        const kt_request *request = &self->attempts[i].routed.request;
        if (awaits(own, self, i))
            digest = kt_mix(digest + request->command.cas * KT_VERB_COUNT + request->command.verb);
        else if ((own->served >> i & 1) != 0)
            digest = digest_of_reply(&request->reply, digest);
    }
    return digest_of_reply(&handoff->result, digest);
}

static bool is_new_state(const world *state, search *run)
{
    uint64_t hash =
        kt_xxh3(&state->now, sizeof state->now, kt_xxh3(state->digests, sizeof state->digests, 0));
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
        for (size_t attempt = 0; attempt < 1U + run->replicated; attempt++) {
            const progress *before = &state->now.actors[who];
            if (before->started && !awaits(before, state->actors[who], attempt))
                continue;
            world next = *state;
            actor self = before->started ? *state->actors[who] : (actor){0};
            self.op.step.attempts = self.attempts;
            next.actors[who] = &self;
            if (!take_turn(&next.now, &self, run, who, attempt))
                continue;
            next.digests[who] = digest_of(&next.now.actors[who], &self);
            if (is_new_state(&next, run))
                explore(&next, run);
        }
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

typedef enum replication { ONE_COPY, REPLICAS, OVERLAPPING_UPDATES } replication;

static const char *find_fault(unsigned earlier_step, replication mode, kt_handoff_stage left_out)
{
    enum { ROLES = 2 * DEEDS };
    search *run = test_keep(calloc(1, sizeof *run));
    run->replicated = mode != ONE_COPY;
    run->updates_overlap = mode == OVERLAPPING_UPDATES;
    run->wait_limit = 1;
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
    const char *fault =
        find_fault((unsigned)row % 3, row >= 3 ? REPLICAS : ONE_COPY, KT_HANDOFF_DONE);
    require(fault == NULL, "%s", fault);
}

/* Reads and moves on the two steps of a handoff. */
static const char *find_miss(unsigned wait_limit)
{
    static const size_t roles[] = {2 * READ, 2 * READ + 1, 2 * MOVE + 1};
    search *run = test_keep(calloc(1, sizeof *run));
    run->expects_hits = true;
    run->wait_limit = wait_limit;
    run->left_out = KT_HANDOFF_DONE;
    for (size_t choice = 0; choice < 3 * 3 * 3 && run->fault == NULL; choice++) {
        for (size_t who = 0, rest = choice; who < ACTORS; who++, rest /= 3)
            cast(run, who, roles[rest % 3], 1);
        world state = {.now = {.complete = 1, .items[OLD] = {1, 1}}};
        run->round++;
        run->states = 0;
        explore(&state, run);
    }
    return run->fault;
}

TEST(a_read_finds_a_key_at_any_moment_of_its_move)
{
    const char *fault = find_miss(1);
    require(fault == NULL, "%s", fault);
    assert_contains(find_miss(0), "not found");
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
    assert_contains(find_fault(1, ONE_COPY, parts[row].stage), parts[row].fault);
}

TEST(with_replicas_a_cas_must_clear_the_other_place_first_too)
{
    assert_contains(find_fault(1, REPLICAS, KT_ACT_CLEAR_FIRST), "stale");
}

TEST(without_the_key_lock_replicas_would_serve_a_stale_value)
{
    assert_contains(find_fault(0, OVERLAPPING_UPDATES, KT_HANDOFF_DONE), "stale");
}
