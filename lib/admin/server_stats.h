/* What a server says of itself, read from its replies to `stats` and `stats settings`. */
#ifndef KT_ADMIN_SERVER_STATS_H
#define KT_ADMIN_SERVER_STATS_H

#include "protocol/request.h"

enum { KT_VERSION_SIZE = 24 };

/* What decides whether keys can be moved. Here and in the limits, a figure not given is 0. */
typedef struct kt_server_counters {
    uint64_t items;
    uint64_t bytes;
    uint64_t memory;
    uint64_t evictions;
    uint64_t refusals; /* stores that it had no memory for */
    uint64_t uses;     /* commands for any key */
    uint64_t process;
    uint64_t clock; /* in seconds */
    uint64_t started;
    char version[KT_VERSION_SIZE];
    bool too_old;
    bool cas_in_order; /* an item with a higher cas value was surely written later */
} kt_server_counters;

typedef struct kt_server_limits {
    uint64_t item_size; /* as it counts an item */
    bool never_evicts;
    bool lacks_cas;
} kt_server_limits;

/* From the replies to KT_STATS and KT_SETTINGS. `newest_cas` is one that the server gave just
 * before, or 0 if `cas_in_order` does not matter. */
kt_server_counters kt_server_counters_of(const kt_reply *stats, uint64_t newest_cas);
kt_server_limits kt_server_limits_of(const kt_reply *settings);

typedef enum kt_figure {
    KT_FIGURE_ITEMS,
    KT_FIGURE_BYTES,
    KT_FIGURE_BYTE_LIMIT,
    KT_FIGURE_EVICTIONS,
    KT_FIGURE_HITS, /* with the touches, as are the misses */
    KT_FIGURE_MISSES,
    KT_FIGURE_TOUCH_HITS,
    KT_FIGURE_TOUCH_MISSES,
    KT_FIGURE_UPTIME,
    KT_FIGURE_COUNT
} kt_figure;

/* A figure that the server did not give, or a share that cannot be worked out. */
enum { KT_UNKNOWN = -1 };

/* What shows how a server is doing. */
typedef struct kt_server_figures {
    char version[48]; /* empty if it gave none */
    int64_t values[KT_FIGURE_COUNT];
} kt_server_figures;

/* From the reply to KT_STATS, even a failed one. */
kt_server_figures kt_server_figures_of(const kt_reply *stats);

/* Of the gets and touches since the server started, or KT_UNKNOWN. */
double kt_hit_rate(const kt_server_figures *figures);

#endif
