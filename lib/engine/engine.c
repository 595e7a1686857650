#include "engine/engine.h"

#include <stdlib.h>
#include <sys/epoll.h>

/* A server could otherwise fill memory with error messages. */
enum { REASON_LIMIT = 256 };

enum { JOBS_BETWEEN_CLOCKS = 16 };

typedef struct kt_kept_reason {
    struct kt_kept_reason *next;
    char text[];
} kt_kept_reason;

void kt_engine_init(kt_engine *engine, kt_arena *arena)
{
    *engine = (kt_engine){.now = kt_now(),
                          .arena = arena,
                          .epoll = -1,
                          .epoch = arena == NULL ? kt_process_epoch() : 0,
                          .next_timer = KT_NEVER,
                          .links = engine->first_buckets,
                          .bucket_count = KT_FIRST_LINK_BUCKETS};
    kt_waker_init(&engine->waker);
    kt_event_list *lists[] = {&engine->turns,      &engine->sleepers, &engine->timers,
                              &engine->expired,    &engine->watches,  &engine->descriptor_line,
                              &engine->helper_line};
    for (size_t i = 0; i < KT_COUNT(lists); i++)
        kt_event_list_init(lists[i]);
}

void *kt_engine_allocate(kt_engine *engine, size_t size)
{
    return engine->arena != NULL ? kt_arena_take(engine->arena, 1, size) : calloc(1, size);
}

void kt_engine_free(kt_engine *engine, void *memory)
{
    if (engine->arena == NULL)
        free(memory);
}

const char *kt_engine_keep_reason(kt_engine *engine, const char *reason)
{
    size_t count = 0;
    for (kt_kept_reason *kept = engine->reasons; kept != NULL; kept = kept->next, count++) {
        if (strcmp(kept->text, reason) == 0)
            return kept->text;
    }
    size_t size = strlen(reason) + 1;
    kt_kept_reason *kept =
        count < REASON_LIMIT ? kt_engine_allocate(engine, sizeof *kept + size) : NULL;
    if (kept == NULL)
        return NULL;
    kept->next = engine->reasons;
    engine->reasons = kept;
    return memcpy(kept->text, reason, size);
}

void kt_engine_forget_reasons(kt_engine *engine)
{
    while (engine->reasons != NULL) {
        kt_kept_reason *kept = engine->reasons;
        engine->reasons = kept->next;
        kt_engine_free(engine, kept);
    }
}

/* Few timers ever expire, so they are not sorted: all are looked at when the earliest may be due.
 */
void kt_engine_set_timer(kt_engine *engine, kt_event *timer, kt_time due)
{
    timer->due = due;
    kt_event_move(timer, &engine->timers);
    engine->next_timer = KT_MIN(engine->next_timer, due);
}

static void gather_expired(kt_engine *engine)
{
    engine->next_timer = KT_NEVER;
    for (kt_event *timer = kt_event_first(&engine->timers), *next = NULL; timer != NULL;
         timer = next) {
        next = kt_event_after(&engine->timers, timer);
        if (timer->due <= engine->now)
            kt_event_move(timer, &engine->expired);
        else
            engine->next_timer = KT_MIN(engine->next_timer, timer->due);
    }
}

void kt_engine_watch(kt_engine *engine, kt_watch *watch, int descriptor, short events)
{
    if (events == watch->events)
        return;
    if (events == 0)
        kt_event_cancel(&watch->listing);
    else if (watch->events == 0)
        kt_event_move(&watch->listing, &engine->watches);
    if (events != 0)
        watch->descriptor = descriptor;
    if (engine->epoll >= 0) {
        int change = events == 0          ? EPOLL_CTL_DEL
                     : watch->events == 0 ? EPOLL_CTL_ADD
                                          : EPOLL_CTL_MOD;
        struct epoll_event wanted = {.events = (uint32_t)events, .data.ptr = watch};
        epoll_ctl(engine->epoll, change, watch->descriptor, &wanted);
    }
    watch->events = events;
}

static bool is_past(kt_time until)
{
    return until < KT_NEVER && kt_now() >= until;
}

static void fire_all(const kt_engine *engine, kt_event_list *list, kt_time until)
{
    for (kt_event *event = NULL;
         (event = kt_event_first(list)) != NULL && !kt_engine_is_inherited(engine);) {
        kt_event_cancel(event);
        event->fire(event);
        if (is_past(until))
            return;
    }
}

static void resume_all(kt_engine *engine, kt_time until)
{
    for (size_t count = 1; engine->first_ready != NULL && !kt_engine_is_inherited(engine);
         count++) {
        kt_job *job = engine->first_ready;
        engine->first_ready = job->next_ready;
        job->is_ready = false;
        /* It may have asked for more since one of its requests failed at once. */
        if (job->outstanding == 0)
            job->resume(engine, job);
        if (count % JOBS_BETWEEN_CLOCKS == 0 && is_past(until))
            return;
    }
}

bool kt_engine_has_work(const kt_engine *engine)
{
    return engine->first_ready != NULL || kt_event_first(&engine->turns) != NULL ||
           kt_event_first(&engine->expired) != NULL || engine->now >= engine->next_timer ||
           atomic_load(&engine->waker.woken);
}

void kt_engine_work(kt_engine *engine, kt_time budget)
{
    kt_time until = engine->now + budget;
    do {
        if (atomic_load(&engine->waker.woken) && atomic_exchange(&engine->waker.woken, false)) {
            for (kt_event *sleeper = NULL; (sleeper = kt_event_first(&engine->sleepers)) != NULL;)
                kt_event_move(sleeper, &engine->turns);
        }
        if (engine->now >= engine->next_timer)
            gather_expired(engine);
        fire_all(engine, &engine->expired, until);
        resume_all(engine, until);
        if (kt_event_first(&engine->turns) != NULL) {
            engine->now = kt_now();
            /* Sending has time of its own, or slow callbacks would keep the servers idle. */
            fire_all(engine, &engine->turns, KT_MAX(until, engine->now + budget / 2));
        }
    } while (kt_engine_has_work(engine) && !is_past(until) && !kt_engine_is_inherited(engine));
}
