#include "harness.h"

#include "base/buffer.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

enum { DEFAULT_ROUNDS = 21, ROUND_LIMIT = 1001, CLOCKS = 2 };

#define COLUMNS "%-52s %9s %9s %9s %9s %8s %8s  %s\n"

static bool answers_differed;

void bench_fail(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    fputs("benchmark: ", stderr);
    vfprintf(stderr, format, args);
    fputc('\n', stderr);
    va_end(args);
    exit(EXIT_FAILURE);
}

static void *keep(void *memory)
{
    static void **kept;
    static size_t count;
    kept = kt_array_grow(kept, count, sizeof *kept);
    bench_require(memory != NULL && kept != NULL, "out of memory");
    return kept[count++] = memory;
}

void *bench_allocate(size_t count, size_t size)
{
    return keep(calloc(count, size));
}

char *bench_format(const char *format, ...)
{
    char *text = NULL;
    va_list args;
    va_start(args, format);
    int length = vasprintf(&text, format, args);
    va_end(args);
    return keep(length >= 0 ? text : NULL);
}

kt_time bench_cpu_time_of(pid_t process)
{
    clockid_t clock = 0;
    bench_require(clock_getcpuclockid(process, &clock) == 0, "process %d has ended", (int)process);
    return kt_read_clock(clock);
}

/* Of `process`, or if that is 0, of this one and the commands that it has waited for. */
static kt_time cpu_time(pid_t process)
{
    if (process != 0)
        return bench_cpu_time_of(process);
    struct rusage children = {0};
    getrusage(RUSAGE_CHILDREN, &children);
    return kt_read_clock(CLOCK_PROCESS_CPUTIME_ID) +
           (children.ru_utime.tv_sec + children.ru_stime.tv_sec) * KT_SECOND +
           (children.ru_utime.tv_usec + children.ru_stime.tv_usec) * KT_MICROSECOND;
}

typedef struct timings {
    pid_t process;
    kt_time rounds[CLOCKS][ROUND_LIMIT];
    uint64_t last_answer;
} timings;

static void run_round(const bench_side *side, size_t round, timings *times)
{
    if (side->prepare != NULL)
        side->prepare(side->context);
    kt_time cpu = cpu_time(times->process);
    kt_time wall = kt_now();
    side->run(side->context);
    times->rounds[BENCH_WALL][round] = kt_now() - wall;
    times->rounds[BENCH_CPU][round] = cpu_time(times->process) - cpu;
    if (side->answer != NULL)
        times->last_answer = side->answer(side->context);
}

/* The sides take turns to go first. Returns whether their answers always agreed. */
static bool run_rounds(const bench_row *row, size_t rounds, timings *ours, timings *peer)
{
    bool agreed = true;
    for (size_t turn = 0; turn <= rounds; turn++) {
        size_t round = turn > 0 ? turn - 1 : 0; /* the warm-up is overwritten */
        if (turn % 2 == 0)
            run_round(&row->ours, round, ours);
        run_round(&row->peer, round, peer);
        if (turn % 2 != 0)
            run_round(&row->ours, round, ours);
        if (row->ours.answer != NULL && row->peer.answer != NULL)
            agreed = agreed && ours->last_answer == peer->last_answer;
    }
    return agreed;
}

static int ascending(const void *left, const void *right)
{
    kt_time a = *(const kt_time *)left;
    kt_time b = *(const kt_time *)right;
    return (a > b) - (a < b);
}

kt_time bench_percentile(kt_time *times, size_t count, size_t percent)
{
    qsort(times, count, sizeof *times, ascending);
    return times[count * percent / 100];
}

kt_time bench_typical(kt_time *times, size_t rounds)
{
    return bench_percentile(times, rounds, getenv("BENCH_BEST") != NULL ? 0 : 50);
}

static const char *duration_text(double nanoseconds)
{
    static const char *const units[] = {"ns", "us", "ms", "s"};
    double amount = nanoseconds;
    size_t unit = 0;
    for (; amount >= 999.5 && unit + 1 < KT_COUNT(units); unit++)
        amount /= 1000;
    return bench_format("%.*f %s", (amount < 100) + (amount < 10), amount, units[unit]);
}

static const char *verdict(double target, bool met)
{
    if (target == 0)
        return "";
    return met ? "met" : "MISSED";
}

void bench_table(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    putchar('\n');
    vprintf(format, args);
    va_end(args);
    printf("\n" COLUMNS, "work", "ours", "ours CPU", "peer", "peer CPU", "ratio", "target",
           "result");
    fflush(stdout);
}

bool bench_wanted(const char *work)
{
    const char *only = getenv("BENCH_ONLY");
    return only == NULL || strstr(work, only) != NULL;
}

double bench_compare(const bench_row *row)
{
    if (!bench_wanted(row->work))
        return 0;
    size_t rounds = row->rounds > 0 ? KT_MIN(row->rounds, ROUND_LIMIT) : DEFAULT_ROUNDS;
    timings our_times = {.process = row->our_process};
    timings peer_times = {.process = row->peer_process};
    bool agreed = run_rounds(row, rounds, &our_times, &peer_times);
    answers_differed = answers_differed || !agreed;

    double operations = (double)KT_MAX(row->operations, 1);
    double ours[CLOCKS];
    double peer[CLOCKS];
    for (size_t clock = 0; clock < CLOCKS; clock++) {
        ours[clock] = (double)bench_typical(our_times.rounds[clock], rounds) / operations;
        peer[clock] = (double)bench_typical(peer_times.rounds[clock], rounds) / operations;
    }
    bool faster = row->goal == BENCH_TIMES_FASTER;
    double speedup = peer[row->clock] / ours[row->clock];
    double ratio = faster ? speedup : 1 / speedup;
    bool met = faster ? ratio >= row->target : ratio <= row->target;
    printf(COLUMNS, row->work, duration_text(ours[BENCH_WALL]), duration_text(ours[BENCH_CPU]),
           duration_text(peer[BENCH_WALL]), duration_text(peer[BENCH_CPU]),
           bench_format("%.2fx", ratio),
           row->target > 0 ? bench_format("%s %.3gx", faster ? ">=" : "<=", row->target) : "",
           agreed ? verdict(row->target, met) : "ANSWERS DIFFER");
    fflush(stdout);
    return ratio;
}

void bench_times(const char *work, kt_time ours, kt_time peer)
{
    printf(COLUMNS, work, duration_text((double)ours), "", duration_text((double)peer), "",
           bench_format("%.2fx", (double)ours / (double)peer), "", "");
    fflush(stdout);
}

void bench_amount(const char *work, double amount, const char *unit, double limit)
{
    if (!bench_wanted(work))
        return;
    printf(COLUMNS, work, bench_format("%.2f %s", amount, unit), "", "", "", "",
           limit > 0 ? bench_format("<= %.3g", limit) : "", verdict(limit, amount <= limit));
    fflush(stdout);
}

void bench_count(const char *work, size_t count, size_t limit)
{
    if (!bench_wanted(work))
        return;
    printf(COLUMNS, work, bench_format("%zu", count), "", "", "", "", bench_format("<= %zu", limit),
           verdict(1, count <= limit));
    fflush(stdout);
}

int bench_exit_status(void)
{
    return answers_differed ? EXIT_FAILURE : EXIT_SUCCESS;
}
