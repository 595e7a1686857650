/* The CPU time that `ketama proxy` spends on a request, beside nutcracker's.
 *
 * With a number of seconds as its argument, it gives each work to our proxy alone for that long,
 * and names the process for a profiler. */
#include "load.h"
#include "workload.h"

#include "base/buffer.h"

#include <sched.h>
#include <stdio.h>
#include <unistd.h>

enum { SERVERS = 4, ROUNDS = 11, IDLE_CONNECTIONS = 10000, IDLE_LIMIT_MB = 40 };

typedef struct items {
    size_t count;
    size_t value_size;
} items;

static const items small = {.count = 10000, .value_size = 100};
static const items large = {.count = 200, .value_size = 100000};

typedef struct work {
    const char *name;
    const items *items;
    size_t keys_in_get; /* 0 for sets */
    size_t connections;
    size_t window;
    size_t requests; /* in a round */
    double target;
} work;

static const work works[] = {
    {"1 connection, get", &small, 1, 1, 1, 4000, 1.0},
    {"50 connections, get", &small, 1, 50, 1, 10000, 0.8},
    {"50 connections, set", &small, 0, 50, 1, 10000, 0.8},
    {"50 connections, 16 in flight, get", &small, 1, 50, 16, 50000, 0.5},
    {"50 connections, 16 in flight, set", &small, 0, 50, 16, 50000, 0.5},
    {"10 connections, 100-key get", &small, 100, 10, 1, 1500, 1.0},
    {"10 connections, 100 KB get", &large, 1, 10, 1, 2000, 1.0},
    {"10 connections, 100 KB set", &large, 0, 10, 1, 2000, 1.0},
};

/* Each key's value is its own, so that a reply in the wrong place shows. */
static const char *value_of(const items *all, size_t key)
{
    return bench_format("%0*zu", (int)all->value_size, key);
}

static bench_keys keys_of(const items *all)
{
    return bench_make_keys(all->count, 15, 40);
}

static load_script script_of_sets(const items *all)
{
    bench_keys keys = keys_of(all);
    load_exchange *exchanges = bench_allocate(keys.count, sizeof *exchanges);
    for (size_t i = 0; i < keys.count; i++) {
        const char *request = bench_format("set %s 0 0 %zu\r\n%s\r\n", keys.texts[i],
                                           all->value_size, value_of(all, i));
        exchanges[i] = (load_exchange){kt_span_of(request), kt_span_of("STORED\r\n")};
    }
    return (load_script){exchanges, keys.count};
}

static load_exchange exchange_of_get(const items *all, bench_keys keys, size_t first, size_t count)
{
    kt_buffer names = {0};
    kt_buffer values = {0};
    for (size_t i = first; i < first + count; i++) {
        kt_buffer_printf(&names, " %s", keys.texts[i]);
        kt_buffer_printf(&values, "VALUE %s 0 %zu\r\n%s\r\n", keys.texts[i], all->value_size,
                         value_of(all, i));
    }
    bench_require(!names.failed && !values.failed, "out of memory");
    load_exchange get = {kt_span_of(bench_format("get%s\r\n", kt_buffer_span(&names).start)),
                         kt_span_of(bench_format("%sEND\r\n", kt_buffer_span(&values).start))};
    kt_buffer_clear(&names);
    kt_buffer_clear(&values);
    return get;
}

static load_script script_of_gets(const items *all, size_t keys_in_get)
{
    bench_keys keys = keys_of(all);
    size_t count = keys.count / keys_in_get;
    load_exchange *exchanges = bench_allocate(count, sizeof *exchanges);
    for (size_t i = 0; i < count; i++)
        exchanges[i] = exchange_of_get(all, keys, i * keys_in_get, keys_in_get);
    return (load_script){exchanges, count};
}

/* Both proxies, in front of the same servers. */
typedef struct rig {
    bench_server servers[SERVERS];
    bench_server ours;
    bench_server peer;
} rig;

/* The dialect is the placement that nutcracker has by default. Its default is also to wait for a
 * server for ever. */
