#include "fleet.h"

#include "pool/failing_allocator.h"
#include "pool/pool.h"

#include <ketama/balancer.h>

#include <math.h>
#include <pthread.h>

enum { SERVERS = 20, ZIPF_KEYS = 1000, HELD = 500, CALLS = 6000, THREADS = 4, ROUNDS = 20 };

static ketama_balancer *open_balancer(ketama_pool *pool, double epsilon)
{
    ketama_balancer *balancer = NULL;
    assert_status(ketama_balancer_open(&balancer, pool, epsilon, NULL), KETAMA_OK);
    return balancer;
}

/* Key k comes about 1 / k as often as key 1, which is a tenth of the traffic. */
static test_key zipf_key(uint64_t *seed)
{
    return test_key_at((size_t)pow(ZIPF_KEYS, (double)kt_random(seed) / 0x1p64));
}

/* In whole numbers, with epsilon in quarters. */
static uint64_t ceiling(const ketama_pool *pool, uint32_t server, uint64_t quarters, uint64_t total)
{
    uint64_t divisor = 4 * (uint64_t)pool->layout.weight_sum;
    return ((4 + quarters) * total * (uint64_t)ketama_pool_weight(pool, server) + divisor - 1) /
           divisor;
}

TEST_EACH(zipf_traffic_goes_to_the_first_server_under_its_ceiling, 2 * kt_algorithm_count)
{
    const kt_algorithm *algorithm = kt_algorithms[row / 2];
    const uint64_t quarters = row % 2;
    ketama_pool *pool = fleet_pool((fleet){.algorithm = algorithm->name,
                                           .servers = SERVERS,
                                           .weights = algorithm->weighted ? 4 : 0,
                                           .zones = 3});
    ketama_balancer *balancer = open_balancer(pool, (double)quarters / 4);
    uint64_t loads[SERVERS] = {0};
    uint32_t held[HELD];
    uint64_t seed = row;
    size_t diverted = 0;
    for (size_t call = 0; call < CALLS; call++) {
        uint32_t *slot = &held[call < HELD ? call : test_between(&seed, 0, HELD - 1)];
        if (call >= HELD) {
            require(ketama_balancer_release(balancer, *slot) == KETAMA_OK, "not released");
            loads[*slot]--;
        }
        test_key key = zipf_key(&seed);
        uint32_t list[SERVERS];
        ketama_pool_preference(pool, key.text, key.length, list, SERVERS);
        size_t first = 0;
        while (loads[list[first]] >= ceiling(pool, list[first], quarters, KT_MIN(call + 1, HELD)))
            first++;
        *slot = ketama_balancer_acquire(balancer, key.text, key.length);
        require(*slot == list[first], "call %zu went to %u, not %u", call, *slot, list[first]);
        require(ketama_balancer_server_load(balancer, *slot) == ++loads[*slot], "miscounted");
        diverted += first > 0;
    }
    ck_assert_uint_gt(diverted, CALLS / 20);
    ketama_balancer_close(balancer);
}

typedef struct worker {
    ketama_balancer *balancer;
    pthread_barrier_t *barrier;
    uint64_t seed;
} worker;

static void check_loads(const ketama_balancer *balancer, uint64_t total)
{
    uint64_t sum = 0;
    for (uint32_t server = 0; server < SERVERS; server++) {
        uint64_t load = ketama_balancer_server_load(balancer, server);
        require(load <= ceiling(ketama_balancer_pool(balancer), server, 1, total),
                "server %u is over", server);
        sum += load;
    }
    require(sum == total, "the loads do not add up");
}

/* One thread's releases overlap another's next acquires. */
static void *work(void *context)
{
    worker *self = context;
    for (size_t round = 0; round < ROUNDS; round++) {
        uint32_t held[HELD];
        for (size_t i = 0; i < HELD; i++) {
            test_key key = zipf_key(&self->seed);
            held[i] = ketama_balancer_acquire(self->balancer, key.text, key.length);
        }
        pthread_barrier_wait(self->barrier);
        check_loads(self->balancer, THREADS * HELD);
        pthread_barrier_wait(self->barrier);
        for (size_t i = 0; i < HELD; i++)
            require(ketama_balancer_release(self->balancer, held[i]) == KETAMA_OK, "not released");
    }
    return NULL;
}

