/* From a pool's directives to the lease that an operation asks for. */
#ifndef KT_ENGINE_LEASE_TERMS_H
#define KT_ENGINE_LEASE_TERMS_H

#include "engine/leased_read.h"

struct kt_operation;

/* A command's part in a lease. The pool's directives decide what comes of it. */
typedef struct kt_leasing {
    kt_task task;
    /* NULL for the get of a program that knows nothing of leases. It waits for up to lease-wait. */
    kt_lease *lease;
    kt_ttl ttl;         /* that a refresh would give the item; 0 for no refresh */
    kt_time wait_until; /* for a load */

    /* For a program's get; see kt_leased_read. */
    bool never_waits;
    kt_own_leases *own_leases;
    bool *batch_holds_lease;
    void (*on_wait)(const struct kt_operation *get); /* may be NULL */
} kt_leasing;

/* KT_RUN if the pool leaves it a plain command. */
kt_task kt_task_of(const kt_leasing *leasing, const kt_settings *settings);

/* False if a reload has taken away what the task needs. */
bool kt_can_do_task(kt_task task, const kt_settings *settings);

/* Says what to ask for. `lease` is the leasing's own, if it has one. */
void kt_set_lease_terms(kt_lease *lease, const kt_leasing *leasing, const kt_settings *settings);

#endif
