#include "model.h"

#include "hash/hash.h"

#include <stdlib.h>

enum { OLD, NEW, KEEPER, SERVERS }; /* with two replicas, KEEPER is the first in both pools */
enum { SEEN_SIZE = 1 << 21, CAS_RANGE = 48, LEASE_TTL = 60 };

/* A value is one bit, kept in the item's flags: bit 0 is the first value, bit i + 1 actor i's. */
typedef uint8_t values;

typedef struct item {
    uint8_t cas;  /* 0 if there is no item */
    values value; /* 0 for a placeholder */
} item;

typedef struct progress {
    bool started;
    bool done;
    uint8_t part;        /* of its deed; a cas, a load and a repair have a second */
    uint8_t served;      /* a bit for each attempt of the round that has its reply */
    uint8_t stores;      /* numbers its cas values */
    bool has_stored;     /* in this round */
    uint8_t outwaits;    /* a bit for each writer that a repair waits for */
    values saw;          /* what a cas or a loader read */
    values was_stale;    /* when it started */
    values was_complete; /* when it started */
} progress;

/* Bytes alone, so that it can be hashed whole. */
typedef struct facts {
    item items[SERVERS];
    progress actors[ACTORS];
    values database;
    uint8_t updater; /* 1 + the actor that is half way through the replicas, or 0 */
    values complete; /* values that no write under way will store again */
    values stale;    /* values that a later, finished write or delete has replaced */
    values swapped;  /* values that a cas has replaced */
} facts;

typedef struct actor {
    kt_key_op op;
    kt_lease lease;
    kt_attempt attempts[2];
} actor;

/* A turn copies only the actor that takes it. */
typedef struct world {
    facts now;
    const actor *actors[ACTORS];
    uint64_t digests[ACTORS];
} world;

typedef struct search {
    model rules;
    deed deeds[ACTORS];
    unsigned steps[ACTORS]; /* of the rollout, 0 to 3 */
    kt_settings settings;
    kt_target targets[SERVERS];
    const char *fault;
    uint64_t round; /* makes the entries of earlier searches void */
    size_t states;
    uint64_t seen[SEEN_SIZE]; /* a hash, with the round in its low bits */
} search;

/* A model server. */

static kt_reply serve_lease(item *held, const kt_command *command, kt_reply reply, uint8_t next_cas)
{
    if (held->cas != 0 || command->ttl == 0) {
        reply.won = held->value != 0 && command->refresh_within > 0;
        return reply;
    }
    *held = (item){next_cas, 0};
    return (kt_reply){
        .status = KETAMA_NOT_FOUND, .cas = next_cas, .placeholder = true, .won = true};
}

