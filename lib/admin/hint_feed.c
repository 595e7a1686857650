#include "admin/hint_feed.h"

#include "connection/shared_backlog.h"
#include "policy/snapshot.h"

typedef struct reader {
    const kt_target *target;
    kt_hint_log log;
    kt_miss_taker *take;
    void *context;
} reader;

static kt_log_position give_owed(const reader *to, const kt_log_tail *whole)
{
    kt_backlog backlog = {0};
    kt_log_position end = kt_hint_log_replay(&to->log, whole, &backlog, &(kt_health){0});
    /* A hint does not keep its namespace. If that is not known, no sweep may vouch for the key. */
    bool eludes_sweep = backlog.outage.eludes_sweep || backlog.outage.namespace_count != 1;
    kt_hint_walk walk = {0};
    for (const kt_hint *hint = NULL; (hint = kt_hints_next(&backlog.hints, &walk)) != NULL;) {
        kt_record miss = {.kind = KT_MISSED,
                          .flags = kt_flag_if(hint->in_doubt, KT_IN_DOUBT) |
                                   kt_flag_if(eludes_sweep, KT_HAS_ROUTING_KEY),
                          .detail = backlog.outage.namespaces[0],
                          .body = kt_hint_key(hint)};
        if (!hint->is_relayed)
            to->take(to->context, to->target, &miss);
    }
    kt_backlog_clear(&backlog);
    return end;
}

static kt_log_position give_new(const reader *to, const kt_log_tail *tail)
{
    kt_span rest = kt_buffer_span(&tail->bytes);
    for (kt_record record; kt_record_read(&rest, &record);) {
        if (record.kind == KT_MISSED && !kt_record_has(&record, KT_RELAYED))
            to->take(to->context, to->target, &record);
    }
    kt_log_position end = tail->start;
    end.offset += tail->skipped + tail->bytes.length - rest.length;
    return end;
}

/* A snapshot holds nothing new for a feed that has read the file before it. */
static bool skips_a_file(const kt_hint_feed *feed, const kt_log_tail *tail)
{
    kt_span bytes = kt_buffer_span(&tail->bytes);
    kt_record first;
    return kt_record_read(&bytes, &first) && first.kind == KT_SNAPSHOT &&
           kt_snapshot_predecessor(&first) != feed->position.file;
}

static int read_on(kt_hint_feed *feed, const reader *to)
{
    kt_log_tail tail = {0};
    int error = kt_hint_log_read_file(&to->log, &feed->file, feed->position, &tail);
    bool has_gap = !feed->has_begun || skips_a_file(feed, &tail);
    if (error == 0)
        feed->position = has_gap ? give_owed(to, &tail) : give_new(to, &tail);
    feed->has_begun |= error == 0;
    kt_buffer_clear(&tail.bytes);
    return error;
}

int kt_hint_feed_read(kt_hint_feed *feed, const kt_target *target, kt_miss_taker *take,
                      void *context)
{
    uint32_t doorbell = kt_doorbell_read(target->hint_dir, target->node->id, kt_now());
    if (feed->has_begun && doorbell == feed->doorbell)
        return 0;
    reader to = {target, kt_hint_log_of(target), take, context};
    /* The present file is opened first. If it is another, nothing more comes to the one before. */
    kt_open_file present;
    int error = kt_hint_log_open(&to.log, &present);
    if (error != 0)
        return error;
    if (feed->file.descriptor >= 0 && fstat(feed->file.descriptor, &feed->file.facts) == 0)
        error = read_on(feed, &to);
    bool is_same = present.descriptor >= 0 && feed->file.descriptor >= 0 &&
                   present.facts.st_ino == feed->file.facts.st_ino;
    if (error == 0 && !is_same) {
        kt_open_file former = feed->file;
        feed->file = present;
        present = former;
        error = read_on(feed, &to);
    }
    kt_close_file(&present);
    feed->doorbell = error == 0 ? doorbell : feed->doorbell;
    return error;
}

void kt_hint_feed_close(kt_hint_feed *feed)
{
    kt_close_file(&feed->file);
}

void kt_write_relayed_miss(kt_buffer *records, kt_record miss)
{
    miss.kind = KT_MISSED;
    miss.id = kt_fresh_id();
    miss.flags |= KT_RELAYED;
    miss.date = kt_wall_time();
    kt_record_write(records, &miss);
}
