/* Routing keys beside libmemcached, with each kernel that can run, or that KETAMA_KERNEL names. */
#include "process.h"
#include "workload.h"

#include "hash/kernel.h"
#include "hash/md5.h"

#include <stdlib.h>

enum { KEYS = 32768, LARGE_BATCH = 1024 };

static void hash_singly(void *context)
{
    const bench_routing job = *(bench_routing *)context;
    for (size_t i = 0; i < job.keys.count; i++)
        job.servers[i] = kt_md5_first_word(job.keys.texts[i], job.keys.lengths[i]);
}

static void hash_in_batches(void *context)
{
    const bench_routing job = *(bench_routing *)context;
    for (size_t i = 0; i < job.keys.count; i += job.batch)
        kt_md5_first_words(job.keys.texts + i, job.keys.lengths + i, job.batch, job.servers + i);
}

/* Against the peer's whole lookup, so the ratio is the most that a lookup of ours could reach. */
static void compare_bare_md5(const char *work, memcached_st *peer, bench_keys keys, size_t batch)
{
    bench_side ours =
        bench_routing_side(batch == 1 ? hash_singly : hash_in_batches, NULL, keys, batch);
    ours.answer = NULL;
    bench_compare(&(bench_row){
        .work = work, .ours = ours, .peer = bench_peer_side(peer, keys), .operations = KEYS});
}

static void compare_lookups(uint32_t servers, bool with_targets)
{
    static const double batch_targets[] = {[KT_ISA_AVX2] = 7, [KT_ISA_AVX512] = 16};
    const bench_keys usual = bench_make_keys(KEYS, 15, 40);
    const bench_keys lengthy = bench_make_keys(KEYS, 56, 250);
    const struct {
        const char *work;
        bench_keys keys;
        size_t batch;
        double target;
    } cases[] = {
        {"one key of 15-40 bytes", usual, 1, with_targets ? 2.1 : 0},
        {"batches of 1,024", usual, LARGE_BATCH, batch_targets[kt_kernel_in_use()->isa]},
        {"batches of 16", usual, 16, with_targets ? 4 : 0},
        {"one key of 56-250 bytes", lengthy, 1, with_targets ? 1.5 : 0},
        {"batches of 1,024 of 56-250 bytes", lengthy, LARGE_BATCH, with_targets ? 6 : 0},
    };
    ketama_pool *pool = bench_parse(bench_pool_text(servers));
    memcached_st *peer = bench_peer(pool);
    for (size_t i = 0; i < KT_COUNT(cases); i++)
        bench_compare(&(bench_row){.work = bench_format("%u servers: %s", servers, cases[i].work),
                                   .ours = bench_pool_side(pool, cases[i].keys, cases[i].batch),
                                   .peer = bench_peer_side(peer, cases[i].keys),
                                   .operations = KEYS,
                                   .target = cases[i].target});
    compare_bare_md5(bench_format("%u servers: bare MD5, one key", servers), peer, usual, 1);
    compare_bare_md5(bench_format("%u servers: bare MD5, batches of 1,024", servers), peer, usual,
                     LARGE_BATCH);
    memcached_free(peer);
    ketama_pool_release(pool);
}

int main(int argc, char **argv)
{
    (void)argc;
    const kt_kernel *kernel = kt_kernel_in_use();
    bench_table("Lookups with the %s kernel, against memcached_generate_hash() of libmemcached %s",
                kernel->name, memcached_lib_version());
    compare_lookups(8, kernel->isa != KT_ISA_PORTABLE);
    compare_lookups(100, kernel->isa != KT_ISA_PORTABLE);

    /* A process keeps its kernel, so each of the others needs a new one. */
    if (getenv("KETAMA_KERNEL") != NULL)
        return bench_exit_status();
    for (size_t i = 0; i < kt_kernel_count; i++) {
        if (kt_kernels[i] != kernel && kt_kernel_usable(kt_kernels[i])) {
            setenv("KETAMA_KERNEL", kt_kernels[i]->name, 1);
            bench_run((const char *[]){argv[0], NULL}, NULL, NULL);
        }
    }
    return bench_exit_status();
}
