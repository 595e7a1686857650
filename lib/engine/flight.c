#include "engine/flight.h"

#include "base/buffer.h"
#include "base/lock.h"
#include "hash/hash.h"

#include <stdlib.h>

/* It has no pointer to a leader, whose thread may end in its loader. */
typedef struct kt_flight {
    kt_key_entry entry;
    kt_event_list followers; /* in order of joining */
    size_t seats;
    uint64_t leader; /* the ticket of the latest */
    kt_time led_until;
    kt_flight_mark now;
    uint64_t variant;
    size_t key_length;
    char key[];
} kt_flight;

/* Followers make their own copies, so that no large one is made under the lock. */
typedef struct kt_shared_reply {
    atomic_size_t references;
    kt_reply reply;
    char value[];
} kt_shared_reply;

static kt_shared_reply *share(const kt_reply *reply)
{
    size_t size = reply->value != NULL ? reply->length + 1 : 0;
    kt_shared_reply *shared = malloc(sizeof *shared + size);
    if (shared == NULL)
        return NULL;
    atomic_init(&shared->references, 1);
    shared->reply = *reply;
    shared->reply.reason = NULL;
    if (size > 0)
        shared->reply.value = memcpy(shared->value, reply->value, size);
    return shared;
}

static void release(kt_shared_reply *shared)
{
    if (shared != NULL && atomic_fetch_sub(&shared->references, 1) == 1)
        free(shared);
}

/* The rest of the static functions are for use under the lock. */

static kt_flight *last_with(kt_flights *flights, uint64_t hash)
{
    kt_key_queues queues = kt_key_table_queues(&flights->table);
    return (kt_flight *)kt_key_queue_last(&queues, hash);
}

static kt_flight *find_or_create(kt_flights *flights, kt_span key, uint64_t hash, uint64_t variant)
{
    kt_flight *flight = last_with(flights, hash);
    for (; flight != NULL; flight = (kt_flight *)flight->entry.earlier) {
        if (flight->variant == variant &&
            kt_span_equal((kt_span){flight->key, flight->key_length}, key))
            return flight;
    }
    if ((flight = malloc(sizeof *flight + key.length)) == NULL)
        return NULL;
    *flight = (kt_flight){.entry.hash = hash, .variant = variant, .key_length = key.length};
    memcpy(flight->key, key.start, key.length);
    kt_event_list_init(&flight->followers);
    kt_key_table_join(&flights->table, &flight->entry);
    atomic_store(&flights->has_any, true);
    return flight;
}

static kt_seat *first_follower(const kt_flight *flight)
{
    return (kt_seat *)kt_event_first(&flight->followers);
}

static void tell(kt_seat *seat)
{
    if (seat == NULL)
        return;
    atomic_store(&seat->has_news, true);
    kt_wake(seat->waker);
}

static void unseat(kt_seat *seat)
{
    kt_event_cancel(&seat->listing);
    seat->flight->seats--;
    seat->flight = NULL;
}

static void leave(kt_seat *seat)
{
    kt_flights *flights = seat->flights;
    kt_flight *flight = seat->flight;
    bool was_next = first_follower(flight) == seat;
    unseat(seat);
    if (flight->leader == seat->ticket)
        flight->led_until = 0;
    if (was_next || flight->leader == seat->ticket)
        tell(first_follower(flight));
    if (flight->seats > 0)
        return;
    kt_key_table_leave(&flights->table, &flight->entry);
    atomic_store(&flights->has_any, flights->table.count > 0);
    free(flight);
}

/* Takes the lock, unless the seat is alone. A flight stays behind in the parent at a fork. */
static bool lock_flight(kt_seat *seat)
{
    if (seat->flights == NULL || seat->epoch != kt_process_epoch())
        return false;
    kt_lock(seat->flights);
    if (seat->flight != NULL)
        return true;
    kt_unlock(seat->flights);
    return false;
}

void kt_flight_join(kt_flights *flights, kt_seat *seat, kt_span key, uint64_t variant,
                    kt_waker *waker)
{
    uint64_t hash = kt_xxh3(key.start, key.length, 0);
    *seat = (kt_seat){.flights = flights, .waker = waker, .epoch = kt_process_epoch()};
    kt_lock(flights);
    if (flights->epoch != seat->epoch)
        kt_flights_clear(flights);
    flights->epoch = seat->epoch;
    kt_flight *flight = seat->flight = find_or_create(flights, key, hash, variant);
    if (flight != NULL) {
        flight->seats++;
        seat->ticket = ++flight->now.tickets;
        kt_event_move(&seat->listing, &flight->followers);
    }
    kt_unlock(flights);
}

