#include "client/recovery.h"

#include "client/marks.h"
#include "client/review.h"

/* A server that wakes applies what was waiting in its sockets within this time. */
#define SETTLING_TIME (250 * KT_MILLISECOND)

#define REVIEW_GAP (2 * KT_SECOND)

enum { DELETES_AT_ONCE = 512 };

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
    atomic_store(&node->has_backlog, backlog->hints.count > 0 || backlog->doubts.any);
}

static kt_trust general_trust(const kt_node *node)
{
    return (kt_trust){.sequence = node->backlog.sequence, .settled = is_settled(node, kt_now())};
}

kt_trust kt_trust_of(const kt_target *target, kt_span key)
{
    kt_node *node = target->node;
    if (!atomic_load(&node->has_backlog))
        return (kt_trust){0};
    kt_lock(node);
    kt_trust trust = general_trust(node);
    trust.suspect = kt_hints_find(&node->backlog.hints, key) != NULL ||
                    kt_doubts_has(&node->backlog.doubts, key);
    kt_unlock(node);
    return trust;
}

static void turn_hints_to_doubts(kt_backlog *backlog, size_t memory)
{
    const kt_hints *hints = &backlog->hints;
    for (size_t i = 0; i < hints->bucket_count; i++) {
        for (const kt_hint *hint = hints->buckets[i]; hint != NULL; hint = hint->next)
            kt_doubts_add(&backlog->doubts, (kt_span){hint->key, hint->length}, memory);
    }
    backlog->outage.late_writes |= hints->in_doubt_count > 0;
    backlog->outage.overflowed = true;
    kt_hints_clear(&backlog->hints);
    backlog->next_review = 0;
}

static void note_namespace(kt_outage *outage, uint64_t hash)
{
    size_t at = 0;
    while (at < KT_MIN(outage->namespace_count, KT_NAMESPACE_LIMIT) &&
           outage->namespaces[at] != hash)
        at++;
    if (at < KT_NAMESPACE_LIMIT)
        outage->namespaces[at] = hash;
    outage->namespace_count = KT_MAX(outage->namespace_count, at + 1);
}

static void add_hint(const kt_routed_request *write)
{
    kt_node *node = write->target->node;
    kt_backlog *backlog = &node->backlog;
    kt_span key = write->request.command.key;
    size_t memory = (size_t)write->target->settings->hint_memory;
    bool in_doubt = write->request.reply.in_doubt;
    kt_lock(node);
    kt_outage *outage = &backlog->outage;
    if (!atomic_load(&node->has_backlog))
        *outage = (kt_outage){0};
    note_namespace(outage, kt_namespace_hash(write->target));
    backlog->sequence++;
    if (in_doubt)
        backlog->last_doubt = kt_now();
    if (!outage->overflowed && !kt_hints_add(&backlog->hints, key, backlog->sequence, in_doubt,
                                             backlog->doubts.any ? memory / 4 : memory)) {
        turn_hints_to_doubts(backlog, memory);
        node->stats.hint_overflows++;
    }
    if (outage->overflowed) {
        kt_doubts_add(&backlog->doubts, key, memory);
        outage->late_writes |= in_doubt;
        outage->last_missed = kt_now();
        outage->last_missed_date = kt_wall_time();
    }
    publish_backlog(node);
    kt_unlock(node);
}

/* The hint stays if a write was missed since this one was sent, or an earlier one may yet land. */
static void drop_hint(const kt_routed_request *write, kt_trust trust)
{
    kt_node *node = write->target->node;
    kt_span key = write->request.command.key;
    kt_lock(node);
    const kt_hint *hint = kt_hints_find(&node->backlog.hints, key);
    if (hint != NULL && hint->sequence <= trust.sequence && (trust.settled || !hint->in_doubt))
        kt_hints_remove(&node->backlog.hints, key);
    if ((trust.settled || !node->backlog.outage.late_writes) &&
        trust.sequence == node->backlog.sequence)
        kt_doubts_remove(&node->backlog.doubts, key);
    publish_backlog(node);
    kt_unlock(node);
}

void kt_note_write(const kt_routed_request *write, kt_trust trust)
{
    const kt_command *command = &write->request.command;
    if (!kt_status_answered(write->request.reply.status)) {
        if (write->target->settings->hint_memory > 0)
            add_hint(write);
    } else if (trust.suspect && kt_command_overwrites(command)) {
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
            kt_routed_request *routed = kt_arena_take(arena, 1, sizeof *routed + hint->length);
            if (routed == NULL)
                return;
            kt_span key = {memcpy(routed + 1, hint->key, hint->length), hint->length};
            routed->request.command = (kt_command){.verb = KT_DELETE, .key = key};
            kt_round_add(round, routed, target);
        }
    }
}

static void send_deletes(const kt_target *target, kt_recovery_time time)
{
    kt_node *node = target->node;
    kt_arena arena;
    kt_arena_init(&arena);
    size_t cursor = 0;
    for (bool more = true; more && kt_now() < time.last_start; kt_arena_clear(&arena)) {
        kt_round round = {0};
        kt_lock(node);
        kt_trust trust = general_trust(node);
        if (node->health.failures == 0)
            gather_deletes(&round, target, trust.settled, &cursor, &arena);
        kt_unlock(node);

        more = round.count > 0;
        kt_dispatch(&round, &arena, time.deadline);
        for (const kt_routed_request *routed = round.first; routed != NULL; routed = routed->next) {
            if (kt_status_answered(routed->request.reply.status))
                drop_hint(routed, trust);
        }
    }
}

/* Under the lock. A new connection may be to a new run of the server. */
static bool is_review_due(const kt_node *node, bool urgent)
{
    const kt_backlog *backlog = &node->backlog;
    kt_time now = kt_now();
    if (!backlog->doubts.any || node->health.failures > 0)
        return false;
    if (backlog->outage.overflowed)
        return (is_settled(node, now) || !backlog->outage.late_writes) &&
               now >= backlog->next_review;
    return now >= backlog->next_review || urgent || backlog->reviewed_connects != node->connects;
}

static void review(const kt_target *target, bool urgent, kt_time deadline)
{
    kt_node *node = target->node;
    kt_backlog *backlog = &node->backlog;
    kt_lock(node);
    bool due = is_review_due(node, urgent);
    kt_outage outage = backlog->outage;
    uint64_t connects = node->connects;
    kt_unlock(node);
    if (!due)
        return;

    kt_review found = kt_review_server(target, &outage, deadline);
    kt_lock(node);
    backlog->outage.gives_no_stats = found.gives_no_stats;
    /* A doubt that came meanwhile is newer than what was found. */
    if (backlog->outage.last_missed == outage.last_missed) {
        backlog->outage.overflowed &= !found.has_floor && !found.clean;
        backlog->outage.run = found.run;
        backlog->reviewed_connects = connects;
        backlog->next_review = kt_now() + REVIEW_GAP;
        if (found.clean)
            kt_doubts_clear(&backlog->doubts);
    }
    publish_backlog(node);
    kt_unlock(node);
}

void kt_recover(const kt_target *target, kt_recovery_time time)
{
    kt_node *node = target->node;
    if (!atomic_load(&node->has_backlog) || !kt_try_lock_take(&node->recovering))
        return;
    send_deletes(target, time);
    if (kt_now() < time.last_start)
        review(target, false, time.deadline);
    kt_try_lock_release(&node->recovering);
}

void kt_confirm_doubt(const kt_target *target, kt_span key, kt_time deadline)
{
    if (kt_trust_of(target, key).suspect)
        review(target, true, deadline);
}
