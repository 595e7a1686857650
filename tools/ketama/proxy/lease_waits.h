/* One client's gets that wait while another client has the key's lease: whether a get may wait, and
 * when it must stop and miss. */
#ifndef PROXY_LEASE_WAITS_H
#define PROXY_LEASE_WAITS_H

#include "proxy/exchange.h"

/* It must not move. */
typedef struct proxy_lease_waits {
    size_t count;            /* of the gets that wait now */
    bool is_stopped;         /* no get may wait any more */
    bool holds_lease;        /* the client has one, and may not have heard of that yet */
    bool is_in_many_gets;    /* the next request belongs with the last, in one get of many keys */
    bool has_waited_in_vain; /* in that get */
    kt_leasing patient;      /* for a get that may wait */
    kt_leasing hasty;        /* for one that may not */
} proxy_lease_waits;

/* For zeroed `waits`. `on_wait` is called when a get begins to wait. */
void proxy_lease_waits_init(proxy_lease_waits *waits, void (*on_wait)(const kt_operation *get));

/* For a get that is about to start; one that `is_alone` has no other request in flight. A get of
 * many keys runs a window at a time, and must not wait for leases in each. */
static inline bool proxy_may_wait(proxy_lease_waits *waits, bool is_alone)
{
    waits->has_waited_in_vain &= waits->is_in_many_gets;
    waits->holds_lease &= waits->is_in_many_gets || !is_alone;
    return !waits->has_waited_in_vain;
}

void proxy_begin_wait(proxy_lease_waits *waits, proxy_exchange *get, kt_leased_read *waiter);
void proxy_end_wait(proxy_lease_waits *waits, proxy_exchange *get);

/* Of the gets from `first` on, those that must not see the request `later` miss now. */
void proxy_cut_waits_before(const proxy_exchange *first, const proxy_exchange *later);

/* They all miss now, and no later get waits. */
void proxy_stop_waits(proxy_lease_waits *waits, const proxy_exchange *first);

#endif
