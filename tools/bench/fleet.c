/* Many agents on one etcd: how fast a publish and a hint reach them all, and what each costs etcd.
 */
#include "process.h"

#include "config/file.h"
#include "store/hint_log.h"

#include <inttypes.h>
#include <stdlib.h>

enum { AGENTS = 200, LARGE_FLEET = 10000, ROUNDS = 5, HINT_ROUNDS = 21 };

#define MEGABYTE 1e6
#define PATIENCE (120 * KT_SECOND)
#define IDLE_TIME (60 * KT_SECOND) /* all of an idle agent's requests come round within it */
#define REPORTING_TIME (4 * KT_SECOND)

typedef struct fleet {
    bench_server etcd;
    const char *url;
    const char *servers;
    const char *dead; /* the address of one of them */
    pid_t agents[AGENTS];
    const char *files[AGENTS];
    const char *logs[AGENTS]; /* of the dead server's hints */
} fleet;

static void start_etcd(fleet *all)
{
    all->etcd = bench_reserve_server();
    all->url = bench_format("http://%s", all->etcd.address);
    const char *peer = bench_format("http://%s", bench_reserve_server().address);
    bench_launch(
        &all->etcd,
        bench_format("PATH=$PATH:'%s'; exec etcd --name one --data-dir '%s' "
                     "--listen-client-urls %s --advertise-client-urls %s --listen-peer-urls %s "
                     "--initial-advertise-peer-urls %s --initial-cluster one=%s 2>/dev/null",
                     bench_source("build/etcd/usr/bin"), bench_path("etcd"), all->url, all->url,
                     peer, peer, peer));
}

/* Each version is a byte longer than the one before. */
static void publish(const fleet *all, int version)
{
    const char *text = bench_format("#: replicas = 2\n#: hint-dir = hints\n%s#%*s\n", all->servers,
                                    version + 1, "x");
    const char *const arguments[] = {
        bench_tool(), "publish", "--etcd", all->url,
        "--pool",     "bench",   "-c",     bench_write("ketama.conf", text),
        NULL};
    bench_run(arguments, NULL, "/dev/null");
}

/* Until each of the files has more than so many bytes. The first agent's may be left out. */
static void await_sizes(const char *const *paths, size_t first, const int64_t *sizes)
{
    kt_time give_up = kt_now() + PATIENCE;
    for (size_t i = first; i < AGENTS; i++) {
        while (kt_stamp_of(paths[i]).size <= sizes[i]) {
            bench_require(kt_now() < give_up, "%s does not change", paths[i]);
            kt_sleep(KT_MILLISECOND);
        }
    }
}

static void take_sizes(const char *const *paths, int64_t *sizes)
{
    for (size_t i = 0; i < AGENTS; i++)
        sizes[i] = kt_stamp_of(paths[i]).size;
}

static void start_agents(fleet *all)
{
    for (size_t i = 0; i < AGENTS; i++) {
        const char *folder = bench_path(bench_format("host-%zu", i));
        all->files[i] = bench_format("%s/ketama.conf", folder);
        all->logs[i] = bench_format("%s/hints/%016" PRIx64 ".v1", folder, kt_server_id(all->dead));
        all->agents[i] =
            bench_spawn(bench_format("mkdir '%s' && exec '%s' agent --etcd %s --pool bench -c '%s' "
                                     "--host host-%zu 2>/dev/null",
                                     folder, bench_tool(), all->url, all->files[i], i));
    }
    await_sizes(all->files, 0, (int64_t[AGENTS]){0});
    kt_sleep(REPORTING_TIME);
}

/* A field of /proc/PID/smaps_rollup. */
static double megabytes_of(pid_t process, const char *field)
{
    kt_buffer text = {0};
    kt_file_read(bench_format("/proc/%d/smaps_rollup", (int)process), &text, NULL, NULL);
    const char *line = strstr(kt_buffer_span(&text).start, bench_format("\n%s:", field));
    bench_require(line != NULL, "an agent has ended");
    double kilobytes = strtod(strchr(line, ':') + 1, NULL);
    kt_buffer_clear(&text);
    return kilobytes * 1024 / MEGABYTE;
}

static void report_memory(const fleet *all)
{
    double resident = 0;
    double own = 0;
    for (size_t i = 0; i < AGENTS; i++) {
        resident = KT_MAX(resident, megabytes_of(all->agents[i], "Rss"));
        own = KT_MAX(own, megabytes_of(all->agents[i], "Anonymous"));
    }
    bench_amount("fleet: the largest idle agent, resident", resident, "MB", 15);
    bench_amount("fleet: of that, not shared libraries", own, "MB", 0);
}

