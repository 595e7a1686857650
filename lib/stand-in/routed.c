#include "stand-in/routed.h"

#include "base/lock.h"
#include "transport/descriptors.h"

#include <stdlib.h>

enum { BUCKET_COUNT = 4096 };

/* By the handle's address. Each bucket is its own lock. */
static kt_routed_handle *buckets[BUCKET_COUNT];
static atomic_bool has_any;

static kt_routed_handle **bucket_of(const memcached_st *memcached)
{
    return &buckets[kt_mix((uintptr_t)memcached) % BUCKET_COUNT];
}

static kt_routed_handle **place_in(kt_routed_handle **bucket, const memcached_st *memcached)
{
    while (*bucket != NULL && (*bucket)->memcached != memcached)
        bucket = &(*bucket)->next;
    return bucket;
}

kt_routed_handle *kt_routed_handle_for(const memcached_st *memcached, kt_pool_file *file)
{
    kt_routed_handle **bucket = bucket_of(memcached);
    kt_lock(bucket);
    kt_routed_handle **place = place_in(bucket, memcached);
    if (*place == NULL && (*place = calloc(1, sizeof **place)) != NULL) {
        /* Only a call that was given the handle without const writes to it. */
        memcpy(&(*place)->memcached, &memcached, sizeof(memcached_st *));
        (*place)->file = file;
        atomic_store(&has_any, true);
        /* A program that had no handle left may have closed every descriptor. */
        kt_recheck_sockets();
    }
    kt_routed_handle *routed = *place;
    kt_unlock(bucket);
    return routed;
}

void kt_routed_forget(const memcached_st *memcached)
{
    if (!atomic_load(&has_any))
        return;
    kt_routed_handle **bucket = bucket_of(memcached);
    kt_lock(bucket);
    kt_routed_handle **place = place_in(bucket, memcached);
    kt_routed_handle *routed = *place;
    if (routed != NULL)
        *place = routed->next;
    kt_unlock(bucket);
    if (routed == NULL)
        return;
    kt_results_clear(&routed->results);
    kt_server_lists_clear(&routed->servers);
    free(routed);
}
