#include "policy/backlog.h"

kt_time kt_backlog_settles_at(const kt_backlog *backlog, const kt_health *health)
{
    kt_time since = health->answering_since;
    /* Another process's word will do, or a new one's first write could never end its key's hint. */
    if (backlog->answering_since > health->failed_at)
        since = since != 0 ? KT_MIN(since, backlog->answering_since) : backlog->answering_since;
    if (since == 0 || backlog->overdue_writes > 0)
        return KT_NEVER;
    return KT_MAX(since, backlog->last_doubt) + KT_SETTLING_TIME;
}

static bool is_settled(const kt_backlog *backlog, const kt_health *health, kt_time now)
{
    return now >= kt_backlog_settles_at(backlog, health);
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
    kt_hint_walk walk = {0};
    for (const kt_hint *hint = NULL; (hint = kt_hints_next(&backlog->hints, &walk)) != NULL;) {
        kt_doubts_add(&backlog->doubts, kt_hint_key(hint), memory);
        backlog->outage.late_writes |= hint->in_doubt;
        backlog->outage.is_private |= hint->is_private;
    }
    backlog->overflows += !backlog->outage.overflowed;
    backlog->outage.overflowed = true;
    kt_hints_clear(&backlog->hints);
    backlog->next_review = 0;
}

void kt_outage_note_namespace(kt_outage *outage, uint64_t hash)
{
    size_t at = 0;
    while (at < KT_MIN(outage->namespace_count, KT_NAMESPACE_LIMIT) &&
           outage->namespaces[at] != hash)
        at++;
    if (at < KT_NAMESPACE_LIMIT)
        outage->namespaces[at] = hash;
    outage->namespace_count = KT_MAX(outage->namespace_count, at + 1);
}

kt_record kt_record_of_miss(const kt_routed_request *write, kt_time date)
{
    return (kt_record){.kind = KT_MISSED,
                       .flags = kt_flag_if(write->request.reply.in_doubt, KT_IN_DOUBT) |
                                kt_flag_if(write->has_routing_key, KT_HAS_ROUTING_KEY),
                       .date = date,
                       .detail = kt_namespace_hash(write->target),
                       .body = write->request.command.key};
}

void kt_backlog_add_key(kt_backlog *backlog, kt_span key, kt_hint_traits traits, size_t memory,
                        kt_moment missed)
{
    kt_outage *outage = &backlog->outage;
    backlog->sequence++;
    if (!outage->overflowed && !kt_hints_add(&backlog->hints, key, backlog->sequence, traits,
                                             backlog->doubts.any ? memory / 4 : memory))
        turn_hints_to_doubts(backlog, memory);
    if (!outage->overflowed)
        return;
    kt_doubts_add(&backlog->doubts, key, memory);
    outage->late_writes |= traits.in_doubt;
    outage->is_private |= traits.is_private;
    /* Writers reach the log in any order. The time must change, for kt_backlog_take_review(). */
    outage->last_missed = (kt_moment){KT_MAX(missed.time, outage->last_missed.time + 1),
                                      KT_MAX(missed.date, outage->last_missed.date)};
    outage->last_id = backlog->last_id;
}

static void begin_miss(kt_backlog *backlog, uint32_t id, uint64_t namespace_hash)
{
    if (kt_backlog_is_empty(backlog))
        backlog->outage = (kt_outage){0};
    kt_outage_note_namespace(&backlog->outage, namespace_hash);
    backlog->last_id = id != 0 ? id : backlog->last_id;
}

void kt_backlog_add(kt_backlog *backlog, const kt_record *miss, size_t memory, kt_moment now)
{
    kt_hint_traits traits = {.id = miss->id,
                             .in_doubt = kt_record_has(miss, KT_IN_DOUBT),
                             .is_private = miss->id == 0,
                             .is_relayed = kt_record_has(miss, KT_RELAYED)};
    kt_moment missed = kt_moment_of(miss->date, now);
    begin_miss(backlog, miss->id, miss->detail);
    backlog->outage.eludes_sweep |= kt_record_has(miss, KT_HAS_ROUTING_KEY);
    backlog->answering_since = 0;
    if (traits.in_doubt)
        backlog->last_doubt =
            KT_MAX(backlog->last_doubt, missed.time + miss->overdue_seconds * KT_SECOND);
    kt_backlog_add_key(backlog, miss->body, traits, memory, missed);
}

void kt_backlog_add_all(kt_backlog *backlog, uint32_t id, uint64_t namespace_hash, size_t memory,
                        kt_moment now)
{
    begin_miss(backlog, id, namespace_hash);
    backlog->sequence++;
    turn_hints_to_doubts(backlog, memory);
    kt_doubts_add_all(&backlog->doubts, memory);
    backlog->outage.last_missed = now;
    backlog->outage.last_id = id;
}

