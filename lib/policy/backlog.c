#include "policy/backlog.h"

static bool is_settled(const kt_backlog *backlog, const kt_health *health, kt_time now)
{
    return health->answering_since != 0 && backlog->overdue_writes == 0 &&
           now >= KT_MAX(health->answering_since, backlog->last_doubt) + KT_SETTLING_TIME;
}

kt_trust kt_backlog_trust(const kt_backlog *backlog, const kt_health *health, kt_time now)
{
    return (kt_trust){.sequence = backlog->sequence, .settled = is_settled(backlog, health, now)};
}

bool kt_backlog_suspects(kt_backlog *backlog, kt_span key)
{
    return kt_hints_find(&backlog->hints, key) != NULL || kt_doubts_has(&backlog->doubts, key);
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
    backlog->overflows++;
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

void kt_backlog_add(kt_backlog *backlog, const kt_routed_request *write, kt_moment now)
{
    kt_span key = write->request.command.key;
    size_t memory = (size_t)write->target->settings->hint_memory;
    bool in_doubt = write->request.reply.in_doubt;
    kt_outage *outage = &backlog->outage;
    if (kt_backlog_is_empty(backlog))
        *outage = (kt_outage){0};
    note_namespace(outage, kt_namespace_hash(write->target));
    outage->eludes_sweep |= write->has_routing_key;
    backlog->sequence++;
    if (in_doubt)
        backlog->last_doubt = KT_MAX(backlog->last_doubt, now.time);
    if (!outage->overflowed && !kt_hints_add(&backlog->hints, key, backlog->sequence, in_doubt,
                                             backlog->doubts.any ? memory / 4 : memory))
        turn_hints_to_doubts(backlog, memory);
    if (outage->overflowed) {
        kt_doubts_add(&backlog->doubts, key, memory);
        outage->late_writes |= in_doubt;
        outage->last_missed = now;
    }
}

/* The hint stays if a write was missed since this one was sent, or an earlier one may yet land. */
void kt_backlog_remove(kt_backlog *backlog, kt_span key, kt_trust trust)
{
    const kt_hint *hint = kt_hints_find(&backlog->hints, key);
    if (hint != NULL && hint->sequence <= trust.sequence && kt_hint_is_due(hint, trust))
        kt_hints_remove(&backlog->hints, key);
    if ((trust.settled || !backlog->outage.late_writes) && trust.sequence == backlog->sequence)
        kt_doubts_remove(&backlog->doubts, key);
}

void kt_backlog_count_overdue(kt_backlog *backlog, int64_t change, kt_time now)
{
    backlog->overdue_writes += change;
    backlog->last_doubt = KT_MAX(backlog->last_doubt, now);
}

bool kt_backlog_has_deletes_due(const kt_backlog *backlog, const kt_health *health, kt_time now)
{
    const kt_hints *hints = &backlog->hints;
    return health->failures == 0 &&
           hints->count > (is_settled(backlog, health, now) ? 0 : hints->in_doubt_count);
}

bool kt_backlog_is_review_due(const kt_backlog *backlog, const kt_health *health, uint64_t connects,
                              bool urgent, kt_time now)
{
    if (!backlog->doubts.any || health->failures > 0)
        return false;
    if (backlog->outage.overflowed)
        return (is_settled(backlog, health, now) || !backlog->outage.late_writes) &&
               now >= backlog->next_review;
    return now >= backlog->next_review || urgent || backlog->reviewed_connects != connects;
}

void kt_backlog_take_review(kt_backlog *backlog, const kt_review *review, uint64_t connects,
                            kt_time now)
{
    backlog->outage.gives_no_stats = review->gives_no_stats;
    /* A doubt that came meanwhile is newer than what was found. */
    if (backlog->outage.last_missed.time != review->outage.last_missed.time)
        return;
    backlog->outage.overflowed &= !review->has_floor && !review->clean;
    backlog->outage.run = review->run;
    backlog->reviewed_connects = connects;
    backlog->next_review = now + KT_REVIEW_GAP;
    if (review->clean)
        kt_doubts_clear(&backlog->doubts);
}

void kt_backlog_clear(kt_backlog *backlog)
{
    kt_hints_clear(&backlog->hints);
    kt_doubts_clear(&backlog->doubts);
}