static kt_reply serve(item *held, const kt_command *command, uint8_t next_cas)
{
    kt_reply reply = {.status = KETAMA_NOT_FOUND,
                      .cas = held->cas,
                      .flags = held->value,
                      .ttl = KT_PLACEHOLDER_TTL,
                      .placeholder = held->cas != 0 && held->value == 0};
    if (kt_verb_reads(command->verb) || command->verb == KT_TOUCH) {
        reply.status = held->value != 0 ? KETAMA_OK : KETAMA_NOT_FOUND;
        return command->verb == KT_LEASE ? serve_lease(held, command, reply, next_cas) : reply;
    }
    if (command->verb != KT_RESERVE) /* a refusal says nothing of the item */
        reply = (kt_reply){.status = KETAMA_NOT_FOUND};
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

/* Reads go to the replica that changes, which is in the clients' zone. The keeper decides. */
#define ZONE "near"
static const kt_server servers[SERVERS] = {{.address = (char[]){"old"}, .zone = ZONE},
                                           {.address = (char[]){"new"}, .zone = ZONE},
                                           {.address = (char[]){"keeper"}, .zone = ""}};

/* The actors. */

static kt_replica_set replica_set(const search *run, size_t server, bool replicated)
{
    kt_span key = kt_span_of("k");
    const kt_target *targets = run->targets;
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

static bool loads(deed what)
{
    return what == LOAD || what == LATE_LOAD || what == ANY_LOAD || what == REFRESH;
}

static bool writes(deed what)
{
    return what == WRITE || what == DELETE || what == ADD || what == REPLACE || uses_cas(what);
}

static values value_of(size_t who)
{
    return (values)(2U << who);
}

static size_t own_server(const search *run, size_t who)
{
    return run->steps[who] <= 1 ? OLD : NEW;
}

static void prepare(actor *self, const search *run, size_t who, kt_command command, kt_task task)
{
    deed what = run->deeds[who];
    self->op = (kt_key_op){.command = command,
                           .task = task,
                           .lease = &self->lease,
                           .choice = {.zone = ZONE, .decisive = uses_cas(what) || what == TOUCH},
                           .wait_limit = loads(what) ? 0 : run->rules.wait_limit,
                           .step.attempts = self->attempts};
}

static void begin(actor *self, const search *run, size_t who, kt_command command, kt_task task)
{
    deed what = run->deeds[who];
    unsigned step = run->steps[who];
    bool replicated = run->rules.replicated && what != MOVE;
    kt_replica_set own = replica_set(run, own_server(run, who), replicated);
    kt_replica_set other = replica_set(run, OLD + NEW - own_server(run, who), replicated);
    if (loads(what) && run->rules.dropped == LEASE_AT_EVERY_REPLICA)
        own.count = own.replicas = 1;
    prepare(self, run, who, command, task);
    kt_key_op_locate(&self->op, &own, has_handoff(step) ? &other : NULL, step == 2);
    if (what == MOVE)
        kt_key_op_begin_move(&self->op, false);
    else
        kt_key_op_begin(&self->op);
}

static void start(facts *now, actor *self, const search *run, size_t who)
{
    static const kt_verb verbs[DEEDS] = {
        [WRITE] = KT_SET,       [DELETE] = KT_DELETE,       [ADD] = KT_ADD,
        [REPLACE] = KT_REPLACE, [TOUCH] = KT_GET_AND_TOUCH, [CAS_DELETE] = KT_FETCH};
    deed what = run->deeds[who];
    now->actors[who] =
        (progress){.started = true, .was_stale = now->stale, .was_complete = now->complete};
    if (run->rules.dropped == LEASE_BEFORE_LOAD)
        now->actors[who].saw = loads(what) ? now->database : 0;
    if (writes(what) && run->rules.has_placeholders) {
        now->database = value_of(who);
        now->complete |= what == DELETE ? value_of(who) : 0;
    }
    self->lease = (kt_lease){.placeholder_ttl = LEASE_TTL,
                             .refresh_within = what == REFRESH || what == ANY_LOAD ? LEASE_TTL : 0,
                             .on_miss = what != REFRESH,
                             .takes_over = what == LATE_LOAD || what == ANY_LOAD};
    kt_task task = loads(what) ? KT_READ_OR_LEASE : what == REPAIR ? KT_BEGIN_REPAIR : KT_RUN;
    begin(self, run, who, (kt_command){.verb = verbs[what], .flags = value_of(who)}, task);
}

static uint8_t writers_under_way(const facts *now, const search *run)
{
    uint8_t writers = 0;
    for (size_t who = 0; who < ACTORS; who++) {
        const progress *other = &now->actors[who];
        writers |= (uint8_t)((writes(run->deeds[who]) && other->started && !other->done) << who);
    }
    return writers;
}

/* What would take the place of a lease at every replica. */
static void copy_to_second_replica(actor *self, const search *run, size_t who)
{
    kt_replica_set second = replica_set(run, own_server(run, who), false);
    prepare(self, run, who, self->op.command, KT_RUN);
    kt_key_op_locate(&self->op, &second, NULL, false);
    kt_key_op_begin(&self->op);
}

/* True if it has begun the next part of its deed. A loader reads the database as early as it can,
 * since a later value could only be newer. */
static bool go_on(facts *now, actor *self, const search *run, size_t who)
{
    progress *own = &now->actors[who];
    kt_reply result = self->op.result;
    deed what = run->deeds[who];
    bool is_first = own->part++ == 0;
    if (is_first && uses_cas(what) && result.status == KETAMA_OK) {
        own->saw = (values)result.flags;
        kt_verb verb = what == CAS ? KT_SET : KT_DELETE;
        begin(self, run, who, (kt_command){.verb = verb, .flags = value_of(who), .cas = result.cas},
              KT_RUN);
    } else if (is_first && loads(what) && self->lease.is_won) {
        values loaded = own->saw != 0 ? own->saw : now->database;
        begin(self, run, who, (kt_command){.verb = KT_SET, .flags = loaded}, KT_FILL);
    } else if (is_first && what == REPAIR && self->lease.is_won) {
        own->outwaits = run->rules.dropped != WAIT_BEFORE_REPAIR ? writers_under_way(now, run) : 0;
        begin(self, run, who, (kt_command){0}, KT_END_REPAIR);
    } else if (self->op.task == KT_FILL && result.status == KETAMA_OK &&
               run->rules.dropped == LEASE_AT_EVERY_REPLICA) {
        copy_to_second_replica(self, run, who);
    } else {
        return false;
    }
    return true;
}

static void finish(facts *now, actor *self, search *run, size_t who)
{
    progress *own = &now->actors[who];
    const kt_reply *result = &self->op.result;
    deed what = run->deeds[who];
    bool succeeded = result->status == KETAMA_OK;
    bool read =
        what == READ || what == TOUCH || ((uses_cas(what) || loads(what)) && own->part == 0);
    if (read && succeeded && (result->flags & own->was_stale) != 0)
        run->fault = "a read returned a stale value";
    if (read && succeeded && result->flags == 0)
        run->fault = "a read returned a placeholder";
    if (run->rules.expects_hits && what != MOVE && !succeeded)
        run->fault = "a key that was only moving was not found";
    if (go_on(now, self, run, who))
        return;

    /* A stated limit: a move can show a value again while its replicas are being deleted. And a
     * loader may store the same value again. */
    bool is_exclusive = uses_cas(what) && !read && !run->rules.has_placeholders &&
                        !(what == CAS_DELETE && run->rules.replicated);
    if (is_exclusive && succeeded && (now->swapped & own->saw) != 0)
        run->fault = "two cas commands replaced one value";
    /* The database has changed, whether or not the cache had the key. */
    bool always_counts = what == DELETE || (what == REPLACE && run->rules.has_placeholders);
    if (always_counts || (succeeded && !read && writes(what))) {
        now->stale |= own->was_complete | (run->rules.has_placeholders ? 0 : own->saw);
        now->swapped |= is_exclusive ? own->saw : 0;
        now->complete |= value_of(who);
    }
    *own = (progress){.started = true, .done = true};
}

static bool is_left_out(const kt_key_op *op, const search *run, size_t who)
{
    return has_handoff(run->steps[who]) && op->is_in_command &&
           op->handoff.stage == run->rules.left_out;
}

/* Goes on until a round is due, or the actor is done. */
static void plan(facts *now, actor *self, search *run, size_t who)
{
    static const kt_standing all_well[2];
    kt_key_op *op = &self->op;
    while (!now->actors[who].done) {
        if (op->done) {
            finish(now, self, run, who);
        } else if (is_left_out(op, run, who)) {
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

static bool is_replica_write(const actor *self, deed what)
{
    return self->op.step.phase != KT_READING && (writes(what) || what == TOUCH);
}

static bool must_wait(const facts *now, const actor *self, const search *run, size_t who)
{
    if (run->rules.expects_hits && self->op.handoff.waits > 0 && now->items[NEW].value == 0)
        return true;
    if ((now->actors[who].outwaits & writers_under_way(now, run)) != 0)
        return true;
    return is_replica_write(self, run->deeds[who]) && now->updater != 0 && now->updater != who + 1;
}

static void serve_attempt(facts *now, actor *self, const search *run, size_t who, size_t attempt)
{
    progress *own = &now->actors[who];
    kt_routed_request *routed = &self->attempts[attempt].routed;
    kt_command command = routed->request.command;
    kt_replica_phase phase = self->op.step.phase;
    if (phase == KT_FILLING && run->rules.dropped == FILL_BY_CAS)
        command.cas = 0;
    if (phase == KT_CANCELLING && run->rules.dropped == CANCEL_BY_REFUSED_WRITE)
        command.verb = KT_PEEK;
    size_t server = (size_t)(routed->target - run->targets);
    /* Numbered by server, so that the order of a round's commands makes no difference. */
    require(2 * own->stores < CAS_RANGE, "too many stores");
    uint8_t next_cas = (uint8_t)(CAS_RANGE * (who + 1) + 2 * own->stores + (server == KEEPER));
    routed->request.reply = serve(&now->items[server], &command, next_cas);
    /* Values have no bytes here, but an empty one would not be refreshed. */
    routed->request.reply.length = self->lease.refresh_within > 0 && command.verb == KT_FETCH;
    own->has_stored |= now->items[server].cas == next_cas;
    own->served |= (uint8_t)(1U << attempt);
    own->outwaits = 0;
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
    if (must_wait(now, self, run, who))
        return false;
    const kt_replica_op *step = &self->op.step;
    bool updates = is_replica_write(self, run->deeds[who]) && step->set.count > 1 &&
                   !run->rules.updates_overlap;
    now->updater = updates ? (uint8_t)(who + 1) : now->updater;

    serve_attempt(now, self, run, who, attempt);
    if (!awaits(own, self, 0) && !awaits(own, self, 1)) {
        own->stores += own->has_stored;
        own->has_stored = false;
        kt_key_op_absorb(&self->op);
        if (updates && (self->op.done || step->answers == 0))
            now->updater = 0;
        plan(now, self, run, who);
    }
    return true;
}

/* The search. */

/* The value that must be there in the end, if one write met nothing that may lose it. */
static values lone_write(const search *run)
{
    values written = 0;
    for (size_t who = 0; who < run->rules.actors; who++) {
        if (run->deeds[who] == WRITE && written == 0)
            written = value_of(who);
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
    if (old != 0 && new != 0 && !run->rules.has_placeholders) /* each side may have loaded one */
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
    const uint8_t parts[] = {(uint8_t)handoff->stage,
                             (uint8_t)op->command.cas,
                             (uint8_t)op->command.flags,
                             (uint8_t)handoff->found_at,
                             (uint8_t)handoff->placeholder_at,
                             (uint8_t)handoff->placeholder_cas,
                             (uint8_t)op->step.phase,
                             (uint8_t)op->step.position,
                             (uint8_t)op->step.condition,
                             op->step.has_condition,
                             (uint8_t)self->lease.cas[0],
                             (uint8_t)self->lease.cas[1],
                             op->is_in_command,
                             handoff->waits < handoff->wait_limit};
    uint64_t digest = digest_of_reply(&op->step.reply, kt_xxh3(parts, sizeof parts, 0));
    for (size_t i = 0; i < KT_COUNT(self->attempts); i++) {
        const kt_request *request = &self->attempts[i].routed.request;
        if (awaits(own, self, i))
            digest = kt_mix(digest + request->command.cas * KT_VERB_COUNT + request->command.verb);
        else if ((own->served >> i & 1) != 0)
            digest = digest_of_reply(&request->reply, digest);
    }
    return digest_of_reply(&handoff->result, digest_of_reply(&op->result, digest));
}

static bool is_new_state(const world *state, search *run)
{
    enum { ROUND_BITS = 20, ROUND_MASK = (1 << ROUND_BITS) - 1 };
    uint64_t hash =
        kt_xxh3(&state->now, sizeof state->now, kt_xxh3(state->digests, sizeof state->digests, 0));
    uint64_t entry = (hash & ~(uint64_t)ROUND_MASK) | run->round;
    size_t at = hash % SEEN_SIZE;
    while ((run->seen[at] & ROUND_MASK) == run->round && run->seen[at] != entry)
        at = (at + 1) % SEEN_SIZE;
    if (run->seen[at] == entry)
        return false;
    run->seen[at] = entry;
    require(++run->states < SEEN_SIZE / 2 && run->round < ROUND_MASK, "too many states");
    return true;
}

/* NOLINTNEXTLINE(misc-no-recursion): it goes as deep as the operations have commands. */
static void explore(const world *state, search *run)
{
    bool all_done = true;
    for (size_t who = 0; who < run->rules.actors && run->fault == NULL; who++) {
        if (state->now.actors[who].done)
            continue;
        all_done = false;
        for (size_t attempt = 0; attempt < 1U + run->rules.replicated; attempt++) {
            const progress *before = &state->now.actors[who];
            if (before->started && !awaits(before, state->actors[who], attempt))
                continue;
            world next = *state;
            actor self = before->started ? *state->actors[who] : (actor){0};
            self.op.step.attempts = self.attempts;
            self.op.lease = self.op.step.lease = &self.lease;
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

/* Step 0 has swept the new server, and step 3 waits until the old one holds nothing. Where there
 * are placeholders, the keeper may lack the key too. */
static void explore_each_start(search *run)
{
    const model *rules = &run->rules;
    for (size_t holder = OLD; holder <= (rules->expects_hits ? OLD : KEEPER); holder++) {
        if ((holder == NEW && rules->earlier_step == 0) ||
            (holder == OLD && rules->earlier_step == 2))
            continue;
        for (int lacks = 0; lacks <= (rules->replicated && rules->has_placeholders); lacks++) {
            world state = {.now = {.complete = 1, .database = 1}};
            if (holder != KEEPER)
                state.now.items[holder] = (item){1, 1};
            if (rules->replicated && !lacks)
                state.now.items[KEEPER] = (item){2, 1};
            run->round++;
            run->states = 0;
            explore(&state, run);
        }
    }
}

/* A role is a deed by a client on the earlier or the later step. False if there is no such thing.
 */
static bool cast(search *run, size_t who, size_t role)
{
    deed what = run->deeds[who] = (deed)(role / 2);
    run->steps[who] = run->rules.earlier_step + role % 2;
    if ((run->rules.deeds & DEED(what)) == 0 ||
        ((what == REPAIR || what == EVICT_KEEPER) && !run->rules.replicated))
        return false;
    if (run->rules.is_one_step && role % 2 == 1)
        return false;
    return what == MOVE ? run->steps[who] == 2 : what < EVICT_OLD || role % 2 == 0;
}

/* With placeholders, it is for races between a fill and a write. */
static bool is_worth_exploring(const search *run)
{
    bool has_writer = false;
    bool has_filler = false;
    for (size_t who = 0; who < run->rules.actors; who++) {
        has_writer |= writes(run->deeds[who]);
        has_filler |= loads(run->deeds[who]) || run->deeds[who] == REPAIR;
    }
    return !run->rules.has_placeholders || (has_writer && has_filler);
}

/* The actors are alike, so their roles are tried in one order only. */
/* NOLINTNEXTLINE(misc-no-recursion): it goes as deep as there are actors. */
static void explore_each_cast(search *run, size_t who, size_t first_role)
{
    if (who == run->rules.actors && is_worth_exploring(run))
        explore_each_start(run);
    for (size_t role = first_role;
         who < run->rules.actors && role < 2 * DEEDS && run->fault == NULL; role++) {
        if (cast(run, who, role))
            explore_each_cast(run, who + 1, role);
    }
}

const char *model_find_fault(model rules)
{
    search *run = test_keep(calloc(1, sizeof *run));
    run->rules = rules;
    run->settings = (kt_settings){.write_quorum = 1,
                                  .leases = rules.has_placeholders,
                                  .read_repair = rules.has_placeholders && rules.replicated};
    for (size_t i = 0; i < SERVERS; i++)
        run->targets[i] = (kt_target){.server = &servers[i], .settings = &run->settings};
    explore_each_cast(run, 0, 0);
    require(run->round > 0, "there was nothing to explore");
    const char *fault = run->fault;
    for (size_t who = 0; who < rules.actors && fault != NULL; who++)
        fault = test_format("%s; deed %d on step %u", fault, run->deeds[who], run->steps[who]);
    return fault;
}
