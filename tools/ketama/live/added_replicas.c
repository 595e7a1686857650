#include "live/added_replicas.h"

#include "cli/figures.h"
#include "poolfile/routes.h"
#include "poolfile/sample.h"
#include "route/route_pairs.h"
#include "route/target.h"

enum { SAMPLED_KEYS = 10000 };

/* The servers of one key in one pool. */
typedef struct owners {
    const ketama_pool *pool;
    cli_replicas replicas;
} owners;

static owners owners_of(const kt_pool_config *config, kt_span prefix, size_t number)
{
    return (owners){config->pool,
                    cli_sampled_replicas(config->pool, &config->settings, prefix, number)};
}

static const char *address_at(const owners *at, size_t replica)
{
    return ketama_pool_address(at->pool, at->replicas.servers[replica]);
}

static bool has_address(const owners *at, const char *address)
{
    for (size_t i = 0; i < at->replicas.count; i++) {
        if (kt_same_address(address_at(at, i), address))
            return true;
    }
    return false;
}

/* A new first replica gets its copy from one that the key leaves, and there may be none. */
static bool first_stays_empty(const owners *old, const owners *now)
{
    bool leaves_none = true;
    for (size_t i = 0; i < old->replicas.count; i++)
        leaves_none &= has_address(now, address_at(old, i));
    return leaves_none && !has_address(old, address_at(now, 0));
}

static double share_that_misses(const kt_pool_config *before, const kt_pool_config *after,
                                kt_span prefix)
{
    /* Under a new name, a key leaves every replica. */
    if (!kt_span_equal(before->settings.key_namespace, after->settings.key_namespace))
        return 0;
    size_t misses = 0;
    for (size_t number = 0; number < SAMPLED_KEYS; number++) {
        owners old = owners_of(before, prefix, number);
        owners now = owners_of(after, prefix, number);
        misses += first_stays_empty(&old, &now);
    }
    return (double)misses / SAMPLED_KEYS;
}

/* Of the routes that gain replicas, the one that misses most. */
typedef struct gain {
    bool exists;
    double misses;
    kt_span prefix;
} gain;

static bool weigh_pair(void *context, const kt_route_pair *pair)
{
    gain *worst = context;
    const kt_pool_config *old = pair->before.own;
    const kt_pool_config *now = pair->after.own;
    if (now->settings.replicas <= old->settings.replicas || !kt_pair_is_distinct(pair))
        return true;
    double misses = kt_pair_has_cells(pair) ? 0 : share_that_misses(old, now, pair->prefix);
    if (!worst->exists || misses > worst->misses)
        *worst = (gain){true, misses, pair->prefix};
    return true;
}

void cli_warn_of_added_replicas(const kt_route_table *before, const kt_route_table *after)
{
    gain worst = {0};
    kt_visit_table_pairs(before, after, weigh_pair, &worst);
    if (worst.misses > 0)
        cli_warn("about %s of the %.*s%skeys will miss from step 2 until they are written again. "
                 "Their first replica is a new one, and a handoff does not copy keys to added "
                 "replicas. To avoid this, change the servers or the placement in one handoff, and "
                 "raise replicas in the next",
                 cli_percent(worst.misses), KT_SPAN_ARGS(worst.prefix),
                 worst.prefix.length > 0 ? " " : "");
    else if (worst.exists)
        cli_warn("a handoff does not copy keys to added replicas, so those stay empty until each "
                 "key is written again. Do not change servers or placement in the same handoff, or "
                 "reads will go to an empty replica first. A client that prefers an added "
                 "replica's zone will miss there too");
}