kt_role kt_flight_check(kt_seat *seat, kt_time now, kt_time *until)
{
    atomic_store(&seat->has_news, false);
    if (!lock_flight(seat))
        return seat->reply != NULL ? KT_SERVED : KT_ALONE;
    kt_flight *flight = seat->flight;
    seat->leads = now >= flight->led_until;
    if (seat->leads) {
        kt_event_cancel(&seat->listing);
        flight->leader = seat->ticket;
        flight->led_until = *until;
    }
    *until = flight->led_until;
    kt_unlock(seat->flights);
    return seat->leads ? KT_LEADS : KT_FOLLOWS;
}

kt_reply kt_flight_take_reply(kt_seat *seat)
{
    kt_reply reply = seat->reply->reply;
    if (reply.value != NULL &&
        (reply.value = kt_span_copy((kt_span){reply.value, reply.length})) == NULL)
        reply = (kt_reply){.status = KETAMA_NO_MEMORY};
    release(seat->reply);
    seat->reply = NULL;
    return reply;
}

void kt_flight_extend(kt_seat *seat, kt_time until)
{
    if (!lock_flight(seat))
        return;
    if (seat->flight->leader == seat->ticket) {
        seat->flight->led_until = until;
        tell(first_follower(seat->flight));
    }
    kt_unlock(seat->flights);
}

kt_flight_mark kt_flight_mark_now(kt_seat *seat)
{
    if (!lock_flight(seat))
        return (kt_flight_mark){0};
    kt_flight_mark mark = seat->flight->now;
    kt_unlock(seat->flights);
    return mark;
}

/* NULL if there is none. */
static kt_seat *next_to_serve(const kt_flight *flight, kt_flight_mark true_at)
{
    kt_seat *first = first_follower(flight);
    return first != NULL && first->ticket <= true_at.tickets ? first : NULL;
}

void kt_flight_land(kt_seat *seat, const kt_reply *reply, kt_flight_mark true_at)
{
    if (!lock_flight(seat))
        return;
    kt_shared_reply *shared = NULL;
    if (next_to_serve(seat->flight, true_at) != NULL) {
        kt_unlock(seat->flights);
        shared = share(reply);
        kt_lock(seat->flights);
    }
    for (kt_seat *next = NULL;
         shared != NULL && (next = next_to_serve(seat->flight, true_at)) != NULL;) {
        atomic_fetch_add(&shared->references, 1);
        next->reply = shared;
        unseat(next);
        tell(next);
    }
    if (shared != NULL)
        tell(first_follower(seat->flight));
    leave(seat);
    kt_unlock(seat->flights);
    release(shared);
}

void kt_flight_leave(kt_seat *seat)
{
    if (lock_flight(seat)) {
        leave(seat);
        kt_unlock(seat->flights);
    }
    release(seat->reply);
    seat->reply = NULL;
}

void kt_flights_note_write(kt_flights *flights, kt_span key)
{
    uint64_t hash = kt_xxh3(key.start, key.length, 0);
    kt_lock(flights);
    for (kt_flight *flight = last_with(flights, hash); flight != NULL;
         flight = (kt_flight *)flight->entry.earlier)
        flight->now.writes++;
    kt_unlock(flights);
}

static void free_queue(kt_key_entry *last)
{
    for (kt_key_entry *earlier = NULL; last != NULL; last = earlier) {
        earlier = last->earlier;
        free(last);
    }
}

void kt_flights_clear(kt_flights *flights)
{
    kt_key_queues queues = kt_key_table_queues(&flights->table);
    for (size_t i = 0; i < queues.bucket_count && flights->table.count > 0; i++) {
        for (kt_key_entry *last = queues.buckets[i], *next = NULL; last != NULL; last = next) {
            next = last->next_in_bucket;
            free_queue(last);
        }
    }
    kt_key_table_clear(&flights->table);
    atomic_store(&flights->has_any, false);
}
