/* Routed handles: those whose only server is a pool file.
 *
 * Such a handle is the real library's, and keeps its behaviours, prefix and allocators there. So
 * any way of making or cloning one works. What more it needs is kept beside it. */
#ifndef KT_STAND_IN_ROUTED_H
#define KT_STAND_IN_ROUTED_H

#include "engine/leased_read.h"
#include "stand-in/pool_file.h"
#include "stand-in/results.h"
#include "stand-in/server_list.h"
#include "transport/own_handle.h"

typedef struct kt_routed_handle {
    struct kt_routed_handle *next;
    memcached_st *memcached;
    kt_pool_file *file;
    kt_results results;
    kt_own_leases own_leases;

    kt_server_lists servers;
    /* The handle's query_id when the program last got a count, or an array of statistics. */
    atomic_uint_least64_t counted_at;
    atomic_uint_least64_t surveyed_at;

    memcached_return_t error; /* of the last call; `diag` explains it */
    ketama_diag diag;
    char disconnected[KETAMA_ADDRESS_SIZE]; /* the last server that failed, or empty */
} kt_routed_handle;

/* NULL unless the handle is routed. */
static inline kt_pool_file *kt_pool_file_of(const memcached_st *memcached)
{
    if (memcached == NULL || memcached->number_of_hosts != 1 || kt_is_own_handle(memcached))
        return NULL;
    return kt_pool_file_named(kt_real.server_name(memcached->servers));
}

kt_routed_handle *kt_routed_handle_for(const memcached_st *memcached, kt_pool_file *file);

/* NULL for a handle that the real library serves. Also without memory; then the real library fails
 * the call, since it cannot connect to a file. */
static inline kt_routed_handle *kt_routed_handle_of(const memcached_st *memcached)
{
    kt_pool_file *file = kt_pool_file_of(memcached);
    return file != NULL ? kt_routed_handle_for(memcached, file) : NULL;
}

/* Frees what is kept for the handle at that address, if anything is. */
void kt_routed_forget(const memcached_st *memcached);

#endif
