#include "model_actors.h"

enum { CAS_RANGE = 48, LEASE_TTL = 60 };

/* Reads go to the replica that changes, which is in the clients' zone. The keeper decides. */
#define ZONE "near"
static const kt_server servers[SERVERS] = {{.address = (char[]){"old"}, .zone = ZONE},
                                           {.address = (char[]){"new"}, .zone = ZONE},
                                           {.address = (char[]){"keeper"}, .zone = ""}};

void set_stage(play *run, model rules)
{
    run->rules = rules;
    run->settings = (kt_settings){.write_quorum = 1,
                                  .leases = rules.has_placeholders,
                                  .read_repair = rules.has_placeholders && rules.replicated};
    for (size_t i = 0; i < SERVERS; i++)
        run->targets[i] = (kt_target){.server = &servers[i], .settings = &run->settings};
}

static kt_replica_set replica_set(const play *run, size_t server, bool replicated)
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

bool loads(deed what)
{
    return what == LOAD || what == LATE_LOAD || what == ANY_LOAD || what == REFRESH;
}

bool writes(deed what)
{
    return what == WRITE || what == DELETE || what == ADD || what == REPLACE || uses_cas(what);
}

values value_of(size_t who)
{
    return (values)(2U << who);
}

static size_t own_server(const play *run, size_t who)
{
    return run->steps[who] <= 1 ? OLD : NEW;
}

static void prepare(actor *self, const play *run, size_t who, kt_command command, kt_task task)
{
    deed what = run->deeds[who];
    self->op = (kt_key_op){.command = command,
                           .task = task,
                           .lease = &self->lease,
                           .choice = {.zone = ZONE, .decisive = uses_cas(what) || what == TOUCH},
                           .wait_limit = loads(what) ? 0 : run->rules.wait_limit,
                           .step.attempts = self->attempts};
}

static void begin(actor *self, const play *run, size_t who, kt_command command, kt_task task)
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

static void start(facts *now, actor *self, const play *run, size_t who)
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

static uint8_t writers_under_way(const facts *now, const play *run)
{
    uint8_t writers = 0;
    for (size_t who = 0; who < ACTORS; who++) {
        const progress *other = &now->actors[who];
        writers |= (uint8_t)((writes(run->deeds[who]) && other->started && !other->done) << who);
    }
    return writers;
}

/* What would take the place of a lease at every replica. */
static void copy_to_second_replica(actor *self, const play *run, size_t who)
{
    kt_replica_set second = replica_set(run, own_server(run, who), false);
    prepare(self, run, who, self->op.command, KT_RUN);
    kt_key_op_locate(&self->op, &second, NULL, false);
    kt_key_op_begin(&self->op);
}

/* True if it has begun the next part of its deed. A loader reads the database as early as it can,
 * since a later value could only be newer. */
static bool go_on(facts *now, actor *self, const play *run, size_t who)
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

static void finish(facts *now, actor *self, play *run, size_t who)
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

static bool is_left_out(const kt_key_op *op, const play *run, size_t who)
{
    return has_handoff(run->steps[who]) && op->is_in_command &&
           op->handoff.stage == run->rules.left_out;
}

/* Goes on until a round is due, or the actor is done. */
static void plan(facts *now, actor *self, play *run, size_t who)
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

bool awaits(const progress *own, const actor *self, size_t attempt)
{
    return attempt < self->op.step.set.count && self->attempts[attempt].due &&
           (own->served >> attempt & 1) == 0;
}

static bool is_replica_write(const actor *self, deed what)
{
    return self->op.step.phase != KT_READING && (writes(what) || what == TOUCH);
}

static bool must_wait(const facts *now, const actor *self, const play *run, size_t who)
{
    if (run->rules.expects_hits && self->op.handoff.waits > 0 && now->items[NEW].value == 0)
        return true;
    if ((now->actors[who].outwaits & writers_under_way(now, run)) != 0)
        return true;
    return is_replica_write(self, run->deeds[who]) && now->updater != 0 && now->updater != who + 1;
}

static void serve_attempt(facts *now, actor *self, const play *run, size_t who, size_t attempt)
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

bool take_turn(facts *now, actor *self, play *run, size_t who, size_t attempt)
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
