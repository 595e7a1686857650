/* Every way in uses one pool at once, while its file is reloaded, its servers are killed, frozen
 * and restarted, and the network delays, drips, resets and forgets, all by a seed. CHAOS_SECONDS
 * sets how long each setup runs, and CHAOS_SEED the seed. */
#include "stand-in/pool_file.h"
#include "stand-in/program.h"
#include "storm.h"
#include "support/proxy.h"
#include "weather.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define LEASES "#: leases = yes\n#: lease-wait = 30ms\n"

typedef enum pool_kind {
    PLAIN,      /* reloads move keys. Only this kind can be attached to a handle */
    HANDOFF,    /* reloads go back and forth between steps 1 and 2 */
    NEVER_STALE /* it has hints, and reloads leave placement alone */
} pool_kind;

static const struct {
    const char *name;
    const char *directives;
    pool_kind kind;
} setups[] = {
    {"libmemcached", "#: transport = libmemcached\n", PLAIN},
    {"meta", "#: transport = meta\n", PLAIN},
    {"replicas", "#: replicas = 2\n", NEVER_STALE},
    {"failover", "#: failover = next\n", NEVER_STALE},
    {"both, hints overflowing", "#: replicas = 2\n#: failover = next\n#: hint-memory = 1KiB\n",
     NEVER_STALE},
    {"both, libmemcached", "#: replicas = 2\n#: failover = next\n#: transport = libmemcached\n",
     NEVER_STALE},
    {"leases and read repair", LEASES "#: replicas = 2\n#: read-repair = yes\n", NEVER_STALE},
    {"leases, failover and refresh-ahead", LEASES "#: failover = next\n#: refresh-ahead = 1s\n",
     NEVER_STALE},
    {"a handoff, replicas and a near cache", "#: replicas = 2\n#: near-cache = 1MiB\n", HANDOFF},
};

static const struct {
    const char *name;
    void *(*run)(void *context);
    size_t threads; /* THREADS in all */
    bool uses_client;
    bool binary;
    bool needs_plain_pool;
} ways_in[] = {
    {"blocking", call_client, .threads = 4, .uses_client = true},
    {"async", call_async_handle, .threads = 2, .uses_client = true},
    {"stand-in, text", call_stand_in, .threads = 1},
    {"stand-in, binary", call_stand_in, .threads = 1, .binary = true},
    {"proxy, text", call_proxy_by_libmemcached, .threads = 1},
    {"proxy, binary", call_proxy_by_libmemcached, .threads = 1, .binary = true},
    {"proxy, meta", call_proxy_by_client, .threads = 1},
    {"attached", call_attached_handle, .threads = 1, .needs_plain_pool = true},
};

enum { WAYS_IN = KT_COUNT(ways_in) };

static bool can_take(size_t way, pool_kind kind)
{
    return kind == PLAIN || !ways_in[way].needs_plain_pool;
}

static uint64_t number_from(const char *variable, uint64_t fallback)
{
    const char *text = getenv(variable);
    return text != NULL ? strtoull(text, NULL, 10) : fallback;
}

static void write_pool_files(weather *sky, const char *directives, pool_kind kind)
{
    static const char *const steps[] = {"#: handoff-to = side-1.conf\n",
                                        "#: handoff-from = side-0.conf\n"};
    for (size_t i = 0; i < KT_COUNT(sky->files); i++) {
        const char *pool =
            test_format("%s#: timeout = 60ms\n#: retry-min = 10ms\n#: retry-max = 100ms\n"
                        "#: reload-interval = 5ms\n#: max-connections = %zu\n%s",
                        directives, 3 + i,
                        test_server_lines(&sky->fronts, kind == NEVER_STALE ? 0 : i, SERVERS, 2));
        test_write(test_format("side-%zu.conf", i), pool);
        sky->files[i] = test_format("%s%s", kind == HANDOFF ? steps[i] : "", pool);
    }
    test_write("pool.conf", sky->files[0]);
}

/* It is stopped in mid-storm. By design it then exits without waiting for a probe of a frozen
 * server, and so without joining its threads. */
static const test_server *start_proxy(void)
{
    const char *options = getenv("TSAN_OPTIONS");
    setenv("TSAN_OPTIONS", test_format("%s report_thread_leaks=0", options != NULL ? options : ""),
           1);
    return test_start_proxy("pool.conf", "--threads 2");
}

static storm *open_storm(const test_server *proxy, const char *directives, pool_kind kind)
{
    storm *shared = test_keep(calloc(1, sizeof *shared));
    shared->path = program_path("pool.conf");
    shared->client = test_open_file(shared->path, NULL);
    shared->proxy = proxy;
    test_write("proxy.conf",
               test_format("#: transport = meta\n#: timeout = %ds\n#: retry-min = 1ms\n%s\n",
                           (int)(PROXY_PATIENCE / KT_SECOND), proxy->address));
    shared->client_of_proxy = test_open_file("proxy.conf", NULL);
    shared->never_stale = kind == NEVER_STALE;
    shared->has_leases = strstr(directives, LEASES) != NULL;
    for (size_t i = 0; i < KEYS; i++)
        shared->keys[i] = test_key_at(i);
    return shared;
}

/* The stand-in would keep its client until the process ends, which would hide a leak. */
static void close_storm(const storm *shared)
{
    ketama_client_close(shared->client);
    ketama_client_close(shared->client_of_proxy);
    ketama_client_close(kt_pool_file_client(kt_pool_file_named(shared->path), NULL));
}

