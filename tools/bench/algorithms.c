/* Each algorithm's speed beside libmemcached's ketama lookup, its balance and its needless moves;
 * and what preference lists and bounded loads cost. With KETAMA_KERNEL set, only the speeds. */
#include "process.h"
#include "workload.h"

#include "hash/kernel.h"
#include "pool/diff.h"

#include <ketama/balancer.h>

#include <stdlib.h>

enum { SERVERS = 100, KEYS = 32768, BATCH = 1024, BALANCE_KEYS = 10000000, POOLS = 100 };
enum { REPLICAS = 3, LARGE = 10000 };

typedef struct shape {
    const char *algorithm;
    uint32_t servers;
    uint32_t weights; /* they go round from 1 to this */
    uint32_t network; /* tells one pool's addresses from another's */
    uint32_t absent;  /* a server to leave out, counted from 1 */
    bool lone_zone;   /* the first server has a zone to itself */
} shape;

static ketama_pool *make_pool(shape plan)
{
    kt_buffer text = {0};
    kt_buffer_printf(&text, "#: algorithm = %s\n", plan.algorithm);
    for (uint32_t i = 0; i < plan.servers; i++) {
        if (i + 1 != plan.absent)
            kt_buffer_printf(&text, "127.%u.%u.%u %u%s\n", plan.network, i / 250, i % 250 + 1,
                             1 + i % KT_MAX(plan.weights, 1),
                             plan.lone_zone && i == 0 ? " zone=lone" : "");
    }
    bench_require(!text.failed, "out of memory");
    ketama_pool *pool = bench_parse(text.data);
    kt_buffer_clear(&text);
    return pool;
}

static const struct {
    const char *name;
    uint32_t weights;
    double speed;    /* the least ratio */
    double excess;   /* the most percent over its share, for the busiest server */
    double needless; /* the most percent of keys */
} promises[] = {
    {"ketama", 10, 0, 0, 0},  {"rendezvous", 10, 1, 2, 0}, {"jump", 1, 4, 2, 0},
    {"maglev", 10, 20, 2, 1}, {"multi-probe", 1, 0, 0, 0}, {"modulo", 1, 0, 0, 0},
};

static shape usual_shape(size_t row)
{
    return (shape){
        .algorithm = promises[row].name, .servers = SERVERS, .weights = promises[row].weights};
}

static void race_peer(const char *work, bench_side ours, memcached_st *peer, double target)
{
    ours.answer = NULL; /* the peer places keys its own way */
    bench_keys keys = ((bench_routing *)ours.context)->keys;
    bench_compare(&(bench_row){.work = work,
                               .ours = ours,
                               .peer = bench_peer_side(peer, keys),
                               .operations = keys.count,
                               .target = target});
}

static void time_lookups(size_t row, memcached_st *peer, bench_keys keys)
{
    ketama_pool *pool = make_pool(usual_shape(row));
    const char *name = promises[row].name;
    bool promised = pool->algorithm != &kt_rendezvous_algorithm || kt_cpu_may_use(KT_ISA_AVX2);
    race_peer(bench_format("%s: one key", name), bench_pool_side(pool, keys, 1), peer,
              promised ? promises[row].speed : 0);
    race_peer(bench_format("%s: batches of 1,024", name), bench_pool_side(pool, keys, BATCH), peer,
              0);
    ketama_pool_release(pool);
}

static void list_replicas(void *context)
{
    const bench_routing job = *(bench_routing *)context;
    for (size_t i = 0; i < job.keys.count; i++) {
        uint32_t list[REPLICAS];
        ketama_pool_preference(job.router, job.keys.texts[i], job.keys.lengths[i], list, REPLICAS);
        job.servers[i] = list[REPLICAS - 1];
    }
}

static void time_lists(const char *work, shape plan, memcached_st *peer, bench_keys keys)
{
    ketama_pool *pool = make_pool(plan);
    race_peer(bench_format("%s: first 3 %s", plan.algorithm, work),
              bench_routing_side(list_replicas, pool, keys, 1), peer, 0);
    ketama_pool_release(pool);
}

/* Each key is held while the next BATCH are routed. */
static void balance_loads(void *context)
{
    const bench_routing job = *(bench_routing *)context;
    for (size_t i = 0; i < job.keys.count + BATCH; i++) {
        if (i < job.keys.count)
            job.servers[i] =
                ketama_balancer_acquire(job.router, job.keys.texts[i], job.keys.lengths[i]);
        if (i >= BATCH)
            ketama_balancer_release(job.router, job.servers[i - BATCH]);
    }
}

static void time_choices(memcached_st *peer, bench_keys keys)
{
    bench_table("Preference lists and bounded loads, against one memcached_generate_hash()");
    for (size_t row = 0; row < KT_COUNT(promises); row++)
        time_lists("of 100", usual_shape(row), peer, keys);
    shape large = {.algorithm = "ketama", .servers = LARGE};
    time_lists("of 10,000", large, peer, keys);
    large.lone_zone = true;
    time_lists("of 10,000, one alone in a zone", large, peer, keys);

    ketama_pool *pool = make_pool(usual_shape(0));
    ketama_balancer *balancer = NULL;
    bench_require(ketama_balancer_open(&balancer, pool, 0.25, NULL) == KETAMA_OK, "no balancer");
    race_peer("ketama: acquire and release, epsilon 0.25",
              bench_routing_side(balance_loads, balancer, keys, 1), peer, 0);
    ketama_balancer_close(balancer);
    ketama_pool_release(pool);
}

