#include "live/counters.h"

#include "client/intake.h"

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

cli_counters cli_counters_of(const kt_reply *stats, uint64_t newest_cas)
{
    cli_counters counters = {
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

cli_limits cli_limits_of(const kt_reply *settings)
{
    return (cli_limits){.item_size = kt_statistic(settings, "item_size_max"),
                        .never_evicts = kt_never_evicts(settings),
                        .lacks_cas = kt_span_is(kt_statistic_text(settings, "cas_enabled"), "no")};
}
