#include "policy/snapshot.h"

#include <stdlib.h>

typedef struct summary {
    uint64_t predecessor;
    int64_t last_missed;
    uint64_t last_id;
    uint64_t run_started, run_process;
    uint64_t namespace_count;
    uint64_t namespaces[KT_NAMESPACE_LIMIT];
    uint32_t filter_words, table_sets; /* 0 without doubts */
} summary;

typedef struct __attribute__((packed)) hint_header {
    uint32_t id;
    uint8_t flags;
    uint8_t length;
} hint_header;

static void write_body(kt_buffer *body, const kt_backlog *backlog, uint64_t predecessor)
{
    const kt_outage *outage = &backlog->outage;
    const kt_doubts *doubts = &backlog->doubts;
    summary head = {.predecessor = predecessor,
                    .last_missed = outage->last_missed.date,
                    .last_id = outage->last_id,
                    .run_started = outage->run.started,
                    .run_process = outage->run.process,
                    .namespace_count = outage->namespace_count,
                    .filter_words = (uint32_t)doubts->filter_words,
                    .table_sets = (uint32_t)doubts->table_sets};
    memcpy(head.namespaces, outage->namespaces, sizeof head.namespaces);
    kt_buffer_append(body, &head, sizeof head);
    if (doubts->memory != NULL)
        kt_buffer_append(body, doubts->memory, kt_doubts_words(doubts) * sizeof(uint64_t));
    body->failed |= doubts->any && doubts->memory == NULL;

    kt_hint_walk walk = {0};
    for (const kt_hint *hint = NULL; (hint = kt_hints_next(&backlog->hints, &walk)) != NULL;) {
        unsigned flags =
            kt_flag_if(hint->in_doubt, KT_IN_DOUBT) | kt_flag_if(hint->is_relayed, KT_RELAYED);
        hint_header about = {hint->id, (uint8_t)flags, hint->length};
        kt_buffer_append(body, &about, sizeof about);
        kt_buffer_append(body, hint->key, hint->length);
    }
}

void kt_snapshot_write(kt_buffer *out, const kt_backlog *backlog, uint64_t lineage,
                       uint64_t predecessor, kt_moment now)
{
    const kt_outage *outage = &backlog->outage;
    kt_buffer body = {0};
    if (!kt_backlog_is_empty(backlog))
        write_body(&body, backlog, predecessor);
    else
        kt_buffer_append(&body, &(summary){.predecessor = predecessor}, sizeof(summary));
    kt_record_write(out,
                    &(kt_record){.kind = KT_SNAPSHOT,
                                 .id = backlog->last_id,
                                 .flags = kt_flag_if(outage->overflowed, KT_OVERFLOWED) |
                                          kt_flag_if(outage->late_writes, KT_IN_DOUBT) |
                                          kt_flag_if(outage->eludes_sweep, KT_HAS_ROUTING_KEY) |
                                          kt_flag_if(outage->run.young, KT_YOUNG_RUN),
                                 .date = now.date - (now.time - backlog->last_doubt),
                                 .detail = lineage,
                                 .body = kt_buffer_span(&body)});
    out->failed |= body.failed;
    kt_buffer_clear(&body);
}

static bool take(kt_span *bytes, void *into, size_t size)
{
    if (bytes->length < size)
        return false;
    memcpy(into, bytes->start, size);
    *bytes = kt_span_skip(*bytes, size);
    return true;
}

uint64_t kt_snapshot_predecessor(const kt_record *snapshot)
{
    kt_span body = snapshot->body;
    summary head;
    return take(&body, &head, sizeof head) ? head.predecessor : 0;
}

static void drop_shared(kt_backlog *backlog)
{
    kt_hint_walk walk = {0};
    for (const kt_hint *hint = NULL; (hint = kt_hints_next(&backlog->hints, &walk)) != NULL;) {
        if (!hint->is_private)
            kt_hints_remove(&backlog->hints, kt_hint_key(hint));
    }
    if (!backlog->outage.is_private) {
        kt_doubts_clear(&backlog->doubts);
        backlog->outage.overflowed = false;
    }
    if (kt_backlog_is_empty(backlog))
        backlog->outage = (kt_outage){0};
}

