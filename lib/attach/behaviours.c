#include "attach/behaviours.h"

#include "attach/slots.h"

/* libmemcached can abort when it builds a ring of more servers. */
enum { RING_SERVER_LIMIT = MEMCACHED_CONTINUUM_SIZE / MEMCACHED_POINTS_PER_SERVER };

kt_behaviours kt_behaviours_of(const memcached_st *handle)
{
    return (kt_behaviours){handle->hashkit.base_hash, handle->distribution,
                           handle->ketama.weighted_, handle->flags.use_sort_hosts};
}

void kt_behaviours_impose(memcached_st *handle, struct hashkit_function_st route)
{
    handle->hashkit.base_hash = route;
    handle->distribution = MEMCACHED_DISTRIBUTION_MODULA;
    handle->flags.use_sort_hosts = false;
    handle->number_of_replicas = 0;
}

const char *kt_behaviours_fault(const memcached_st *handle, struct hashkit_function_st route)
{
    if (handle->distribution != MEMCACHED_DISTRIBUTION_MODULA)
        return "MEMCACHED_BEHAVIOR_DISTRIBUTION, KETAMA or KETAMA_WEIGHTED";
    if (handle->hashkit.base_hash.function != route.function ||
        handle->hashkit.base_hash.context != route.context)
        return "MEMCACHED_BEHAVIOR_HASH";
    if (handle->flags.use_sort_hosts)
        return "MEMCACHED_BEHAVIOR_SORT_HOSTS";
    /* Replicas go to the next slots, retired or not. */
    return handle->number_of_replicas > 0 ? "MEMCACHED_BEHAVIOR_NUMBER_OF_REPLICAS" : NULL;
}

void kt_behaviours_restore(memcached_st *handle, const kt_behaviours *former)
{
    handle->hashkit.base_hash = former->hash;
    handle->ketama.weighted_ = former->weighted;
    if (memcached_server_count(handle) <= RING_SERVER_LIMIT)
        handle->distribution = former->distribution;
    if (former->sorts_hosts)
        kt_settle(handle);
    /* Setting this, to either value, also rebuilds the ring. */
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_SORT_HOSTS, former->sorts_hosts);
}
