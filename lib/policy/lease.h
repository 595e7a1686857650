/* The right to store one key, if nothing has happened to it since.
 *
 * A lease is the cas value of a placeholder at each replica, or of an item that is about to expire.
 * It is taken before the value is loaded, and the value is stored by that cas. So a write or a
 * delete in between cancels it. */
#ifndef KT_POLICY_LEASE_H
#define KT_POLICY_LEASE_H

#include "route/replica_set.h"

typedef struct kt_lease {
    /* What the owner asks for. */
    kt_ttl placeholder_ttl; /* 0 if none may be made */
    kt_ttl refresh_within;  /* for an item with at most so long left; 0 for none */
    bool on_miss;
    /* Another's placeholder will do, since whatever would cancel that lease cancels this one. */
    bool takes_over;
    bool is_outdated; /* a refresh has its answer, so giving the lease back deletes the item too */

    /* What it gets, for each server of the key's own replica set. */
    bool is_won;
    bool is_barred; /* every server may have missed a write of the key, so none was asked */
    bool is_placeholder[KT_REPLICA_SET_LIMIT];
    uint64_t cas[KT_REPLICA_SET_LIMIT]; /* 0 where it has none */
} kt_lease;

/* True if a read with this result should go on to ask for the lease. */
static inline bool kt_lease_is_wanted(const kt_lease *lease, const kt_reply *read)
{
    if (read->status == KETAMA_NOT_FOUND)
        return lease->on_miss && (!read->placeholder || lease->takes_over);
    /* An empty item whose token is taken would look like a placeholder. */
    return read->status == KETAMA_OK && read->ttl > 0 && read->ttl <= lease->refresh_within &&
           read->length > 0 && !read->taken && !read->invalidated;
}

#endif
