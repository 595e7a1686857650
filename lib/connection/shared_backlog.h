/* Keeps a node's backlog in step with its server's hint log, and so with the other processes of the
 * host. With no hint folder, or one that fails, the backlog is this client's alone. */
#ifndef KT_CONNECTION_SHARED_BACKLOG_H
#define KT_CONNECTION_SHARED_BACKLOG_H

#include "connection/node.h"

/* For a target that has a hint folder. */
kt_hint_log kt_hint_log_of(const kt_target *target);

/* Takes in the log's new records, whatever the doorbell says. Returns 0 or an error of the store.
 */
int kt_catch_up_with_log(const kt_target *target);

/* The slow part of kt_follow_hint_log(). */
bool kt_read_hint_log(const kt_target *target, uint32_t doorbell);

/* Takes in what other processes have logged. False if there is news that cannot be read. */
static inline bool kt_follow_hint_log(const kt_target *target, kt_time now)
{
    if (target->hint_dir == NULL)
        return true;
    uint32_t doorbell = kt_doorbell_read(target->hint_dir, target->node->id, now);
    return doorbell == atomic_load(&target->node->doorbell) || kt_read_hint_log(target, doorbell);
}

/* One target's server missed these writes, at least one, or may apply them late. */
void kt_add_hints(const kt_routed_request *const *writes, size_t count);

/* Ends a change to the backlog that began with kt_lock(node). It logs the news, and clears it. */
void kt_unlock_backlog(const kt_target *target, kt_buffer *news);

#endif