/* `cpu` is etcd's, in all, for work that each agent caused `times` times. */
static void report_cost(const char *work, kt_time cpu, double times)
{
    double each = (double)cpu / AGENTS / times;
    bench_amount(bench_format("fleet: etcd's CPU for each agent, %s", work), each / KT_MICROSECOND,
                 "us", 0);
    bench_amount("fleet:   so for 10,000", each * LARGE_FLEET / KT_SECOND, "s", 0);
}

/* Returns etcd's CPU time for each second. */
static double measure_idling(const fleet *all)
{
    kt_time etcd = bench_cpu_time_of(all->etcd.process);
    kt_time agent = bench_cpu_time_of(all->agents[0]);
    kt_sleep(IDLE_TIME);
    etcd = bench_cpu_time_of(all->etcd.process) - etcd;
    agent = bench_cpu_time_of(all->agents[0]) - agent;
    bench_amount("fleet: an idle agent's CPU", 100.0 * (double)agent / IDLE_TIME, "%", 0);
    report_cost("an idle second", etcd, (double)IDLE_TIME / KT_SECOND);
    return (double)etcd / IDLE_TIME;
}

/* What etcd has used beyond idling, between two of these. */
static kt_time busy_time(const fleet *all, double idle_share, kt_time began)
{
    return bench_cpu_time_of(all->etcd.process) -
           (kt_time)(idle_share * (double)(kt_now() - began));
}

static void measure_publishing(const fleet *all, double idle_share)
{
    kt_time times[ROUNDS];
    int64_t sizes[AGENTS];
    kt_time began = kt_now();
    kt_time cpu = busy_time(all, idle_share, began);
    for (int round = 0; round < ROUNDS; round++) {
        take_sizes(all->files, sizes);
        kt_time started = kt_now();
        publish(all, round + 1);
        await_sizes(all->files, 0, sizes);
        times[round] = kt_now() - started;
        kt_sleep(REPORTING_TIME);
    }
    bench_amount("fleet: a publish is on all 200 hosts after",
                 (double)bench_typical(times, ROUNDS) / KT_SECOND, "s", 2);
    report_cost("a publish", busy_time(all, idle_share, began) - cpu, ROUNDS);
}

static void measure_hints(const fleet *all, double idle_share)
{
    kt_hint_log log = {.dir = kt_hint_dir_at(bench_path("host-0/hints")),
                       .server = kt_server_id(all->dead),
                       .memory = 1 << 20};
    kt_time times[HINT_ROUNDS];
    int64_t sizes[AGENTS];
    kt_time began = kt_now();
    kt_time cpu = busy_time(all, idle_share, began);
    for (size_t round = 0; round < HINT_ROUNDS; round++) {
        kt_buffer record = {0};
        kt_record_write(&record, &(kt_record){.kind = KT_MISSED,
                                              .id = kt_fresh_id(),
                                              .body = kt_span_of(bench_format("user:%zu", round))});
        take_sizes(all->logs, sizes);
        kt_time started = kt_now();
        bench_require(log.dir != NULL && kt_hint_log_append(&log, kt_buffer_span(&record)) == 0,
                      "cannot log a hint");
        await_sizes(all->logs, 1, sizes);
        times[round] = kt_now() - started;
        kt_buffer_clear(&record);
        kt_sleep(107 * KT_MILLISECOND); /* out of step with the agent's own looks */
    }
    bench_amount("fleet: a hint is on the 199 other hosts after",
                 (double)bench_typical(times, HINT_ROUNDS) / KT_MILLISECOND, "ms", 250);
    report_cost("a batch of hints", busy_time(all, idle_share, began) - cpu, HINT_ROUNDS);
}

int main(void)
{
    if (!bench_wanted("fleet"))
        return bench_exit_status();
    bench_table("%d agents on one etcd member, all on this machine", AGENTS);
    bench_allow_descriptors(16 * (size_t)AGENTS);
    static fleet all;
    start_etcd(&all);
    all.dead = bench_reserve_server().address;
    all.servers = bench_format("%s\n", all.dead);
    for (size_t i = 0; i < 9; i++)
        all.servers = bench_format("%s%s\n", all.servers, bench_reserve_server().address);
    publish(&all, 0);
    start_agents(&all);

    double idle_share = measure_idling(&all);
    measure_publishing(&all, idle_share);
    measure_hints(&all, idle_share);
    report_memory(&all);
    for (size_t i = 0; i < AGENTS; i++)
        bench_stop_server(&(bench_server){.process = all.agents[i]});
    bench_stop_server(&all.etcd);
    return bench_exit_status();
}
