/* Time, in nanoseconds. */
#ifndef KT_BASE_CLOCK_H
#define KT_BASE_CLOCK_H

#include "base/common.h"

#include <errno.h>
#include <time.h>

typedef int64_t kt_time;

#define KT_MICROSECOND INT64_C(1000)
#define KT_MILLISECOND INT64_C(1000000)
#define KT_SECOND INT64_C(1000000000)
#define KT_NEVER (INT64_MAX / 2) /* halved, so that adding the present cannot overflow */

static inline kt_time kt_time_of(struct timespec time)
{
    return time.tv_sec * KT_SECOND + time.tv_nsec;
}

static inline struct timespec kt_timespec_of(kt_time time)
{
    return (struct timespec){.tv_sec = time / KT_SECOND, .tv_nsec = time % KT_SECOND};
}

static inline kt_time kt_read_clock(clockid_t clock)
{
    struct timespec now = {0};
    clock_gettime(clock, &now);
    return kt_time_of(now);
}

/* Never goes back. Deadlines are on this clock. */
static inline kt_time kt_now(void)
{
    return kt_read_clock(CLOCK_MONOTONIC);
}

/* The same clock, a few milliseconds behind and several times cheaper. */
static inline kt_time kt_now_roughly(void)
{
#ifdef CLOCK_MONOTONIC_COARSE
    return kt_read_clock(CLOCK_MONOTONIC_COARSE);
#else
    return kt_now();
#endif
}

/* Since 1970. */
static inline kt_time kt_wall_time(void)
{
    return kt_read_clock(CLOCK_REALTIME);
}

/* A moment on both of our clocks. */
typedef struct kt_moment {
    kt_time time;
    kt_time date;
} kt_moment;

static inline kt_moment kt_this_moment(void)
{
    return (kt_moment){kt_now(), kt_wall_time()};
}

/* Sleeps for all of `duration`, signals or not. */
static inline void kt_sleep(kt_time duration)
{
    struct timespec until = kt_timespec_of(kt_now() + duration);
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL) == EINTR)
        continue;
}

#endif
