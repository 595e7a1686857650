#include "policy/replay.h"

#include "policy/snapshot.h"

/* A server that has since left another process's write unanswered must answer this one again. */
static void require_new_answer(const kt_replay *replay)
{
    if (replay->health->answering_since <= replay->backlog->last_doubt)
        replay->health->answering_since = 0;
}

/* Every reader gives it the same id, so that one's review counts for all. */
void kt_replay_damage(const kt_replay *replay, uint64_t offset)
{
    kt_backlog_add_all(replay->backlog, (uint32_t)kt_mix(offset) | 1, replay->namespace_hash,
                       replay->memory, replay->now);
}

static void take_missed(const kt_replay *replay, const kt_record *record)
{
    kt_backlog_add(replay->backlog, record, replay->memory, replay->now);
    if (kt_record_has(record, KT_IN_DOUBT))
        require_new_answer(replay);
}

static void take_replaced(const kt_replay *replay, const kt_record *record)
{
    kt_backlog *backlog = replay->backlog;
    const kt_hint *hint = kt_hints_find(&backlog->hints, record->body);
    bool follows_all = record->detail != 0 && record->detail == backlog->last_id;
    if (hint != NULL && !hint->is_private && hint->id == record->id)
        kt_hints_remove(&backlog->hints, record->body);
    if (follows_all && !backlog->outage.is_private)
        kt_doubts_remove(&backlog->doubts, record->body);
}

static void take_answered(const kt_replay *replay, const kt_record *record)
{
    kt_backlog *backlog = replay->backlog;
    kt_time answered = kt_moment_of(record->date, replay->now).time;
    if (backlog->answering_since == 0 && answered > backlog->last_doubt)
        backlog->answering_since = answered;
}

static void take_reviewed(const kt_replay *replay, const kt_record *record)
{
    kt_backlog *backlog = replay->backlog;
    uint64_t run[2];
    memcpy(run, record->body.start, sizeof run);
    kt_findings found = {.clean = kt_record_has(record, KT_CLEAN),
                         .has_floor = kt_record_has(record, KT_HAS_FLOOR),
                         .run = {run[0], run[1], kt_record_has(record, KT_YOUNG_RUN)}};
    if (backlog->doubts.any && !backlog->outage.is_private && backlog->outage.last_id == record->id)
        kt_backlog_take_findings(backlog, &found);
}

static void take_snapshot(const kt_replay *replay, const kt_record *record)
{
    if (!kt_snapshot_restore(replay->backlog, record, replay->memory, replay->now))
        kt_replay_damage(replay, 0);
    if (replay->backlog->hints.in_doubt_count > 0 || replay->backlog->outage.late_writes)
        require_new_answer(replay);
}

static void (*const takers[KT_RECORD_KINDS])(const kt_replay *replay, const kt_record *record) = {
    [KT_MISSED] = take_missed,     [KT_REPLACED] = take_replaced, [KT_ANSWERED] = take_answered,
    [KT_REVIEWED] = take_reviewed, [KT_SNAPSHOT] = take_snapshot,
};

size_t kt_replay_records(const kt_replay *replay, kt_span records, uint64_t offset)
{
    kt_span rest = records;
    size_t done = 0;
    for (kt_record record; kt_record_read(&rest, &record); done = records.length - rest.length) {
        /* A snapshot that other records come before would drop them. */
        if (record.kind == KT_DAMAGE || (record.kind == KT_SNAPSHOT && offset + done > 0))
            kt_replay_damage(replay, offset + done);
        else
            takers[record.kind](replay, &record);
    }
    return done;
}

void kt_replay_lose_log(kt_backlog *backlog)
{
    kt_hint_walk walk = {0};
    for (kt_hint *hint = NULL; (hint = kt_hints_next(&backlog->hints, &walk)) != NULL;)
        hint->is_private = true;
    backlog->outage.is_private |= backlog->doubts.any;
}