/* Returns how many it started. */
static size_t start_callers(caller callers[THREADS], tally counts[WAYS_IN], storm *shared,
                            pool_kind kind, uint64_t *seed)
{
    void *(*runs[THREADS])(void *context);
    size_t count = 0;
    for (size_t way = 0; way < WAYS_IN; way++) {
        for (size_t i = 0; can_take(way, kind) && i < ways_in[way].threads; i++, count++) {
            require(count < THREADS, "the ways in have more than THREADS threads");
            callers[count] = (caller){.shared = shared,
                                      .counts = &counts[way],
                                      .number = count,
                                      .seed = kt_random(seed),
                                      .binary = ways_in[way].binary};
            shared->uses_client[count] = ways_in[way].uses_client;
            runs[count] = ways_in[way].run;
        }
    }
    for (size_t i = 0; i < count; i++)
        require(pthread_create(&callers[i].thread, NULL, runs[i], &callers[i]) == 0,
                "cannot start a thread");
    return count;
}

/* On libmemcached a reply that drips in may outlast the deadline, as docs/client.md says. */
static void excuse_drips(storm *shared, bool dripping)
{
    if (dripping || atomic_load(&shared->excused_until) == KT_NEVER)
        atomic_store(&shared->excused_until, dripping ? KT_NEVER : kt_now());
}

static bool all_have_hit(const tally counts[WAYS_IN], pool_kind kind)
{
    for (size_t way = 0; way < WAYS_IN; way++) {
        if (can_take(way, kind) && counts[way].hits == 0)
            return false;
    }
    return true;
}

/* On a slow machine it goes on for longer, until every way in has had a value to judge. */
static void rage(weather *sky, storm *shared, const tally counts[WAYS_IN], size_t setup,
                 uint64_t *seed)
{
    bool on_libmemcached = strstr(setups[setup].directives, "libmemcached") != NULL;
    kt_time end = kt_now() + (kt_time)number_from("CHAOS_SECONDS", 2) * KT_SECOND;
    while (kt_now() < (all_have_hit(counts, setups[setup].kind) ? end : end + 20 * KT_SECOND)) {
        kt_sleep(test_between(seed, 10, 150) * KT_MILLISECOND);
        strike_server(sky, seed);
        strike_network(sky, seed);
        excuse_drips(shared, on_libmemcached && is_dripping(sky));
    }
    for (size_t i = 0; i < SERVERS; i++)
        test_relay_drip(sky->relays[i], 0, 0);
}

static void print_tally(const char *name, const tally *counts)
{
    printf("#   %s: %lu calls, %lu hits, %lu misses, %lu errors; %lu foreign, %lu stale, %lu late; "
           "slowest %.0f ms\n",
           name, (unsigned long)counts->calls, (unsigned long)counts->hits,
           (unsigned long)counts->misses, (unsigned long)counts->errors,
           (unsigned long)counts->foreign, (unsigned long)counts->stale,
           (unsigned long)counts->late, (double)counts->slowest / KT_MILLISECOND);
}

static void print_report(const char *name, const weather *sky, const tally counts[WAYS_IN])
{
    printf("# %s: %zu kills, %zu freezes, %zu reloads; %zu delays, %zu drips, %zu resets, "
           "%zu forgettings, %zu blackholes\n",
           name, sky->kills, sky->freezes, sky->reloads, sky->delays, sky->drips, sky->resets,
           sky->forgettings, sky->blackholes);
    for (size_t way = 0; way < WAYS_IN; way++) {
        if (counts[way].calls > 0)
            print_tally(ways_in[way].name, &counts[way]);
    }
    fflush(stdout);
}

static void report_loads(ketama_client *client)
{
    ketama_stats stats = test_counters_of(client);
    printf("# %" PRIu64 " loads, %" PRIu64 " shared, %" PRIu64 " refreshes, %" PRIu64
           " cancelled\n",
           stats.loads, stats.shared_loads, stats.refreshes, stats.cancelled_fills);
    ck_assert_uint_gt(stats.loads, 0);
}

static void assert_right(const tally *counts)
{
    ck_assert_uint_gt(counts->hits, 0);
    ck_assert_uint_eq(counts->foreign, 0);
    ck_assert_uint_eq(counts->stale, 0);
    ck_assert_uint_eq(counts->late, 0);
}

THREADED_TEST_EACH(no_call_is_wrong_late_or_leaky, KT_COUNT(setups))
{
    uint64_t seed = number_from("CHAOS_SEED", 1) * KT_COUNT(setups) + row;
    pool_kind kind = setups[row].kind;
    weather sky = start_weather();
    write_pool_files(&sky, setups[row].directives, kind);
    const test_server *proxy = start_proxy();
    size_t descriptors = test_open_descriptors();
    storm *shared = open_storm(proxy, setups[row].directives, kind);

    size_t heap = test_heap_in_use();
    caller callers[THREADS];
    tally counts[WAYS_IN] = {0};
    size_t threads = start_callers(callers, counts, shared, kind, &seed);
    rage(&sky, shared, counts, row, &seed);
    atomic_store(&shared->stop, true);
    for (size_t i = 0; i < threads; i++)
        pthread_join(callers[i].thread, NULL);
    if (shared->has_leases)
        report_loads(shared->client);
    close_storm(shared);

    print_report(setups[row].name, &sky, counts);
    ck_assert_uint_gt(sky.kills + sky.freezes, 0);
    ck_assert_uint_gt(sky.delays + sky.drips + sky.resets + sky.forgettings, 0);
    for (size_t way = 0; way < WAYS_IN; way++) {
        if (can_take(way, kind))
            assert_right(&counts[way]);
    }
    ck_assert_uint_eq(test_open_descriptors(), descriptors);
    /* Each restart keeps its command line, and the allocator its caches. */
    ck_assert_uint_lt(test_heap_in_use(), heap + (64 << 10) + 256 * sky.kills);
}
