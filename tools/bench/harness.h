/* Timing two ways to do the same work, in turns, and printing a row of a table for each pair.
 *
 * BENCH_ONLY=text keeps the rows whose work has that text. BENCH_BEST=1 takes each side's best
 * round in place of the median, which is steadier on a busy machine. */
#ifndef BENCH_HARNESS_H
#define BENCH_HARNESS_H

#include "base/clock.h"

#include <sys/types.h>

typedef struct bench_side {
    void (*prepare)(void *context); /* optional; before each round, untimed */
    void (*run)(void *context);
    /* Optional; after each round, untimed. A checksum of what `run` produced. If both sides have
     * one, they must agree. */
    uint64_t (*answer)(void *context);
    void *context;
} bench_side;

typedef enum bench_goal {
    BENCH_TIMES_FASTER, /* the peer's time over ours is at least the target */
    BENCH_TIMES_SLOWER  /* our time over the peer's is at most the target */
} bench_goal;

/* CPU time is that of this process and the commands that it has waited for, so not the servers'. */
typedef enum bench_clock { BENCH_WALL, BENCH_CPU } bench_clock;

typedef struct bench_row {
    const char *work;
    bench_side ours;
    bench_side peer;
    size_t operations; /* in one run; times are printed for one */
    double target;     /* 0 for none */
    bench_goal goal;
    bench_clock clock; /* the one that the ratio is taken on */
    size_t rounds;     /* 0 for 21; one more comes first, to warm up */
    /* Optional. For each side, a process whose CPU time is taken in place of this one's. */
    pid_t our_process;
    pid_t peer_process;
} bench_row;

/* Begins a table. Its title should name the peer. */
void bench_table(const char *format, ...) KT_PRINTF(1);

/* Measures and prints a row. Returns its ratio, or 0 if BENCH_ONLY left it out. */
double bench_compare(const bench_row *row);

/* A row for two times that the caller has taken. BENCH_ONLY does not apply. */
void bench_times(const char *work, kt_time ours, kt_time peer);

/* The time that `percent` in a hundred of `times` lie below. Sorts them. */
kt_time bench_percentile(kt_time *times, size_t count, size_t percent);

/* Of one time for each round: the median, or under BENCH_BEST the least. Sorts them. */
kt_time bench_typical(kt_time *times, size_t rounds);

/* The CPU time that all the threads of a running process have used. */
kt_time bench_cpu_time_of(pid_t process);

/* A row for something that is not a time, and should be at most `limit` (0 for no limit). */
void bench_amount(const char *work, double amount, const char *unit, double limit);

/* A row for a number of events, which should be at most `limit`. */
void bench_count(const char *work, size_t count, size_t limit);

/* False if BENCH_ONLY leaves this work out. */
bool bench_wanted(const char *work);

/* For main() to return: a failure if any answers differed. A missed target is only printed. */
int bench_exit_status(void);

/* Ends the program with a message unless `condition` holds. */
#define bench_require(condition, ...) ((condition) ? (void)0 : bench_fail(__VA_ARGS__))
_Noreturn void bench_fail(const char *format, ...) KT_PRINTF(1);

/* Zeroed memory, and text, that last until the program ends. */
void *bench_allocate(size_t count, size_t size) __attribute__((returns_nonnull));
char *bench_format(const char *format, ...) KT_PRINTF(1) __attribute__((returns_nonnull));

#endif
