#include "client/recovery.h"

/* A server that wakes applies what was waiting in its sockets within this time. */
#define SETTLING_TIME (250 * KT_MILLISECOND)

enum { DELETES_AT_ONCE = 512, PROBE_TTL = 5 };

/* The first three functions need the node's lock. */

static bool is_settled(const kt_node *node, kt_time now)
{
    kt_time answering_since = node->health.answering_since;
    return answering_since != 0 &&
           now >= KT_MAX(answering_since, node->backlog.last_doubt) + SETTLING_TIME;
}

static void publish_backlog(kt_node *node)
{
    const kt_backlog *backlog = &node->backlog;
    atomic_store(&node->has_backlog,
                 backlog->hints.count > 0 || backlog->overflowed || backlog->floor != 0);
}

static kt_trust general_trust(const kt_node *node)
{
    return (kt_trust){.floor = node->backlog.overflowed ? UINT64_MAX : node->backlog.floor,
                      .sequence = node->backlog.sequence,
                      .settled = is_settled(node, kt_now())};
}

kt_trust kt_trust_of(const kt_target *target, kt_span key)
{
    kt_node *node = target->node;
    if (!atomic_load(&node->has_backlog))
        return (kt_trust){0};
    kt_lock(node);
    kt_trust trust = general_trust(node);
    trust.hinted = kt_hints_find(&node->backlog.hints, key) != NULL;
    kt_unlock(node);
    trust.floor = trust.hinted ? UINT64_MAX : trust.floor;
    return trust;
}

bool kt_trust_doubts(kt_trust trust, const kt_errand *read)
{
    return trust.floor != 0 && kt_servers_own_cas(read) <= trust.floor;
}

static void add_hint(const kt_errand *write)
{
    kt_node *node = write->target->node;
    kt_backlog *backlog = &node->backlog;
    bool in_doubt = write->request.reply.in_doubt;
    kt_lock(node);
    backlog->sequence++;
    if (in_doubt)
        backlog->last_doubt = kt_now();
    if (!backlog->overflowed &&
        !kt_hints_add(&backlog->hints, write->request.command.key, backlog->sequence, in_doubt,
                      (size_t)write->target->settings->hint_memory)) {
        kt_hints_clear(&backlog->hints);
        backlog->overflowed = true;
        node->stats.hint_overflows++;
    }
    publish_backlog(node);
    kt_unlock(node);
}

/* The hint stays if a write was missed since this one was sent, or an earlier one may yet land. */
static void drop_hint(const kt_errand *write, kt_trust trust)
{
    kt_node *node = write->target->node;
    kt_span key = write->request.command.key;
    kt_lock(node);
    const kt_hint *hint = kt_hints_find(&node->backlog.hints, key);
    if (hint != NULL && hint->sequence <= trust.sequence && (trust.settled || !hint->in_doubt))
        kt_hints_remove(&node->backlog.hints, key);
    publish_backlog(node);
    kt_unlock(node);
}

void kt_note_write(const kt_errand *write, kt_trust trust)
{
    const kt_command *command = &write->request.command;
    if (!kt_status_answered(write->request.reply.status)) {
        if (write->target->settings->hint_memory > 0)
            add_hint(write);
    } else if (trust.hinted && command->cas == 0 &&
               (command->verb == KT_SET || command->verb == KT_DELETE)) {
        drop_hint(write, trust);
    }
}

/* Under the lock: makes a round of the deletes that are due, from bucket *cursor on. */
static void gather_deletes(kt_round *round, const kt_target *target, bool settled, size_t *cursor,
                           kt_arena *arena)
{
    const kt_hints *hints = &target->node->backlog.hints;
    if (!settled && hints->count == hints->in_doubt_count)
        return;
    for (; *cursor < hints->bucket_count && round->count < DELETES_AT_ONCE; ++*cursor) {
        for (const kt_hint *hint = hints->buckets[*cursor]; hint != NULL; hint = hint->next) {
            if (hint->in_doubt && !settled)
                continue;
            kt_errand *errand = kt_arena_take(arena, 1, sizeof *errand + hint->length);
            if (errand == NULL)
                return;
            kt_span key = {memcpy(errand + 1, hint->key, hint->length), hint->length};
            errand->request.command = (kt_command){.verb = KT_DELETE, .key = key};
            kt_round_add(round, errand, target);
        }
    }
}

static void send_deletes(const kt_target *target, kt_arena *arena, kt_recovery_time time)
{
    kt_node *node = target->node;
    size_t cursor = 0;
    for (bool more = true; more && kt_now() < time.last_start; kt_arena_clear(arena)) {
        kt_round round = {0};
        kt_lock(node);
        kt_trust trust = general_trust(node);
        if (node->health.failures == 0)
            gather_deletes(&round, target, trust.settled, &cursor, arena);
        kt_unlock(node);

        more = round.count > 0;
        kt_dispatch(&round, arena, time.deadline);
        for (const kt_errand *errand = round.first; errand != NULL; errand = errand->next) {
            if (kt_status_answered(errand->request.reply.status))
                drop_hint(errand, trust);
        }
    }
}

/* A cas value above that of every item on the server, or 0. */
static uint64_t newest_cas(const kt_target *target, bool as_floor, kt_arena *arena,
                           kt_time deadline)
{
    kt_span key = kt_span_of(as_floor ? KT_FLOOR_KEY : KT_PROBE_KEY);
    kt_errand write = {
        .request.command = {
            .verb = KT_SET, .key = key, .value = key, .ttl = as_floor ? 0 : PROBE_TTL}};
    kt_errand read = {.request.command = {.verb = KT_GET, .key = key}};
    kt_round round = {0};
    kt_round_add(&round, &write, target);
    kt_round_add(&round, &read, target);
    kt_dispatch(&round, arena, deadline);
    uint64_t cas = write.request.reply.status == KETAMA_OK ? kt_servers_own_cas(&read) : 0;
    kt_reply_clear(&read.request.reply);
    return cas;
}

static void set_floor(const kt_target *target, kt_arena *arena, kt_time deadline)
{
    kt_node *node = target->node;
    kt_backlog *backlog = &node->backlog;
    kt_lock(node);
    kt_trust before = general_trust(node);
    bool overflowed = backlog->overflowed;
    /* A new connection may be to a new run of the server, which counts from 1 again. */
    bool due = overflowed ? before.settled
                          : backlog->floor != 0 && backlog->floor_dials != node->dials &&
                                node->health.failures == 0;
    uint64_t dials = node->dials;
    kt_unlock(node);

    uint64_t cas = due ? newest_cas(target, overflowed, arena, deadline) : 0;
    if (cas == 0)
        return;
    kt_lock(node);
    if (overflowed && backlog->sequence == before.sequence) {
        backlog->overflowed = false;
        backlog->floor = cas;
    } else if (cas < backlog->floor) {
        backlog->floor = 0;
    }
    backlog->floor_dials = dials;
    publish_backlog(node);
    kt_unlock(node);
}

void kt_recover(const kt_target *target, kt_recovery_time time)
{
    kt_node *node = target->node;
    if (!atomic_load(&node->has_backlog) || !kt_turn_try(&node->recovering))
        return;
    kt_arena arena;
    kt_arena_init(&arena);
    send_deletes(target, &arena, time);
    if (kt_now() < time.last_start)
        set_floor(target, &arena, time.deadline);
    kt_arena_clear(&arena);
    kt_turn_end(&node->recovering);
}
