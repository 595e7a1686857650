/* The search: every cast of actors, from every start, in every order. */
#include "model_actors.h"

#include "hash/hash.h"

#include <stdlib.h>

enum { SEEN_SIZE = 1 << 21 };

/* A turn copies only the actor that takes it. */
typedef struct world {
    facts now;
    const actor *actors[ACTORS];
    uint64_t digests[ACTORS];
} world;

typedef struct seen_states {
    uint64_t round; /* makes the entries of earlier searches void */
    size_t count;
    uint64_t entries[SEEN_SIZE]; /* a hash, with the round in its low bits */
} seen_states;

/* The value that must be there in the end, if one write met nothing that may lose it. */
static values lone_write(const play *run)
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

static void judge_end(const facts *end, play *run)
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

static bool is_new_state(const world *state, seen_states *seen)
{
    enum { ROUND_BITS = 20, ROUND_MASK = (1 << ROUND_BITS) - 1 };
    uint64_t hash =
        kt_xxh3(&state->now, sizeof state->now, kt_xxh3(state->digests, sizeof state->digests, 0));
    uint64_t entry = (hash & ~(uint64_t)ROUND_MASK) | seen->round;
    size_t at = hash % SEEN_SIZE;
    while ((seen->entries[at] & ROUND_MASK) == seen->round && seen->entries[at] != entry)
        at = (at + 1) % SEEN_SIZE;
    if (seen->entries[at] == entry)
        return false;
    seen->entries[at] = entry;
    require(++seen->count < SEEN_SIZE / 2 && seen->round < ROUND_MASK, "too many states");
    return true;
}

/* NOLINTNEXTLINE(misc-no-recursion): it goes as deep as the operations have commands. */
static void explore(const world *state, play *run, seen_states *seen)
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
            if (is_new_state(&next, seen))
                explore(&next, run, seen);
        }
    }
    if (all_done && run->fault == NULL)
        judge_end(&state->now, run);
}

/* Step 0 has swept the new server, and step 3 waits until the old one holds nothing. Where there
 * are placeholders, the keeper may lack the key too. */
static void explore_each_start(play *run, seen_states *seen)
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
            seen->round++;
            seen->count = 0;
            explore(&state, run, seen);
        }
    }
}

/* A role is a deed by a client on the earlier or the later step. False if there is no such thing.
 */
static bool cast(play *run, size_t who, size_t role)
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
static bool is_worth_exploring(const play *run)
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
static void explore_each_cast(play *run, seen_states *seen, size_t who, size_t first_role)
{
    if (who == run->rules.actors && is_worth_exploring(run))
        explore_each_start(run, seen);
    for (size_t role = first_role;
         who < run->rules.actors && role < 2 * DEEDS && run->fault == NULL; role++) {
        if (cast(run, who, role))
            explore_each_cast(run, seen, who + 1, role);
    }
}

const char *model_find_fault(model rules)
{
    play *run = test_keep(calloc(1, sizeof *run));
    seen_states *seen = test_keep(calloc(1, sizeof *seen));
    set_stage(run, rules);
    explore_each_cast(run, seen, 0, 0);
    require(seen->round > 0, "there was nothing to explore");
    const char *fault = run->fault;
    for (size_t who = 0; who < rules.actors && fault != NULL; who++)
        fault = test_format("%s; deed %d on step %u", fault, run->deeds[who], run->steps[who]);
    return fault;
}
