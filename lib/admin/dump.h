/* The keys that one server holds.
 *
 * A reader that stalls can hang the server's other clients, so the list goes to a file in $TMPDIR
 * at full speed and is read from there.
 *
 * A failure other than KETAMA_NO_MEMORY leaves its cause in the zeroed `reason`, which the caller
 * clears either way. It may quote any bytes from the server, and does not name the server. */
#ifndef KT_ADMIN_DUMP_H
#define KT_ADMIN_DUMP_H

#include "base/buffer.h"
#include "route/target.h"

#include <stdio.h>

typedef struct kt_dump_item {
    kt_span name; /* any bytes, up to KT_KEY_LIMIT */
    uint64_t cas;
    uint64_t size; /* as the server counts it, with the key and its own header */
    /* By the server's clock. It notes writes, but not every read: never an item's first. */
    uint64_t last_use;
    bool was_read; /* or touched, since it was stored */
} kt_dump_item;

/* Returns false to stop. */
typedef bool kt_dump_visitor(void *context, const kt_dump_item *item);

/* Hears, once, that the server is busy with another crawl. The dump then waits up to two minutes.
 */
typedef void kt_dump_delayed(const kt_target *target);

/* Gives the whole list in a file that has no name, for the caller to close; NULL on failure.
 * `delayed` may be NULL. */
ketama_status kt_dump_take(FILE **out, const kt_target *target, kt_dump_delayed *delayed,
                           kt_buffer *reason);

/* Reads a list from its start, until its end or until `visit` stops it. */
ketama_status kt_dump_read(FILE *dump, kt_dump_visitor *visit, void *context, kt_buffer *reason);

#endif
