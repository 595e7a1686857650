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

/* One reply may serve thousands of reads. Those of one engine that stand in a line copy it a few at
 * a time, between the engine's other turns, so that the first copies can be sent and freed before
 * the last are made. Starts zeroed. */
typedef struct kt_copy_line {
    struct kt_leased_read *last;
} kt_copy_line;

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
    kt_copy_line *copy_line;   /* may be NULL, and may be set as it begins to wait */
    /* Shared by the gets whose results a program has all at once. May be NULL. */
    bool *batch_holds_lease;

    kt_job *parent;
    void (*on_wait)(kt_job *parent);
    kt_lease lease; /* for a get, which has none of its own */
    bool is_last_try;
    bool is_cut_short;
    bool has_lost_race; /* the placeholder that it first met was made while it read */
    kt_time pause;      /* the last; 0 until it has waited */
    kt_nap nap;
    kt_seat seat;
    kt_flight_mark sent_at;
    kt_event turn; /* to copy the reply that it shares */
    struct kt_leased_read *next_to_copy;
} kt_leased_read;

/* Makes `parent` wait for the result. `on_wait` is called before the first wait for a lease. */
void kt_leased_read_start(kt_leased_read *read, kt_job *parent, void (*on_wait)(kt_job *parent));

/* True once it has found the lease taken three times, which takes a few milliseconds. */
bool kt_leased_read_has_waited_long(const kt_leased_read *read);

/* For one that is done. */
static inline bool kt_leased_read_has_waited_in_vain(const kt_leased_read *read)
{
    return read->pause != 0 && read->is_last_try && read->driver->op.result.placeholder;
}

/* For one that has begun to wait. It soon ends with a miss, whatever is stored from now on. */
static inline void kt_leased_read_cut_short(kt_leased_read *read)
{
    read->is_cut_short = true;
}

#endif