static void restore_namespaces(kt_outage *outage, const summary *head)
{
    for (size_t i = 0; i < KT_MIN(head->namespace_count, KT_NAMESPACE_LIMIT); i++)
        kt_outage_note_namespace(outage, head->namespaces[i]);
    outage->eludes_sweep |= head->namespace_count > KT_NAMESPACE_LIMIT;
}

static bool restore_doubts(kt_backlog *backlog, const kt_record *snapshot, const summary *head,
                           kt_span *rest, kt_moment now)
{
    kt_doubts doubts = {
        .any = true, .filter_words = head->filter_words, .table_sets = head->table_sets};
    size_t size = kt_doubts_words(&doubts) * sizeof(uint64_t);
    if (doubts.table_sets == 0 || size > rest->length)
        return false;
    if ((doubts.memory = malloc(size)) != NULL)
        memcpy(doubts.memory, rest->start, size);
    *rest = kt_span_skip(*rest, size);

    kt_outage *outage = &backlog->outage;
    /* Private doubts may be about another run of the server. Then all wait for a new floor. */
    outage->overflowed |= kt_record_has(snapshot, KT_OVERFLOWED) ||
                          (backlog->doubts.any && outage->run.started != head->run_started);
    outage->late_writes |= kt_record_has(snapshot, KT_IN_DOUBT);
    outage->run = (kt_server_run){head->run_started, head->run_process,
                                  kt_record_has(snapshot, KT_YOUNG_RUN)};
    outage->last_id = (uint32_t)head->last_id;
    if (head->last_missed > outage->last_missed.date)
        outage->last_missed = kt_moment_of(head->last_missed, now);
    kt_doubts_merge(&backlog->doubts, &doubts);
    return true;
}

static bool restore_hints(kt_backlog *backlog, kt_span rest, size_t memory, kt_moment now)
{
    for (hint_header about; take(&rest, &about, sizeof about);
         rest = kt_span_skip(rest, about.length)) {
        if (about.length == 0 || about.length > KT_MIN(rest.length, KT_KEY_LIMIT))
            return false;
        kt_hint_traits traits = {.id = about.id,
                                 .in_doubt = (about.flags & KT_IN_DOUBT) != 0,
                                 .is_relayed = (about.flags & KT_RELAYED) != 0};
        kt_backlog_add_key(backlog, (kt_span){rest.start, about.length}, traits, memory, now);
    }
    return rest.length == 0;
}

bool kt_snapshot_restore(kt_backlog *backlog, const kt_record *snapshot, size_t memory,
                         kt_moment now)
{
    kt_span rest = snapshot->body;
    summary head;
    if (!take(&rest, &head, sizeof head))
        return false;
    backlog->overflows += head.filter_words > 0 && !backlog->doubts.any;
    drop_shared(backlog);
    backlog->sequence++;
    backlog->last_id = snapshot->id;
    backlog->answering_since = 0;
    /* It lies ahead while a write is overdue, but by no more than a record can say. */
    kt_time ahead = KT_MAX(snapshot->date, now.date) - now.date;
    backlog->last_doubt = KT_MAX(backlog->last_doubt, kt_moment_of(snapshot->date, now).time +
                                                          KT_MIN(ahead, UINT16_MAX * KT_SECOND));
    if (head.namespace_count == 0)
        return rest.length == 0;
    restore_namespaces(&backlog->outage, &head);
    backlog->outage.eludes_sweep |= kt_record_has(snapshot, KT_HAS_ROUTING_KEY);
    return (head.filter_words == 0 || restore_doubts(backlog, snapshot, &head, &rest, now)) &&
           restore_hints(backlog, rest, memory, now);
}