/* The load of the busiest server over its share, with the keys "user:0", "user:1" and so on. */
static double peak_load(shape plan)
{
    ketama_pool *pool = make_pool(plan);
    uint32_t counts[SERVERS] = {0};
    char key[sizeof "user:" + KT_DECIMAL_SIZE] = "user:";
    const size_t stem = strlen(key);
    for (uint32_t i = 0; i < BALANCE_KEYS; i++)
        counts[ketama_pool_locate(pool, key, stem + kt_put_decimal(key + stem, i))]++;
    double peak = 0;
    for (uint32_t i = 0; i < SERVERS; i++) {
        double due = BALANCE_KEYS * ketama_pool_weight(pool, i) / pool->layout.weight_sum;
        peak = KT_MAX(peak, counts[i] / due);
    }
    ketama_pool_release(pool);
    return peak;
}

static void show_balance(size_t row, uint32_t weights)
{
    shape plan = usual_shape(row);
    plan.weights = weights;
    const char *work = bench_format("%s: busiest over its share, %s", plan.algorithm,
                                    weights > 1 ? "weights 1-10" : "equal weights");
    if (bench_wanted(work))
        bench_amount(work, 100 * (peak_load(plan) - 1), "%", promises[row].excess);
}

/* The worst of removing each server in turn; adding it back moves the same keys. */
static void show_needless_moves(size_t row)
{
    shape plan = usual_shape(row);
    const char *work = bench_format("%s: needless moves, worst removal", plan.algorithm);
    if (!bench_wanted(work))
        return;
    ketama_pool *whole = make_pool(plan);
    double worst = 0;
    for (plan.absent = whole->algorithm == &kt_jump_algorithm ? SERVERS : 1; plan.absent <= SERVERS;
         plan.absent++) {
        ketama_pool *less = make_pool(plan);
        ketama_change change;
        bench_require(ketama_pool_diff(whole, less, &change, NULL) == KETAMA_OK, "out of memory");
        worst = KT_MAX(worst, change.needless);
        ketama_pool_release(less);
    }
    bench_amount(work, 100 * worst, "%", promises[row].needless);
    ketama_pool_release(whole);
}

static void keep_largest_share(void *peak, const kt_run *run)
{
    *(double *)peak = KT_MAX(*(double *)peak, run->share);
}

static int ascending(const void *left, const void *right)
{
    return (*(const double *)left > *(const double *)right) -
           (*(const double *)left < *(const double *)right);
}

/* From exact shares, one run for each server, unless BENCH_COUNT_KEYS asks for the slow way. */
static void show_multi_probe_median(void)
{
    const char *work = "multi-probe: busiest over the mean, median pool";
    if (!bench_wanted(work))
        return;
    double peaks[POOLS] = {0};
    for (uint32_t i = 0; i < POOLS; i++) {
        shape plan = {.algorithm = "multi-probe", .servers = SERVERS, .network = i};
        ketama_pool *pool = make_pool(plan);
        bench_require(kt_pool_overlay(pool, pool, keep_largest_share, &peaks[i]), "not exact");
        peaks[i] = getenv("BENCH_COUNT_KEYS") != NULL ? peak_load(plan) : peaks[i] * SERVERS;
        ketama_pool_release(pool);
    }
    qsort(peaks, POOLS, sizeof *peaks, ascending);
    bench_amount(work, 100 * ((peaks[POOLS / 2 - 1] + peaks[POOLS / 2]) / 2 - 1), "%", 6);
}

static void show_placements(void)
{
    bench_table("Placement on 100 servers; balance over 10 million keys");
    for (size_t row = 0; row < KT_COUNT(promises); row++) {
        show_balance(row, 1);
        if (promises[row].weights > 1)
            show_balance(row, promises[row].weights);
        show_needless_moves(row);
    }
    show_multi_probe_median();
}

int main(int argc, char **argv)
{
    (void)argc;
    ketama_pool *ring = bench_parse(bench_pool_text(SERVERS));
    memcached_st *peer = bench_peer(ring);
    const bench_keys keys = bench_make_keys(KEYS, 15, 40);
    bench_table("Algorithms on 100 servers with the %s kernel and keys of 15-40 bytes, against "
                "libmemcached's ketama lookup",
                kt_kernel_in_use()->name);
    for (size_t row = 0; row < KT_COUNT(promises); row++)
        time_lookups(row, peer, keys);
    const bool forced = getenv("KETAMA_KERNEL") != NULL;
    if (!forced) {
        time_choices(peer, keys);
        show_placements();
    }
    memcached_free(peer);
    ketama_pool_release(ring);

    /* Rendezvous makes its promise for AVX2, and a process keeps its kernel. */
    if (!forced && kt_cpu_has(KT_ISA_AVX512) && bench_wanted("rendezvous: one key")) {
        setenv("KETAMA_KERNEL", "avx2", 1);
        setenv("BENCH_ONLY", "rendezvous: one key", 1);
        bench_run((const char *[]){argv[0], NULL}, NULL, NULL);
    }
    return bench_exit_status();
}
