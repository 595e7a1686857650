/* What a server says of itself. A figure that it does not give is 0. */
#ifndef CLI_LIVE_COUNTERS_H
#define CLI_LIVE_COUNTERS_H

#include "protocol/request.h"

enum { CLI_VERSION_SIZE = 24 };

typedef struct cli_counters {
    uint64_t items;
    uint64_t bytes;
    uint64_t memory;
    uint64_t evictions;
    uint64_t refusals; /* stores that it had no memory for */
    uint64_t uses;     /* commands for any key */
    uint64_t process;
    uint64_t clock; /* in seconds */
    uint64_t started;
    char version[CLI_VERSION_SIZE];
    bool too_old;
    bool cas_in_order; /* an item with a higher cas value was surely written later */
} cli_counters;

typedef struct cli_limits {
    uint64_t item_size; /* as it counts an item */
    bool never_evicts;
    bool lacks_cas;
} cli_limits;

/* From the replies to KT_STATS and KT_SETTINGS. `newest_cas` is one that the server gave just
 * before, or 0 if `cas_in_order` does not matter. */
cli_counters cli_counters_of(const kt_reply *stats, uint64_t newest_cas);
cli_limits cli_limits_of(const kt_reply *settings);

#endif
