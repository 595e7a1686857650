/* The near cache of a program that calls libmemcached. */
#include "scene.h"
#include "stand-in/program.h"

static memcached_st *open_on(const test_fleet *fleet)
{
    program_write_pool(NEAR PATIENT, fleet, 1);
    set_on(fleet->servers[0], "key", "old");
    return program_open("pool.conf");
}

TEST_EACH(gets_hit_in_text_and_in_binary_and_see_any_handles_write, 2)
{
    test_fleet fleet = test_start_fleet(1);
    memcached_st *handle = open_on(&fleet);
    if (row == 1)
        program_turn_on(handle, MEMCACHED_BEHAVIOR_BINARY_PROTOCOL);
    ck_assert_str_eq(program_get(handle, "key"), "old");
    set_on(fleet.servers[0], "key", "hidden");
    ck_assert_str_eq(program_get(handle, "key"), "old");

    memcached_st *second = program_open("pool.conf");
    program_set_prefix(second, "k");
    ck_assert_str_eq(program_get(second, "ey"), "hidden"); /* it is placed by another key */
    assert_code(program_set(second, "ey", "new"), MEMCACHED_SUCCESS);
    ck_assert_str_eq(program_get(handle, "key"), "new");
    assert_code(memcached_flush(second, 0), MEMCACHED_SUCCESS);
    ck_assert_str_eq(program_get(handle, "key"), PROGRAM_MISS);
    memcached_free(second);
    memcached_free(handle);
}

static memcached_return_t read_and_swap(memcached_st *handle)
{
    assert_code(memcached_mget(handle, (const char *[]){"key"}, (size_t[]){3}, 1),
                MEMCACHED_SUCCESS);
    memcached_result_st *result = memcached_fetch_result(handle, NULL, NULL);
    ck_assert_ptr_nonnull(result);
    uint64_t cas = memcached_result_cas(result);
    memcached_result_free(result);
    return memcached_cas(handle, TEXT("key"), TEXT("mine"), 0, 0, cas);
}

TEST_EACH(a_cas_is_fresh_if_it_was_asked_for_and_otherwise_at_the_second_try, 2)
{
    bool asks = row == 1;
    test_fleet fleet = test_start_fleet(1);
    memcached_st *handle = open_on(&fleet);
    program_turn_on(handle, MEMCACHED_BEHAVIOR_BINARY_PROTOCOL);
    ck_assert_str_eq(program_get(handle, "key"), "old");
    set_on(fleet.servers[0], "key", "new");
    if (asks)
        program_turn_on(handle, MEMCACHED_BEHAVIOR_SUPPORT_CAS);
    else
        assert_code(read_and_swap(handle), MEMCACHED_DATA_EXISTS);
    assert_code(read_and_swap(handle), MEMCACHED_SUCCESS);
    memcached_free(handle);
}
