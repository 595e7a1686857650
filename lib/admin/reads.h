/* The keys that servers are serving right now. A key list cannot show them: memcached stops noting
 * the time of reads for an item that it already knows to be busy. */
#ifndef KT_ADMIN_READS_H
#define KT_ADMIN_READS_H

#include "route/target.h"

/* `server` is an index into `targets`. */
typedef void kt_read_visitor(void *context, size_t server, kt_span name);

/* Follows the logs of those servers, all at once, and gives each hit. A busy server leaves some
 * out, and one that fails or runs with -W gives none. False without memory. */
bool kt_watch_reads(const kt_target *const *targets, size_t count, kt_time duration,
                    kt_read_visitor *visit, void *context);

#endif
