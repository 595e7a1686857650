/* The memory that one thread holds for its clients. When that runs out, clients that have stalled
 * with more than their share make way for the others. */
#ifndef PROXY_BUDGET_H
#define PROXY_BUDGET_H

#include "engine/event.h"

#include <stdatomic.h>

/* It must not move. */
typedef struct proxy_budget {
    size_t limit;
    atomic_size_t held; /* other threads only read it */
    size_t accounts;
    kt_event_list stalled; /* the longest first */
} proxy_budget;

/* One client's part. Starts zeroed but for `budget` and `stall.fire`, which evicts the client. */
typedef struct proxy_account {
    proxy_budget *budget;
    size_t held;
    kt_event stall; /* while the proxy waits for the client; `due` is when it may be evicted */
} proxy_account;

static inline size_t proxy_budget_held(const proxy_budget *budget)
{
    return atomic_load_explicit(&budget->held, memory_order_relaxed);
}

/* A refund is a charge that has wrapped around. */
static inline void proxy_charge(proxy_account *account, size_t bytes)
{
    account->held += bytes;
    atomic_store_explicit(&account->budget->held, proxy_budget_held(account->budget) + bytes,
                          memory_order_relaxed);
}

/* The proxy waits for the client to read, or to send the rest of a request. */
void proxy_note_stall(proxy_account *account, kt_time now);

static inline void proxy_end_stall(proxy_account *account)
{
    kt_event_cancel(&account->stall);
}

/* True if there is room for so many more bytes. It may evict any other client to make that. */
bool proxy_make_room(proxy_account *account, size_t bytes, kt_time now);

#endif