static bench_server start_our_proxy(const bench_server *servers)
{
    const char *text = "#: dialect = twemproxy\n#: timeout = 10s\n";
    for (size_t i = 0; i < SERVERS; i++)
        text = bench_format("%s%s\n", text, servers[i].address);
    bench_server proxy = bench_reserve_server();
    bench_launch(&proxy,
                 bench_format("exec '%s' proxy -c '%s' --listen %s 2>'%s'", bench_tool(),
                              bench_write("pool.conf", text), proxy.address, bench_path("log")));
    return proxy;
}

static bench_server start_nutcracker(const bench_server *servers)
{
    bench_server proxy = bench_reserve_server();
    bench_server statistics = bench_reserve_server();
    const char *text = bench_format("pool:\n  listen: %s\n  servers:\n", proxy.address);
    for (size_t i = 0; i < SERVERS; i++)
        text = bench_format("%s   - %s:1\n", text, servers[i].address);
    bench_launch(&proxy, bench_format("exec env PATH=\"$PATH:/usr/sbin\" nutcracker -c '%s' "
                                      "-o '%s' -p '%s' -a %s -s %u",
                                      bench_write("peer.yml", text), bench_path("peer.log"),
                                      bench_path("peer.pid"), statistics.host, statistics.port));
    return proxy;
}

/* The items go in through our proxy, so nutcracker's hits show that both place them alike. */
static rig start_rig(const items *stored)
{
    rig all = {0};
    for (size_t i = 0; i < SERVERS; i++)
        all.servers[i] = bench_start_server("");
    all.ours = start_our_proxy(all.servers);
    all.peer = start_nutcracker(all.servers);
    load *writer = load_open(&all.ours, 1, 1);
    load_run(writer, script_of_sets(stored), stored->count,
             bench_allocate(stored->count, sizeof(kt_time)));
    load_close(writer);
    return all;
}

static void stop_rig(rig *all)
{
    bench_stop_server(&all->ours);
    bench_stop_server(&all->peer);
    for (size_t i = 0; i < SERVERS; i++)
        bench_stop_server(&all->servers[i]);
}

/* One proxy's part in a work. */
typedef struct runner {
    load *load;
    load_script script;
    size_t requests;
    kt_time *latencies;
    size_t rounds; /* with the warm-up */
    kt_time p50[1 + ROUNDS];
    kt_time p99[1 + ROUNDS];
} runner;

static runner open_runner(const work *job, const bench_server *proxy)
{
    return (runner){.load = load_open(proxy, job->connections, job->window),
                    .script = job->keys_in_get > 0 ? script_of_gets(job->items, job->keys_in_get)
                                                   : script_of_sets(job->items),
                    .requests = job->requests,
                    .latencies = bench_allocate(job->requests, sizeof(kt_time))};
}

static void make_requests(void *context)
{
    runner *side = context;
    load_run(side->load, side->script, side->requests, side->latencies);
}

/* The load has checked each reply, so the answer need only count the rounds. */
static uint64_t note_latencies(void *context)
{
    runner *side = context;
    side->p50[side->rounds] = bench_percentile(side->latencies, side->requests, 50);
    side->p99[side->rounds] = bench_percentile(side->latencies, side->requests, 99);
    return ++side->rounds;
}

static void compare(const work *job, const rig *all)
{
    runner ours = open_runner(job, &all->ours);
    runner peer = open_runner(job, &all->peer);
    bench_compare(&(bench_row){.work = job->name,
                               .ours = {NULL, make_requests, note_latencies, &ours},
                               .peer = {NULL, make_requests, note_latencies, &peer},
                               .operations = job->requests,
                               .target = job->target,
                               .goal = BENCH_TIMES_SLOWER,
                               .clock = BENCH_CPU,
                               .rounds = ROUNDS,
                               .our_process = all->ours.process,
                               .peer_process = all->peer.process});
    bench_times("    p50 latency", bench_typical(ours.p50 + 1, ROUNDS),
                bench_typical(peer.p50 + 1, ROUNDS));
    bench_times("    p99 latency", bench_typical(ours.p99 + 1, ROUNDS),
                bench_typical(peer.p99 + 1, ROUNDS));
    load_close(ours.load);
    load_close(peer.load);
}

