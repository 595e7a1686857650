/* Blocking threads and async handles share a client, while its file is reloaded, its servers are
 * killed, frozen and restarted, and the network delays, drips, resets and forgets, all by a seed.
 * CHAOS_SECONDS sets how long each setup runs, and CHAOS_SEED the seed. */
#include "storm.h"
#include "support/files.h"
#include "weather.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define LEASES "#: leases = yes\n#: lease-wait = 30ms\n"

static const struct {
    const char *name;
    const char *directives;
    /* Then reloads leave placement alone, since only a handoff moves keys safely. */
    bool never_stale;
} setups[] = {
    {"libmemcached", "#: transport = libmemcached\n", false},
    {"meta", "#: transport = meta\n", false},
    {"replicas", "#: replicas = 2\n", true},
    {"failover", "#: failover = next\n", true},
    {"both, hints overflowing", "#: replicas = 2\n#: failover = next\n#: hint-memory = 1KiB\n",
     true},
    {"both, libmemcached", "#: replicas = 2\n#: failover = next\n#: transport = libmemcached\n",
     true},
    {"leases and read repair", LEASES "#: replicas = 2\n#: read-repair = yes\n", true},
    {"leases, failover and refresh-ahead", LEASES "#: failover = next\n#: refresh-ahead = 1s\n",
     true},
};

static uint64_t number_from(const char *variable, uint64_t fallback)
{
    const char *text = getenv(variable);
    return text != NULL ? strtoull(text, NULL, 10) : fallback;
}

static void start_callers(caller callers[THREADS], storm *shared, uint64_t *seed)
{
    for (size_t i = 0; i < THREADS; i++) {
        bool blocks = i < BLOCKING_THREADS;
        callers[i] = (caller){.shared = shared,
                              .counts = blocks ? &shared->blocking : &shared->async,
                              .number = i,
                              .seed = kt_random(seed)};
        require(pthread_create(&callers[i].thread, NULL, blocks ? keep_calling : keep_submitting,
                               &callers[i]) == 0,
                "cannot start a thread");
    }
}

/* On libmemcached a reply that drips in may outlast the deadline, as docs/client.md says. */
static void excuse_drips(storm *shared, bool dripping)
{
    if (dripping || atomic_load(&shared->excused_until) == KT_NEVER)
        atomic_store(&shared->excused_until, dripping ? KT_NEVER : kt_now());
}

static void rage(weather *sky, storm *shared, uint64_t *seed, bool on_libmemcached)
{
    for (kt_time end = kt_now() + (kt_time)number_from("CHAOS_SECONDS", 2) * KT_SECOND;
         kt_now() < end;) {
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

static void print_report(const char *name, const weather *sky, const storm *shared)
{
    printf("# %s: %zu kills, %zu freezes, %zu reloads; %zu delays, %zu drips, %zu resets, "
           "%zu forgettings, %zu blackholes\n",
           name, sky->kills, sky->freezes, sky->reloads, sky->delays, sky->drips, sky->resets,
           sky->forgettings, sky->blackholes);
    print_tally("blocking", &shared->blocking);
    print_tally("async", &shared->async);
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
    weather sky = start_weather();
    for (size_t i = 0; i < 2; i++)
        sky.files[i] = test_format(
            "%s#: timeout = 60ms\n#: retry-min = 10ms\n#: retry-max = 100ms\n#: "
            "reload-interval = 5ms\n#: max-connections = %zu\n%s",
            setups[row].directives, 3 + i,
            test_server_lines(&sky.fronts, setups[row].never_stale ? 0 : i, SERVERS, 2));
    size_t descriptors = test_open_descriptors();
    storm *shared = test_keep(calloc(1, sizeof *shared));
    shared->client = test_open_client(sky.files[0], "");
    shared->never_stale = setups[row].never_stale;
    shared->has_leases = strstr(setups[row].directives, LEASES) != NULL;
    for (size_t i = 0; i < KEYS; i++)
        shared->keys[i] = test_key_at(i);

    size_t heap = test_heap_in_use();
    caller callers[THREADS];
    start_callers(callers, shared, &seed);
    rage(&sky, shared, &seed, strstr(setups[row].directives, "libmemcached") != NULL);
    atomic_store(&shared->stop, true);
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(callers[i].thread, NULL);
    if (shared->has_leases)
        report_loads(shared->client);
    ketama_client_close(shared->client);

    print_report(setups[row].name, &sky, shared);
    ck_assert_uint_gt(sky.kills + sky.freezes, 0);
    ck_assert_uint_gt(sky.delays + sky.drips + sky.resets + sky.forgettings, 0);
    assert_right(&shared->blocking);
    assert_right(&shared->async);
    ck_assert_uint_eq(test_open_descriptors(), descriptors);
    /* Each restart keeps its command line, and the allocator its caches. */
    ck_assert_uint_lt(test_heap_in_use(), heap + (64 << 10) + 256 * sky.kills);
}
