/* The hints of a host, for an agent to relay to the others, and theirs to it. */
#ifndef KT_ADMIN_HINT_FEED_H
#define KT_ADMIN_HINT_FEED_H

#include "connection/topology.h"

/* Follows one server's hint log. Starts as KT_NEW_HINT_FEED. */
typedef struct kt_hint_feed {
    kt_open_file file; /* kept open, so that its last records outlast a compaction */
    kt_log_position position;
    uint32_t doorbell;
    bool has_begun;
} kt_hint_feed;

#define KT_NEW_HINT_FEED ((kt_hint_feed){.file.descriptor = -1})

/* `miss` is a KT_MISSED record, which lasts for the call. */
typedef void kt_miss_taker(void *context, const kt_target *target, const kt_record *miss);

/* Gives each write that this host has missed since the last call, or at first all that are still
 * owed. With no news it makes no system call. The target must have a hint folder. Returns 0 or an
 * error of store/hint_dir.h. */
int kt_hint_feed_read(kt_hint_feed *feed, const kt_target *target, kt_miss_taker *take,
                      void *context);

void kt_hint_feed_close(kt_hint_feed *feed);

/* Adds another host's miss to `records`, for kt_hint_log_append(). No feed gives it again. */
void kt_write_relayed_miss(kt_buffer *records, kt_record miss);

#endif
