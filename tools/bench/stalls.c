/* The longest ketama_async_process() under traffic, while something is slow. Its length is the
 * thread's own CPU time, and a wait is a voluntary context switch, so neither counts the time that
 * other programs take. Callbacks submit the next request, so submits are measured too. */
#include "base/buffer.h"
#include "base/clock.h"
#include "process.h"
#include "workload.h"

#include <ketama/async.h>

#include <dlfcn.h>
#include <netdb.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/resource.h>

enum { SERVERS = 4, KEYS = 10000, IN_FLIGHT = 256, LARGE_POOL = 10000, RELOADS = 8 };

#define DURATION (2 * KT_SECOND)
#define LOOKUP_TIME (500 * KT_MILLISECOND)
#define PATIENCE (60 * KT_SECOND)

static bench_server servers[SERVERS];
static const char *const *keys;
static atomic_size_t lookups;

/* Stands in for the C library's, so that no name is looked up for real. */
int resolve(const char *name, const char *port, const struct addrinfo *wanted,
            struct addrinfo **found) __asm__("getaddrinfo");

__attribute__((visibility("default"))) int
resolve(const char *name, const char *port, const struct addrinfo *wanted, struct addrinfo **found)
{
    union {
        void *symbol;
        int (*call)(const char *, const char *, const struct addrinfo *, struct addrinfo **);
    } real = {dlsym(RTLD_NEXT, "getaddrinfo")};
    struct addrinfo numeric = wanted != NULL ? *wanted : (struct addrinfo){0};
    if (name != NULL && strcmp(name, "slow.invalid") == 0 && !(numeric.ai_flags & AI_NUMERICHOST)) {
        lookups++;
        kt_sleep(LOOKUP_TIME);
        name = servers[0].host;
    }
    numeric.ai_flags |= AI_NUMERICHOST;
    return real.call(name, port, &numeric, found);
}

typedef struct trial {
    ketama_client *client;
    ketama_async *async;
    size_t submitted;
    size_t answers; /* that came from a server */
    size_t timeouts;
    size_t reloads;
    kt_time longest;
    size_t waits;
} trial;

static ketama_done on_answer;

/* It fails only while the handle closes. */
static void submit_next(trial *run)
{
    size_t i = run->submitted++;
    ketama_request request = {.size = sizeof request,
                              .verb = i % 10 == 0 ? KETAMA_SET : KETAMA_GET,
                              .key = keys[i % KEYS],
                              .key_length = strlen(keys[i % KEYS]),
                              .value = "value",
                              .value_length = strlen("value")};
    ketama_async_submit(run->async, &request, on_answer, run, NULL);
}

static void on_answer(void *context, ketama_status status, const ketama_item *item,
                      const ketama_diag *diag)
{
    (void)item, (void)diag;
    trial *run = context;
    run->answers += status == KETAMA_OK || status == KETAMA_NOT_FOUND;
    run->timeouts += status == KETAMA_TIMEOUT;
    submit_next(run);
}

static void on_reload(void *context, ketama_status status, const ketama_change *change,
                      const ketama_diag *diag)
{
    (void)change;
    bench_require(status == KETAMA_OK, "%s", diag->message);
    ((trial *)context)->reloads++;
}

static void begin(trial *run, const char *text)
{
    *run = (trial){0};
    ketama_client_options options = {
        .size = sizeof options, .on_reload = on_reload, .context = run};
    ketama_diag diag;
    bench_require(ketama_client_open(&run->client, bench_write("pool.conf", text), &options,
                                     &diag) == KETAMA_OK &&
                      ketama_async_open(&run->async, run->client, NULL, &diag) == KETAMA_OK,
                  "%s", diag.message);
    while (run->submitted < IN_FLIGHT)
        submit_next(run);
}

static size_t waits_so_far(void)
{
    struct rusage usage = {0};
    getrusage(RUSAGE_THREAD, &usage);
    return (size_t)usage.ru_nvcsw;
}