/* The hint stays if a write was missed since this one was sent, or an earlier one may yet land. */
void kt_backlog_remove(kt_backlog *backlog, kt_span key, kt_trust trust, kt_buffer *news)
{
    kt_record replaced = {.kind = KT_REPLACED, .body = key};
    const kt_hint *hint = kt_hints_find(&backlog->hints, key);
    if (hint != NULL && hint->sequence <= trust.sequence && kt_hint_is_due(hint, trust)) {
        replaced.id = hint->id;
        kt_hints_remove(&backlog->hints, key);
    } else if (hint != NULL) {
        return; /* so does any doubt: in another process it may be all that stands for this hint */
    }
    if ((trust.settled || !backlog->outage.late_writes) && trust.sequence == backlog->sequence &&
        kt_doubts_has(&backlog->doubts, key)) {
        replaced.detail = backlog->last_id;
        kt_doubts_remove(&backlog->doubts, key);
    }
    if (replaced.id != 0 || replaced.detail != 0)
        kt_record_write(news, &replaced);
}

void kt_backlog_note_answer(kt_backlog *backlog, const kt_health *health, kt_moment now,
                            kt_buffer *news)
{
    bool matters =
        backlog->hints.in_doubt_count > 0 || (backlog->doubts.any && backlog->outage.late_writes);
    if (!matters || backlog->answering_since != 0 || health->answering_since <= backlog->last_doubt)
        return;
    backlog->answering_since = health->answering_since;
    kt_record_write(news, &(kt_record){.kind = KT_ANSWERED,
                                       .date = now.date - (now.time - health->answering_since)});
}

bool kt_backlog_has_private(const kt_backlog *backlog)
{
    kt_hint_walk walk = {0};
    const kt_hint *hint = kt_hints_next(&backlog->hints, &walk);
    while (hint != NULL && !hint->is_private)
        hint = kt_hints_next(&backlog->hints, &walk);
    return hint != NULL || (backlog->doubts.any && backlog->outage.is_private);
}

void kt_backlog_count_overdue(kt_backlog *backlog, int64_t change, kt_time now)
{
    backlog->overdue_writes += change;
    backlog->last_doubt = KT_MAX(backlog->last_doubt, now);
}

bool kt_backlog_has_deletes_due(const kt_backlog *backlog, const kt_health *health, kt_time now)
{
    const kt_hints *hints = &backlog->hints;
    return health->answering_since != 0 &&
           hints->count > (is_settled(backlog, health, now) ? 0 : hints->in_doubt_count);
}

bool kt_backlog_is_review_due(const kt_backlog *backlog, const kt_health *health, uint64_t connects,
                              bool urgent, kt_time now)
{
    if (!backlog->doubts.any || health->failures > 0 || (health->answering_since == 0 && !urgent))
        return false;
    if (backlog->outage.overflowed)
        return (is_settled(backlog, health, now) || !backlog->outage.late_writes) &&
               now >= backlog->next_review;
    return now >= backlog->next_review || urgent || backlog->reviewed_connects != connects;
}

void kt_backlog_take_findings(kt_backlog *backlog, const kt_findings *found)
{
    backlog->outage.overflowed &= !found->has_floor && !found->clean;
    backlog->outage.run = found->run;
    if (!found->clean)
        return;
    kt_doubts_clear(&backlog->doubts);
    backlog->outage.is_private = false;
}

static void tell_findings(const kt_outage *outage, const kt_findings *found, kt_buffer *news)
{
    bool are_new = found->clean || (found->has_floor && outage->overflowed) ||
                   found->run.started != outage->run.started;
    if (!are_new || outage->last_id == 0)
        return;
    const uint64_t run[] = {found->run.started, found->run.process};
    kt_record_write(news, &(kt_record){.kind = KT_REVIEWED,
                                       .id = outage->last_id,
                                       .flags = kt_flag_if(found->clean, KT_CLEAN) |
                                                kt_flag_if(found->has_floor, KT_HAS_FLOOR) |
                                                kt_flag_if(found->run.young, KT_YOUNG_RUN),
                                       .body = {(const char *)run, sizeof run}});
}

void kt_backlog_take_review(kt_backlog *backlog, const kt_review *review, uint64_t connects,
                            kt_time now, kt_buffer *news)
{
    backlog->outage.gives_no_stats = review->gives_no_stats;
    /* A doubt that came meanwhile is newer than what was found. */
    if (backlog->outage.last_missed.time != review->outage.last_missed.time)
        return;
    backlog->reviewed_connects = connects;
    backlog->next_review = now + KT_REVIEW_GAP;
    tell_findings(&backlog->outage, &review->found, news);
    kt_backlog_take_findings(backlog, &review->found);
}

void kt_backlog_clear(kt_backlog *backlog)
{
    kt_hints_clear(&backlog->hints);
    kt_doubts_clear(&backlog->doubts);
}