THREADED_TEST(the_bound_holds_between_threads)
{
    ketama_balancer *balancer =
        open_balancer(fleet_pool((fleet){.servers = SERVERS, .weights = 4}), 0.25);
    pthread_barrier_t barrier;
    pthread_barrier_init(&barrier, NULL, THREADS);
    pthread_t threads[THREADS];
    worker workers[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        workers[i] = (worker){balancer, &barrier, i};
        ck_assert_int_eq(pthread_create(&threads[i], NULL, work, &workers[i]), 0);
    }
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    check_loads(balancer, 0);
    pthread_barrier_destroy(&barrier);
    ketama_balancer_close(balancer);
}

TEST_EACH(one_hot_key_reaches_every_server_of_a_large_pool_even_without_memory, 2)
{
    enum { LARGE = 400 };
    ketama_balancer *balancer = open_balancer(fleet_pool((fleet){.servers = LARGE}), 0);
    bool starved = false;
    for (size_t i = 0; i < LARGE; i++) {
        test_arm_allocator(row == 0 ? SIZE_MAX : 0);
        uint32_t server = ketama_balancer_acquire(balancer, "hot", 3);
        test_allocations used = test_disarm_allocator();
        require(ketama_balancer_server_load(balancer, server) == 1 && used.held == 0, "call %zu",
                i);
        starved |= used.failed;
    }
    ck_assert(starved == (row == 1));
    ketama_balancer_close(balancer);
}

TEST(the_share_of_a_server_without_points_goes_to_the_others)
{
    ketama_balancer *balancer = open_balancer(test_pool("127.0.0.1 200\n127.0.0.2 1\n"), 0);
    for (size_t i = 0; i < 1000; i++)
        require(ketama_balancer_acquire(balancer, "k", 1) == 0, "call %zu", i);
    ketama_balancer_close(balancer);
}

TEST(a_balancer_keeps_its_pool_alive)
{
    ketama_pool *pool = NULL;
    assert_status(ketama_pool_parse(&pool, "127.0.0.1:7", 11, NULL), KETAMA_OK);
    ketama_balancer *balancer = open_balancer(pool, 1e308);
    ck_assert_uint_eq(pool->references, 2);
    ketama_pool_release(pool);
    uint32_t server = ketama_balancer_acquire(balancer, "", 0);
    ck_assert_str_eq(ketama_pool_address(ketama_balancer_pool(balancer), server), "127.0.0.1:7");
    ketama_balancer_close(balancer);
}

TEST(a_bad_call_is_refused_and_changes_nothing)
{
    ketama_pool *pool = fleet_pool((fleet){.servers = 2});
    const double bad[] = {-0.1, NAN, INFINITY};
    ketama_balancer *balancer = NULL;
    for (size_t i = 0; i < KT_COUNT(bad); i++) {
        ketama_diag diag;
        assert_status(ketama_balancer_open(&balancer, pool, bad[i], &diag), KETAMA_BAD_ARGUMENT);
        assert_contains(diag.message, "bad epsilon");
        ck_assert_ptr_null(balancer);
    }
    assert_status(ketama_balancer_open(&balancer, NULL, 0, NULL), KETAMA_BAD_ARGUMENT);
    ketama_balancer_close(NULL);

    balancer = open_balancer(pool, 0);
    uint32_t server = ketama_balancer_acquire(balancer, "k", 1);
    assert_status(ketama_balancer_release(balancer, 1 - server), KETAMA_BAD_ARGUMENT);
    assert_status(ketama_balancer_release(balancer, 2), KETAMA_BAD_ARGUMENT);
    ck_assert_uint_eq(ketama_balancer_server_load(balancer, 2), 0);
    ck_assert_uint_eq(ketama_balancer_acquire(balancer, "k", 1), 1 - server);
    ketama_balancer_close(balancer);
}
