#include "admin/server_stats.h"

#include "policy/intake.h"

#include <stdio.h>

#define FIRST_TO_KEEP_CAS_ON_MOVING "1.6.24"
#define FIRST_TO_LET_CLIENTS_SET_CAS "1.6.27"

static const char *const use_counters[] = {"cmd_get",     "cmd_set",     "cmd_touch",
                                           "incr_hits",   "incr_misses", "decr_hits",
                                           "decr_misses", "delete_hits", "delete_misses"};

static bool is_before(const char *version, const char *other)
{
    return kt_is_digit(version[0]) && strverscmp(version, other) < 0;
}

/* Each write takes a cas value, so with fewer writes than that `stats reset` has been at work. */
static bool counts_from_start(const kt_reply *stats, uint64_t newest_cas)
{
    uint64_t writes = kt_statistic(stats, "total_items") + kt_statistic(stats, "incr_hits") +
                      kt_statistic(stats, "decr_hits");
    return newest_cas != 0 && writes >= newest_cas;
}

static bool is_cas_in_order(const kt_reply *stats, const char *version, uint64_t newest_cas)
{
    bool mover_renews = is_before(version, FIRST_TO_KEEP_CAS_ON_MOVING);
    bool has_moved = kt_statistic(stats, "slab_reassign_rescues") > 0 ||
                     kt_statistic(stats, "slab_reassign_running") > 0;
    kt_span recached = kt_statistic_text(stats, "recache_from_extstore");
    if (!is_before(version, FIRST_TO_LET_CLIENTS_SET_CAS) || (mover_renews && has_moved))
        return false;
    if (recached.length > 0 && !kt_span_is(recached, "0"))
        return false;
    return (!mover_renews && recached.length == 0) || counts_from_start(stats, newest_cas);
}

kt_server_counters kt_server_counters_of(const kt_reply *stats, uint64_t newest_cas)
{
    kt_server_counters counters = {
        .items = kt_statistic(stats, "curr_items"),
        .bytes = kt_statistic(stats, "bytes"),
        .memory = kt_statistic(stats, "limit_maxbytes"),
        .evictions = kt_statistic(stats, "evictions"),
        .refusals = kt_statistic(stats, "store_no_memory"),
        .process = kt_statistic(stats, "pid"),
        .clock = kt_statistic(stats, "time"),
    };
    counters.started = counters.clock - kt_statistic(stats, "uptime");
    for (size_t i = 0; i < KT_COUNT(use_counters); i++)
        counters.uses += kt_statistic(stats, use_counters[i]);
    kt_span version = kt_statistic_text(stats, "version");
    snprintf(counters.version, sizeof counters.version, "%.*s", KT_SPAN_ARGS(version));
    counters.too_old = is_before(counters.version, KT_OLDEST_MEMCACHED);
    counters.cas_in_order = is_cas_in_order(stats, counters.version, newest_cas);
    return counters;
}

kt_server_limits kt_server_limits_of(const kt_reply *settings)
{
    return (kt_server_limits){.item_size = kt_statistic(settings, "item_size_max"),
                              .never_evicts = kt_never_evicts(settings),
                              .lacks_cas =
                                  kt_span_is(kt_statistic_text(settings, "cas_enabled"), "no")};
}

static const char *const figure_names[KT_FIGURE_COUNT] = {
    [KT_FIGURE_ITEMS] = "curr_items",
    [KT_FIGURE_BYTES] = "bytes",
    [KT_FIGURE_BYTE_LIMIT] = "limit_maxbytes",
    [KT_FIGURE_EVICTIONS] = "evictions",
    [KT_FIGURE_HITS] = "get_hits",
    [KT_FIGURE_MISSES] = "get_misses",
    [KT_FIGURE_TOUCH_HITS] = "touch_hits",
    [KT_FIGURE_TOUCH_MISSES] = "touch_misses",
    [KT_FIGURE_UPTIME] = "uptime",
};

/* memcached counts a get-and-touch as a touch alone, and does not tell the two apart. */
static void add_touches(int64_t *total, int64_t touches)
{
    if (*total != KT_UNKNOWN && touches != KT_UNKNOWN)
        *total += KT_MIN(touches, INT64_MAX - *total);
}

kt_server_figures kt_server_figures_of(const kt_reply *stats)
{
    kt_server_figures figures;
    kt_span version = kt_statistic_text(stats, "version");
    snprintf(figures.version, sizeof figures.version, "%.*s", KT_SPAN_ARGS(version));
    for (size_t i = 0; i < KT_FIGURE_COUNT; i++) {
        uint64_t number = 0;
        bool known =
            kt_span_to_number(kt_statistic_text(stats, figure_names[i]), INT64_MAX, &number);
        figures.values[i] = known ? (int64_t)number : KT_UNKNOWN;
    }
    add_touches(&figures.values[KT_FIGURE_HITS], figures.values[KT_FIGURE_TOUCH_HITS]);
    add_touches(&figures.values[KT_FIGURE_MISSES], figures.values[KT_FIGURE_TOUCH_MISSES]);
    return figures;
}

double kt_hit_rate(const kt_server_figures *figures)
{
    double hits = (double)figures->values[KT_FIGURE_HITS];
    double misses = (double)figures->values[KT_FIGURE_MISSES];
    return hits >= 0 && misses >= 0 && hits + misses > 0 ? hits / (hits + misses) : KT_UNKNOWN;
}
