#include "fleet.h"

#include "pool/failing_allocator.h"
#include "pool/pool.h"

#include <ketama/balancer.h>

static ketama_status build_and_balance(void *text)
{
    ketama_pool *pool = NULL;
    ketama_balancer *balancer = NULL;
    ketama_status status = ketama_pool_parse(&pool, text, strlen(text), NULL);
    if (status == KETAMA_OK)
        status = ketama_balancer_open(&balancer, pool, 0.25, NULL);
    ketama_balancer_close(balancer);
    ketama_pool_release(pool);
    return status;
}

TEST_EACH(any_allocation_may_fail, kt_algorithm_count)
{
    const char *text =
        fleet_text((fleet){.algorithm = kt_algorithms[row]->name, .servers = 3, .zones = 2});
    ck_assert_uint_gt(test_fail_each_allocation(build_and_balance, test_format("%s", text)), 10);
}

TEST_EACH(a_preference_list_of_any_length_allocates_nothing, kt_algorithm_count)
{
    uint32_t list[300];
    ketama_pool *pool = fleet_pool(
        (fleet){.algorithm = kt_algorithms[row]->name, .servers = KT_COUNT(list), .zones = 3});
    test_arm_allocator(0);
    size_t written = ketama_pool_preference(pool, "k", 1, list, KT_COUNT(list));
    bool allocated = test_disarm_allocator().failed;
    ck_assert(written == KT_COUNT(list) && !allocated);
}
