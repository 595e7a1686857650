#include "connection/shared_backlog.h"

kt_hint_log kt_hint_log_of(const kt_target *target)
{
    const kt_target *keeper = target->hint_keeper;
    return (kt_hint_log){.dir = target->hint_dir,
                         .server = target->node->id,
                         .memory = (size_t)keeper->settings->hint_memory,
                         .namespace_hash = kt_namespace_hash(keeper)};
}

static void publish_and_unlock(kt_node *node)
{
    atomic_store(&node->has_backlog, !kt_backlog_is_empty(&node->backlog));
    kt_unlock(node);
}

static void note_outcome(kt_node *node, int error)
{
    kt_lock(node);
    node->store_error = error;
    node->stats.hint_dir_errors += error != 0;
    kt_unlock(node);
}

/* False if another thread has moved the position meanwhile, and not as far as the tail goes. */
static bool replay(const kt_hint_log *log, kt_node *node, kt_log_position from,
                   const kt_log_tail *tail)
{
    kt_lock(node);
    kt_log_position *position = &node->hint_log;
    bool has_moved = position->file != from.file || position->offset != from.offset;
    if (!has_moved)
        *position = kt_hint_log_replay(log, tail, &node->backlog, &node->health);
    bool is_done = !has_moved || (position->file == tail->start.file &&
                                  position->offset >= tail->start.offset + tail->bytes.length);
    publish_and_unlock(node);
    return is_done;
}

/* No thread waits for another: each reads the file for itself, outside the lock. */
int kt_catch_up_with_log(const kt_target *target)
{
    kt_node *node = target->node;
    kt_hint_log log = kt_hint_log_of(target);
    int error = 0;
    for (bool is_done = false; !is_done && error == 0;) {
        kt_lock(node);
        kt_log_position from = node->hint_log;
        kt_unlock(node);
        kt_log_tail tail = {0};
        error = kt_hint_log_read(&log, from, &tail);
        is_done = error == 0 && replay(&log, node, from, &tail);
        kt_buffer_clear(&tail.bytes);
    }
    return error;
}

/* A reader does this, since processes that deliver side by side may each see only their part. */
static void shrink_if_paid(const kt_target *target)
{
    kt_node *node = target->node;
    if (atomic_load(&node->has_backlog))
        return;
    kt_lock(node);
    uint64_t size = node->hint_log.offset;
    kt_unlock(node);
    kt_hint_log log = kt_hint_log_of(target);
    kt_hint_log_shrink(&log, size);
}

bool kt_read_hint_log(const kt_target *target, uint32_t doorbell)
{
    int error = kt_catch_up_with_log(target);
    int folder_error = atomic_load(&target->hint_dir->error);
    if (error != 0 || folder_error != 0)
        note_outcome(target->node, error != 0 ? error : folder_error);
    else
        shrink_if_paid(target);
    /* A folder that we cannot use at all has no news for us, and nor has a doorbell that never
     * rang. */
    bool is_current = error == 0 || folder_error != 0 || doorbell == 0;
    if (is_current)
        atomic_store(&target->node->doorbell, doorbell);
    return is_current;
}

static int append(const kt_target *target, const kt_buffer *records)
{
    kt_hint_log log = kt_hint_log_of(target);
    int error = records->failed ? ENOMEM : kt_hint_log_append(&log, kt_buffer_span(records));
    note_outcome(target->node, error);
    return error;
}

/* Only this process can tell when a write on an open connection has ended. */
static bool is_overdue(const kt_routed_request *write, bool has_overdue_writes)
{
    return has_overdue_writes && write->request.reply.in_doubt;
}

/* The hints come back from the log, so that every process has the records in one order. */
static bool log_misses(const kt_routed_request *const *writes, size_t count,
                       bool has_overdue_writes, kt_time date)
{
    const kt_target *target = writes[0]->target;
    kt_buffer records = {0};
    uint32_t id = kt_fresh_id();
    for (size_t i = 0; i < count; i++, id = id % UINT32_MAX + 1) {
        kt_record miss = kt_record_of_miss(writes[i], date);
        miss.id = id;
        if (is_overdue(writes[i], has_overdue_writes))
            miss.overdue_seconds = (uint16_t)(target->settings->timeout / KT_SECOND + 1);
        kt_record_write(&records, &miss);
    }
    bool is_logged = append(target, &records) == 0;
    kt_buffer_clear(&records);
    uint32_t doorbell = kt_doorbell_read(target->hint_dir, target->node->id, kt_now());
    if (!is_logged || kt_catch_up_with_log(target) != 0)
        return false;
    atomic_store(&target->node->doorbell, doorbell);
    return true;
}

void kt_add_hints(const kt_routed_request *const *writes, size_t count)
{
    const kt_target *target = writes[0]->target;
    kt_node *node = target->node;
    kt_moment now = kt_this_moment();
    kt_lock(node);
    node->has_missed_write = true;
    bool has_overdue_writes = node->backlog.overdue_writes > 0;
    kt_unlock(node);
    bool are_logged =
        target->hint_dir != NULL && log_misses(writes, count, has_overdue_writes, now.date);
    kt_lock(node);
    for (size_t i = 0; i < count; i++) {
        if (are_logged && !is_overdue(writes[i], has_overdue_writes))
            continue;
        kt_record miss = kt_record_of_miss(writes[i], now.date);
        kt_backlog_add(&node->backlog, &miss, (size_t)target->settings->hint_memory, now);
    }
    publish_and_unlock(node);
}

void kt_unlock_backlog(const kt_target *target, kt_buffer *news)
{
    kt_node *node = target->node;
    bool is_paid = kt_backlog_is_empty(&node->backlog);
    kt_log_position position = node->hint_log;
    publish_and_unlock(node);
    if (target->hint_dir != NULL && news->length > 0 && append(target, news) != 0 && is_paid) {
        kt_hint_log log = kt_hint_log_of(target);
        kt_hint_log_discard(&log, position);
    }
    kt_buffer_clear(news);
}
