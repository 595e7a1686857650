/* Building a pool, and what a large one costs in time and memory. */
#include "workload.h"

#include "pool/pool.h"

#include <malloc.h>

/* Enough keys to visit all of the largest ring, rather than a part that stays in the cache. */
enum { PROBE_KEYS = 4096, SCALE_KEYS = 1 << 20, BATCH = 1024 };

typedef struct building {
    const char *text;
    memcached_server_st *list;
    bench_keys probes;
    ketama_pool *pool;
    memcached_st *peer;
} building;

static uint64_t answer_of(bench_side side)
{
    side.run(side.context);
    return side.answer(side.context);
}

static void build_ours(void *context)
{
    building *job = context;
    job->pool = bench_parse(job->text);
}

static void release_ours(void *context)
{
    building *job = context;
    ketama_pool_release(job->pool);
    job->pool = NULL;
}

static uint64_t probe_ours(void *context)
{
    const building *job = context;
    return answer_of(bench_pool_side(job->pool, job->probes, BATCH));
}

static void renew_peer(void *context)
{
    building *job = context;
    memcached_free(job->peer);
    job->peer = bench_empty_peer();
}

static void build_peer(void *context)
{
    const building *job = context;
    bench_require(memcached_success(memcached_server_push(job->peer, job->list)),
                  "libmemcached refused the servers");
}

static uint64_t probe_peer(void *context)
{
    const building *job = context;
    return answer_of(bench_peer_side(job->peer, job->probes));
}

static void compare_building(void)
{
    building job = {.text = bench_pool_text(100), .probes = bench_make_keys(PROBE_KEYS, 15, 40)};
    build_ours(&job);
    job.list = bench_peer_list(job.pool);
    bench_compare(&(bench_row){.work = "parse and build 100 servers",
                               .ours = {release_ours, build_ours, probe_ours, &job},
                               .peer = {renew_peer, build_peer, probe_peer, &job},
                               .target = 8});
    release_ours(&job);
    memcached_free(job.peer);
    memcached_server_list_free(job.list);
}

static void compare_large_building(void)
{
    building large = {.text = bench_pool_text(10000)};
    building small = {.text = bench_pool_text(1000)};
    bench_compare(&(bench_row){.work = "build 10,000 servers, against 1,000",
                               .ours = {release_ours, build_ours, NULL, &large},
                               .peer = {release_ours, build_ours, NULL, &small},
                               .goal = BENCH_TIMES_SLOWER,
                               .target = 12});
    release_ours(&large);
    release_ours(&small);
}

static void compare_large_lookups(const char *work, size_t batch, double target)
{
    ketama_pool *large = bench_parse(bench_pool_text(10000));
    ketama_pool *small = bench_parse(bench_pool_text(100));
    bench_keys keys = bench_make_keys(SCALE_KEYS, 15, 40);
    bench_row row = {.work = work,
                     .ours = bench_pool_side(large, keys, batch),
                     .peer = bench_pool_side(small, keys, batch),
                     .operations = SCALE_KEYS,
                     .goal = BENCH_TIMES_SLOWER,
                     .target = target,
                     .rounds = batch == 1 ? 5 : 0};
    row.peer.answer = NULL; /* the pools differ */
    bench_compare(&row);
    ketama_pool_release(large);
    ketama_pool_release(small);
}

static size_t heap_in_use(void)
{
    struct mallinfo2 heap = mallinfo2();
    return heap.uordblks + heap.hblkhd;
}

static void measure_memory(uint32_t servers)
{
    const char *text = bench_pool_text(servers);
    size_t before = heap_in_use();
    ketama_pool *pool = bench_parse(text);
    double bytes = (double)(heap_in_use() - before);
    bench_amount(bench_format("snapshot memory for each point, %u servers", servers),
                 bytes / kt_pool_ring(pool)->count, "B", 12);
    ketama_pool_release(pool);
}

int main(void)
{
    bench_table("Building, against memcached_server_push() of libmemcached %s",
                memcached_lib_version());
    compare_building();

    bench_table("Large pools, against our own smaller ones");
    compare_large_building();
    compare_large_lookups("batches at 10,000 servers, against 100", BATCH, 2);
    compare_large_lookups("one key at 10,000 servers, against 100", 1, 0);
    /* At 104 servers the ring's index has just doubled, which is the worst case. */
    static const uint32_t sizes[] = {100, 104, 1000, 10000};
    for (size_t i = 0; i < KT_COUNT(sizes); i++)
        measure_memory(sizes[i]);
    return bench_exit_status();
}
