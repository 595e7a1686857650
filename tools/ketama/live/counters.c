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

static bool is_cas_in_order(const kt_reply *stats, const char *version)
{
    bool has_moved_items = kt_statistic(stats, "slab_reassign_rescues") > 0 ||
                           kt_statistic(stats, "slab_reassign_running") > 0;
    return is_before(version, FIRST_TO_LET_CLIENTS_SET_CAS) &&
           !(is_before(version, FIRST_TO_KEEP_CAS_ON_MOVING) && has_moved_items) &&
           kt_statistic(stats, "recache_from_extstore") == 0;
}

cli_counters cli_counters_of(const kt_reply *stats)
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
    counters.cas_in_order = is_cas_in_order(stats, counters.version);
    return counters;
}

cli_limits cli_limits_of(const kt_reply *settings)
{
    return (cli_limits){.item_size = kt_statistic(settings, "item_size_max"),
                        .never_evicts = kt_never_evicts(settings),
                        .lacks_cas = kt_span_is(kt_statistic_text(settings, "cas_enabled"), "no")};
}
