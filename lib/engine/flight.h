/* Lets the callers of a process that want the same thing for one key share the work: one leads, and
 * its result serves those that follow. Any thread may do either.
 *
 * A result serves only those that had joined by the time that it was true, so that nobody gets a
 * value from before a write that had already ended. The rest get a new leader. */
#ifndef KT_ENGINE_FLIGHT_H
#define KT_ENGINE_FLIGHT_H

#include "connection/waker.h"
#include "engine/event.h"
#include "engine/key_table.h"
#include "protocol/request.h"

/* Starts zeroed. Threads share it. */
typedef struct kt_flights {
    unsigned epoch;
    atomic_bool has_any;
    kt_key_table table;
} kt_flights;

typedef enum kt_role {
    KT_FOLLOWS,
    KT_LEADS,
    KT_SERVED,
    KT_ALONE /* it is in no flight */
} kt_role;

/* One caller's place. It must not move while it follows. */
typedef struct kt_seat {
    kt_event listing;
    kt_flights *flights;
    struct kt_flight *flight; /* NULL once it has left */
    kt_waker *waker;
    unsigned epoch;
    uint64_t ticket; /* in order of joining */
    bool leads;
    atomic_bool has_news; /* set before its waker is woken */
    struct kt_shared_reply *reply;
} kt_seat;

/* A moment in a flight. */
typedef struct kt_flight_mark {
    uint64_t tickets;
    uint64_t writes;
} kt_flight_mark;

/* Callers share only if `variant` is the same too. Without memory, the seat is alone. */
void kt_flight_join(kt_flights *flights, kt_seat *seat, kt_span key, uint64_t variant,
                    kt_waker *waker);

/* For a seat that has joined and does not lead. It leads if nobody else has the right to; then it
 * has that right up to `*until`. If it follows, *until is when to ask again, unless it has news. */
kt_role kt_flight_check(kt_seat *seat, kt_time now, kt_time *until);

/* For one that has been served. The caller takes over the value. An error has only its status. */
kt_reply kt_flight_take_reply(kt_seat *seat);

/* For a leader: a new end to its right. */
void kt_flight_extend(kt_seat *seat, kt_time until);

kt_flight_mark kt_flight_mark_now(kt_seat *seat);

/* A leader leaves, and serves those that had joined at `true_at` with a copy of the reply. */
void kt_flight_land(kt_seat *seat, const kt_reply *reply, kt_flight_mark true_at);

/* Any seat leaves, with nothing given or taken. */
void kt_flight_leave(kt_seat *seat);

/* Shows in the marks of the key's flights. */
void kt_flights_note_write(kt_flights *flights, kt_span key);

/* Frees what leaders that died have left. */
void kt_flights_clear(kt_flights *flights);

#endif
