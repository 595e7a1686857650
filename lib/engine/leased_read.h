/* A read that takes the key's lease if it misses. While another has the lease, it reads again, for
 * up to lease-wait. Each try is one run of a driver, which several gets may share. */
#ifndef KT_ENGINE_LEASED_READ_H
#define KT_ENGINE_LEASED_READ_H

#include "engine/counters.h"
#include "engine/driver.h"
#include "engine/flight.h"

enum { KT_OWN_LEASES = 256 };

/* The placeholders that one caller has lately made, by their cas. It would wait for those in vain.
 * Starts zeroed. */
typedef struct kt_own_leases {
    uint64_t cas[KT_OWN_LEASES];
} kt_own_leases;

typedef struct kt_leased_read {
    kt_job job;

    /* The owner zeroes it and sets these. */
    kt_driver *driver; /* whose op is ready to begin, and has the result in the end */
    kt_time wait_until;
    kt_counters *counters;
    /* For the get of a program that knows nothing of leases, and will simply set the key. Such gets
     * share their requests. NULL for a load, which takes the lease over after its wait. */
    kt_flights *flights;
    kt_own_leases *own_leases; /* may be NULL */

    kt_job *parent;
    void (*on_wait)(kt_job *parent);
    kt_lease lease; /* for a get, which has none of its own */
    bool is_last_try;
    kt_time pause; /* the last; 0 until it has waited */
    kt_nap nap;
    kt_seat seat;
    kt_flight_mark sent_at;
} kt_leased_read;

/* Makes `parent` wait for the result. `on_wait` is called before the first wait for a lease. */
void kt_leased_read_start(kt_leased_read *read, kt_job *parent, void (*on_wait)(kt_job *parent));

#endif
