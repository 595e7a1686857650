#include "engine/poller.h"

#include "base/stdio_hold.h"

#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>
#include <unistd.h>

enum { EVENTS_AT_ONCE = 64 };

_Static_assert(POLLIN == EPOLLIN && POLLOUT == EPOLLOUT, "a watch has one set of events for both");

static void take_signal(kt_watch *watch, short events)
{
    (void)events;
    eventfd_read(watch->descriptor, &(eventfd_t){0});
    KT_OWNER(watch, kt_poller, signal)->is_signalled = false;
}

/* Setting it again, as kt_poller_rearm() then does, ends its being readable. */
static void take_alarm(kt_watch *watch, short events)
{
    (void)events;
    KT_OWNER(watch, kt_poller, alarm)->alarm_at = 0;
}

static bool add(const kt_poller *poller, kt_watch *watch)
{
    struct epoll_event wanted = {.events = EPOLLIN, .data.ptr = watch};
    return watch->descriptor >= 0 &&
           epoll_ctl(poller->engine->epoll, EPOLL_CTL_ADD, watch->descriptor, &wanted) == 0;
}

bool kt_poller_open(kt_poller *poller, kt_engine *engine)
{
    *poller = (kt_poller){.engine = engine,
                          .signal.ready = take_signal,
                          .alarm.ready = take_alarm,
                          .alarm_at = KT_NEVER};
    kt_hold_stdio();
    engine->epoll = epoll_create1(EPOLL_CLOEXEC);
    poller->signal.descriptor = engine->waker.descriptor = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    poller->alarm.descriptor = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);
    kt_release_stdio();
    return engine->epoll >= 0 && add(poller, &poller->signal) && add(poller, &poller->alarm);
}

void kt_poller_close(kt_poller *poller)
{
    const int descriptors[] = {poller->engine->epoll, poller->signal.descriptor,
                               poller->alarm.descriptor};
    for (size_t i = 0; i < KT_COUNT(descriptors); i++) {
        if (descriptors[i] >= 0)
            close(descriptors[i]);
    }
}

void kt_poller_serve(kt_poller *poller, kt_time budget, bool waits)
{
    kt_engine *engine = poller->engine;
    struct epoll_event events[EVENTS_AT_ONCE];
    int count = epoll_wait(engine->epoll, events, EVENTS_AT_ONCE, waits ? -1 : 0);
    engine->now = kt_now();
    kt_time until = engine->now + budget;
    for (int i = 0; i < count && engine->now < until; i++) {
        kt_watch *watch = events[i].data.ptr;
        watch->ready(watch, (short)events[i].events);
        engine->now = kt_now();
    }
}

void kt_poller_signal(kt_poller *poller)
{
    if (!poller->is_signalled)
        eventfd_write(poller->signal.descriptor, 1);
    poller->is_signalled = true;
}

void kt_poller_rearm(kt_poller *poller)
{
    const kt_engine *engine = poller->engine;
    if (kt_engine_has_work(engine))
        kt_poller_signal(poller);
    if (poller->alarm_at == engine->next_timer)
        return;
    poller->alarm_at = engine->next_timer;
    struct itimerspec alarm = {
        .it_value = kt_timespec_of(engine->next_timer < KT_NEVER ? engine->next_timer : 0)};
    timerfd_settime(poller->alarm.descriptor, TFD_TIMER_ABSTIME, &alarm, NULL);
}
