/* Leases for a program that calls libmemcached. */
#include "scene.h"
#include "stand-in/program.h"
#include "stand-in/routed.h"

static void *set_soon(void *handle)
{
    kt_sleep(50 * KT_MILLISECOND);
    memcached_set(handle, TEXT(THE_KEY), TEXT("loaded"), 0, 0);
    return NULL;
}

THREADED_TEST_EACH(the_first_get_misses_and_another_handles_waits_for_its_set, 2 * 2)
{
    start_scene(row < 2 ? PLAIN : REPLICAS_IN_HANDOFF, LEASES LONG_WAIT);
    memcached_st *first = program_open("pool.conf");
    memcached_st *second = program_open("pool.conf");
    if (row % 2 == 1)
        program_turn_on(second, MEMCACHED_BEHAVIOR_BINARY_PROTOCOL);
    ck_assert_str_eq(program_get(first, THE_KEY), PROGRAM_MISS);
    pthread_t loader;
    ck_assert_int_eq(pthread_create(&loader, NULL, set_soon, first), 0);
    ck_assert_str_eq(program_get(second, THE_KEY), "loaded");
    pthread_join(loader, NULL);
    memcached_free(first);
    memcached_free(second);
}

TEST(a_handle_neither_waits_for_its_own_lease_nor_sees_it)
{
    scene on = start_scene(PLAIN, LEASES "#: lease-wait = 1h\n");
    memcached_st *handle = program_open("pool.conf");
    ck_assert_str_eq(program_get(handle, "k"), PROGRAM_MISS);
    ck_assert_str_eq(program_get(handle, "k"), PROGRAM_MISS);
    assert_code(memcached_exist(handle, TEXT("k")), MEMCACHED_NOTFOUND);
    ck_assert_uint_eq(count_placeholders(&on, "k"), 1);
    assert_code(memcached_increment(handle, TEXT("k"), 1, &(uint64_t){0}), MEMCACHED_NOTFOUND);
    ck_assert_str_eq(program_get(handle, "k"), PROGRAM_MISS);
    assert_code(memcached_add(handle, TEXT("k"), TEXT("mine"), 0, 0), MEMCACHED_SUCCESS);
    ck_assert_str_eq(program_get(handle, "k"), "mine");
    memcached_free(handle);
}

/* More keys than one of the stand-in's own calls takes. */
TEST(a_get_of_many_keys_waits_once)
{
    enum { KEYS = 2100 };
    scene on = start_scene(PLAIN, LEASES "#: lease-wait = 200ms\n");
    const char *keys[KEYS];
    size_t lengths[KEYS];
    for (size_t i = 0; i < KEYS; i++) {
        keys[i] = i == 0 || i == KEYS - 1 ? "leased" : "present";
        lengths[i] = strlen(keys[i]);
    }
    test_ask(on.fleet.servers[0], "mg leased N60\r\nms present 1\r\nx\r\n");
    memcached_st *handle = program_open("pool.conf");
    assert_code(memcached_mget(handle, keys, lengths, KEYS), MEMCACHED_SUCCESS);
    ketama_client *client = kt_pool_file_client(kt_pool_file_of(handle), NULL);
    ck_assert_uint_eq(test_counters_of(client).lease_waits, 1);
    memcached_free(handle);
}
