/* The keys that servers are serving right now. A key list cannot show them: memcached stops noting
 * the time of reads for an item that it already knows to be busy. */
#ifndef CLI_LIVE_READS_H
#define CLI_LIVE_READS_H

#include "live/inventory.h"

typedef void cli_read_visitor(void *context, cli_server *server, kt_span name);

/* Follows the logs of those servers, all at once, and gives each hit. A busy server leaves some
 * out, and one that runs with -W gives none. */
void cli_watch_reads(cli_server *const *servers, size_t count, kt_time duration,
                     cli_read_visitor *visit, void *context);

#endif