static void run_alone(const work *job, const bench_server *proxy, kt_time duration)
{
    runner ours = open_runner(job, proxy);
    printf("%s: the proxy is process %d\n", job->name, (int)proxy->process);
    fflush(stdout);
    size_t requests = 0;
    kt_time cpu = bench_cpu_time_of(proxy->process);
    for (kt_time end = kt_now() + duration; kt_now() < end; requests += job->requests)
        make_requests(&ours);
    cpu = bench_cpu_time_of(proxy->process) - cpu;
    printf("%zu requests, %.2f us of its CPU for each\n", requests,
           (double)cpu / (double)requests / KT_MICROSECOND);
    load_close(ours.load);
}

/* For this process and those that it starts from now on. */
static void keep_to_one_core(void)
{
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET((size_t)sched_getcpu(), &one);
    bench_require(sched_setaffinity(0, sizeof one, &one) == 0, "cannot keep to one core");
}

/* With one connection a single process runs at a time, and the cost of waking another core would
 * swamp the rest. */
static void measure(const work *job, kt_time time_alone)
{
    cpu_set_t usual;
    sched_getaffinity(0, sizeof usual, &usual);
    if (job->connections == 1)
        keep_to_one_core();
    rig all = start_rig(job->items);
    if (time_alone > 0)
        run_alone(job, &all.ours, time_alone);
    else
        compare(job, &all);
    stop_rig(&all);
    sched_setaffinity(0, sizeof usual, &usual);
}

static double resident_megabytes(pid_t process)
{
    const char *path = bench_format("/proc/%d/statm", (int)process);
    char line[256];
    FILE *file = fopen(path, "r");
    bench_require(file != NULL && fgets(line, sizeof line, file) != NULL, "cannot read %s", path);
    fclose(file);
    kt_span rest = kt_span_of(line);
    kt_span_next_word(&rest); /* the size of the address space */
    uint64_t pages = 0;
    bench_require(kt_span_to_number(kt_span_next_word(&rest), UINT64_MAX, &pages),
                  "%s has no resident size", path);
    return (double)pages * getpagesize() / 1e6;
}

/* Each connection makes one get, all at once. */
static double megabytes_when_idle(const bench_server *proxy)
{
    load *idle = load_open(proxy, IDLE_CONNECTIONS, 1);
    load_run(idle, script_of_gets(&small, 1), IDLE_CONNECTIONS,
             bench_allocate(IDLE_CONNECTIONS, sizeof(kt_time)));
    double megabytes = resident_megabytes(proxy->process);
    load_close(idle);
    return megabytes;
}

static void measure_memory(void)
{
    static const char ours[] = "memory with 10,000 idle connections, ours";
    static const char peer[] = "memory with 10,000 idle connections, peer";
    if (!bench_wanted(ours) && !bench_wanted(peer))
        return;
    bench_allow_descriptors(IDLE_CONNECTIONS + 1000);
    rig all = start_rig(&small);
    bench_amount(ours, megabytes_when_idle(&all.ours), "MB", IDLE_LIMIT_MB);
    bench_amount(peer, megabytes_when_idle(&all.peer), "MB", 0);
    stop_rig(&all);
}

int main(int argc, char **argv)
{
    uint64_t seconds_alone = 0;
    bench_require(argc == 1 ||
                      (argc == 2 && kt_span_to_number(kt_span_of(argv[1]), 3600, &seconds_alone)),
                  "usage: %s [SECONDS], with up to 3600 seconds", argv[0]);
    if (seconds_alone == 0)
        bench_table("The proxy on 4 servers, against nutcracker; the CPU is the proxy's own");
    for (size_t i = 0; i < KT_COUNT(works); i++) {
        if (bench_wanted(works[i].name))
            measure(&works[i], (kt_time)seconds_alone * KT_SECOND);
    }
    if (seconds_alone == 0)
        measure_memory();
    return bench_exit_status();
}