static void turn(trial *run)
{
    struct pollfd handle = {.fd = ketama_async_fd(run->async), .events = POLLIN};
    if (poll(&handle, 1, 100) <= 0)
        return;
    size_t waits = waits_so_far();
    kt_time began = kt_read_clock(CLOCK_THREAD_CPUTIME_ID);
    ketama_async_process(run->async);
    kt_time taken = kt_read_clock(CLOCK_THREAD_CPUTIME_ID) - began;
    run->longest = KT_MAX(run->longest, taken);
    run->waits += waits_so_far() - waits;
}

static void run_for(trial *run, kt_time duration)
{
    for (kt_time end = kt_now() + duration; kt_now() < end;)
        turn(run);
}

static void report(trial *run, const char *work)
{
    bench_require(run->answers > 0, "no server answered");
    bench_amount(bench_format("%s, longest call", work), (double)run->longest / KT_MILLISECOND,
                 "ms", 5);
    bench_count(bench_format("%s, waits", work), run->waits, 0);
    ketama_async_close(run->async);
    ketama_client_close(run->client);
}

static bool is_wanted(const char *work)
{
    return bench_wanted(bench_format("%s, longest call", work)) ||
           bench_wanted(bench_format("%s, waits", work));
}

/* With the first server under the given host. */
static const char *pool_text(const char *host)
{
    const char *text = bench_format("#: timeout = 200ms\n%s:%u\n", host, servers[0].port);
    for (size_t i = 1; i < SERVERS; i++)
        text = bench_format("%s%s\n", text, servers[i].address);
    return text;
}

static void with_a_frozen_server(const char *work)
{
    trial run;
    begin(&run, pool_text(servers[0].host));
    run_for(&run, DURATION / 4);
    kill(servers[0].process, SIGSTOP);
    run_for(&run, DURATION);
    kill(servers[0].process, SIGCONT);
    run_for(&run, DURATION / 4);
    bench_require(run.timeouts > 0, "nothing timed out");
    report(&run, work);
}

static void with_a_slow_name(const char *work)
{
    trial run;
    begin(&run, pool_text("slow.invalid"));
    run_for(&run, DURATION);
    bench_require(lookups > 0, "the name was not looked up");
    report(&run, work);
}

/* A route takes every key to the real servers, so none of these is ever connected to. From one
 * edition to the next, half of them change. */
static const char *large_pool_text(size_t edition)
{
    kt_buffer text = {0};
    kt_buffer_printf(&text, "#: reload-interval = 10ms\n#: route = user: live.conf\n");
    for (size_t i = 0; i < LARGE_POOL; i++)
        kt_buffer_printf(&text, "%s:%zu\n", servers[0].host,
                         30000 + i + edition % 2 * LARGE_POOL / 2);
    bench_require(!text.failed, "out of memory");
    const char *kept = bench_format("%s", text.data);
    kt_buffer_clear(&text);
    return kept;
}

static void with_large_reloads(const char *work)
{
    bench_write("live.conf", pool_text(servers[0].host));
    trial run;
    begin(&run, large_pool_text(0));
    for (size_t edition = 1; edition <= RELOADS; edition++) {
        bench_require(rename(bench_write("next.conf", large_pool_text(edition)),
                             bench_path("pool.conf")) == 0,
                      "cannot replace the pool file");
        for (kt_time give_up = kt_now() + PATIENCE; run.reloads < edition; turn(&run))
            bench_require(kt_now() < give_up, "the new file is never noticed");
        run_for(&run, DURATION / RELOADS / 2);
    }
    report(&run, work);
}

int main(void)
{
    static const struct {
        const char *work;
        void (*measure)(const char *work);
    } troubles[] = {{"a frozen server", with_a_frozen_server},
                    {"a slow name", with_a_slow_name},
                    {"reloads of 10,000 servers", with_large_reloads}};
    for (size_t i = 0; i < SERVERS; i++)
        servers[i] = bench_start_server("");
    keys = bench_user_keys(KEYS).texts;
    bench_table("ketama_async_process() with 256 requests in flight on 4 servers");
    for (size_t i = 0; i < KT_COUNT(troubles); i++) {
        if (is_wanted(troubles[i].work))
            troubles[i].measure(troubles[i].work);
    }
    return bench_exit_status();
}
