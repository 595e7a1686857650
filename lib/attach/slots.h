/* Where a pool's servers stand in one handle's server list.
 *
 * libmemcached can append to that list or empty it, but not remove one server. So a server that
 * leaves the pool is retired: it keeps its slot, and no key is sent there. */
#ifndef KT_ATTACH_SLOTS_H
#define KT_ATTACH_SLOTS_H

#include <ketama/pool.h>

#include <libmemcached/memcached.h>

/* Each retired slot holds 17 KB and perhaps a socket, so a list with this many stops growing. */
enum { KT_RETIRED_LIMIT = 256 };

/* Starts zeroed. */
typedef struct kt_slots {
    ketama_pool *pool;
    uint32_t *of_server;  /* the names of one address share a slot */
    uint32_t list_length; /* these two tell whether someone else has changed the list since */
    unsigned list_version;
} kt_slots;

/* Finds a slot for each server of `pool`, appending those that the handle lacks, and keeps a
 * reference to the pool. On failure the former slots still hold, or else the handle has no servers,
 * so that its calls fail rather than go astray. */
ketama_status kt_slots_assign(kt_slots *slots, memcached_st *handle, ketama_pool *pool,
                              ketama_diag *diag);

/* Empties the list and fills it again, if any slot is retired. That closes every connection.
 * Without memory it leaves the handle with no servers. */
void kt_slots_drop_retired(kt_slots *slots, memcached_st *handle);

void kt_slots_clear(kt_slots *slots);

static inline bool kt_slots_hold(const kt_slots *slots, const memcached_st *handle)
{
    return slots->list_length == handle->number_of_hosts &&
           slots->list_version == handle->server_info.version;
}

/* Sends buffered requests and drops unread replies. It must come before anything that moves the
 * list in memory, since libmemcached would go on reading a reply from the old place. */
void kt_settle(memcached_st *handle);

#endif
