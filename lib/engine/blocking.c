#include "engine/blocking.h"

#include "engine/helper.h"
#include "transport/stream.h"

/* A call has no descriptor to be woken by. So while it waits for sockets and for another thread
 * too, it looks up this often. */
#define NAP KT_MILLISECOND

enum { FIRST_CAPACITY = 16 };

typedef struct poll_set {
    struct pollfd *waits;
    size_t capacity;
} poll_set;

static kt_watch *watch_of(kt_event *listing)
{
    return KT_OWNER(listing, kt_watch, listing);
}

static bool grow(kt_engine *engine, poll_set *set)
{
    struct pollfd *waits = kt_engine_allocate(engine, 2 * set->capacity * sizeof *waits);
    if (waits == NULL)
        return false;
    set->waits = memcpy(waits, set->waits, set->capacity * sizeof *waits);
    set->capacity *= 2;
    return true;
}

/* Without memory for all the watches, the rest wait until the first are done. */
static void poll_watches(kt_engine *engine, poll_set *set, kt_time deadline)
{
    const kt_event_list *watches = &engine->watches;
    size_t count = 0;
    for (kt_event *listing = kt_event_first(watches);
         listing != NULL && (count < set->capacity || grow(engine, set));
         listing = kt_event_after(watches, listing))
        set->waits[count++] =
            (struct pollfd){watch_of(listing)->descriptor, watch_of(listing)->events, 0};
    kt_poll_until(set->waits, count, deadline);
    engine->now = kt_now();

    /* A watch that is served leaves the others where they are in the list. */
    kt_event *next = kt_event_first(watches);
    for (size_t i = 0; i < count; i++) {
        kt_watch *watch = watch_of(next);
        next = kt_event_after(watches, next);
        if (set->waits[i].revents != 0)
            watch->ready(watch, set->waits[i].revents);
    }
}

/* With one reply left to wait for, a blocking read saves a system call on most requests. */
static bool wait_alone(kt_engine *engine, kt_event *first)
{
    kt_watch *watch = watch_of(first);
    return watch->wait != NULL && kt_event_after(&engine->watches, first) == NULL &&
           engine->next_timer - engine->now > 3 * KT_STREAM_PATIENCE && watch->wait(watch);
}

static void wait_for_events(kt_engine *engine, poll_set *set)
{
    kt_event *first = kt_event_first(&engine->watches);
    if (first == NULL) {
        kt_waker_wait(&engine->waker, engine->next_timer);
        engine->now = kt_now();
    } else if (kt_event_first(&engine->sleepers) != NULL) {
        poll_watches(engine, set, KT_MIN(engine->next_timer, engine->now + NAP));
    } else if (!wait_alone(engine, first)) {
        poll_watches(engine, set, engine->next_timer);
    }
}

void kt_engine_run(kt_engine *engine)
{
    struct pollfd first_waits[FIRST_CAPACITY];
    poll_set set = {first_waits, FIRST_CAPACITY};
    for (kt_engine_work(engine, KT_NEVER); engine->pending > 0; kt_engine_work(engine, KT_NEVER))
        wait_for_events(engine, &set);
    kt_helpers_await(&engine->waker);
    if (engine->blocks_signals)
        pthread_sigmask(SIG_SETMASK, &engine->former_signals, NULL);
    engine->blocks_signals = false;
}
