/* What a program hears when a server fails or refuses. */
#include "stand-in/program.h"

#include <stdlib.h>

enum { KEYS = 30 };

static size_t count_hits(memcached_st *handle, memcached_return_t *code)
{
    test_key names[KEYS];
    const char *keys[KEYS];
    size_t lengths[KEYS];
    for (size_t i = 0; i < KEYS; i++) {
        names[i] = test_key_at(i);
        keys[i] = names[i].text;
        lengths[i] = names[i].length;
    }
    *code = memcached_mget(handle, keys, lengths, KEYS);
    size_t hits = 0;
    for (char *value = NULL;
         (value = memcached_fetch(handle, NULL, NULL, NULL, NULL, NULL)) != NULL; hits++)
        free(value);
    return hits;
}

TEST_EACH(a_dead_server_fails_its_own_keys_and_a_multi_get_keeps_the_other_hits, TEST_TRANSPORTS)
{
    test_fleet fleet = test_start_fleet(2);
    program_write_pool(test_transports[row], &fleet, 2);
    memcached_st *handle = program_open("pool.conf");
    for (size_t i = 0; i < KEYS; i++)
        program_set(handle, test_key_at(i).text, "value");
    const char *lost = test_key_on(test_open_file("pool.conf", NULL), fleet.servers[0], 0);
    uint64_t left = test_stat(fleet.servers[1], "curr_items");
    ck_assert_ptr_null(memcached_server_get_last_disconnect(handle));
    test_kill_server(fleet.servers[0]);

    ck_assert_str_eq(program_get(handle, lost), "[CONNECTION FAILURE]");
    assert_contains(memcached_last_error_message(handle), fleet.servers[0]->address);
    ck_assert_uint_eq(memcached_server_port(memcached_server_get_last_disconnect(handle)),
                      fleet.servers[0]->port);
    memcached_reset_last_disconnected_server(handle);
    ck_assert_ptr_null(memcached_server_get_last_disconnect(handle));

    memcached_return_t code = MEMCACHED_FAILURE;
    ck_assert_uint_eq(count_hits(handle, &code), left);
    assert_code(code, MEMCACHED_SUCCESS);
    assert_code(memcached_last_error(handle), MEMCACHED_CONNECTION_FAILURE);
    assert_code(memcached_flush(handle, 0), MEMCACHED_SOME_ERRORS);
    assert_code(memcached_version(handle), MEMCACHED_SOME_ERRORS);

    test_kill_server(fleet.servers[1]);
    ck_assert_uint_eq(count_hits(handle, &code), 0);
    assert_code(code, MEMCACHED_CONNECTION_FAILURE);
    program_turn_on(handle, MEMCACHED_BEHAVIOR_NOREPLY);
    assert_code(program_set(handle, lost, "value"), MEMCACHED_CONNECTION_FAILURE);
    memcached_free(handle);
}

TEST(a_frozen_server_is_a_timeout_by_the_files_clock)
{
    test_fleet fleet = test_start_fleet(1);
    program_write_pool("#: timeout = 50ms\n", &fleet, 1);
    memcached_st *handle = program_open("pool.conf");
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_POLL_TIMEOUT, 1000000);
    test_freeze_server(fleet.servers[0]);
    ck_assert_str_eq(program_get(handle, "key"), "[A TIMEOUT OCCURRED]");
    memcached_free(handle);
}

static const char *const limits[] = {"", "#: transport = meta\n", "#: max-value-size = 1KiB\n",
                                     "#: max-value-size = 1KiB\n#: replicas = 2\n"};

TEST_EACH(a_set_that_is_too_large_leaves_no_old_value, KT_COUNT(limits))
{
    enum { LARGE = 2 << 20 };
    test_fleet fleet = test_start_fleet(2);
    program_write_pool(limits[row], &fleet, 2);
    memcached_st *handle = program_open("pool.conf");
    const char *large = test_keep(calloc(1, LARGE));
    program_set(handle, "key", "old");
    assert_code(memcached_replace(handle, TEXT("key"), large, LARGE, 0, 0), MEMCACHED_E2BIG);
    ck_assert_str_eq(program_get(handle, "key"), "old");
    assert_code(memcached_set(handle, TEXT("key"), large, LARGE, 0, 0), MEMCACHED_E2BIG);
    ck_assert_str_eq(program_get(handle, "key"), PROGRAM_MISS);
    memcached_free(handle);
}

TEST(the_last_error_is_the_later_of_ours_and_the_real_librarys)
{
    test_fleet fleet = test_start_fleet(1);
    program_write_pool("", &fleet, 1);
    memcached_st *handle = program_open("pool.conf");
    assert_code(memcached_delete(handle, TEXT("key"), 5), MEMCACHED_INVALID_ARGUMENTS);
    memcached_callback_set(handle, MEMCACHED_CALLBACK_NAMESPACE, "a space");
    assert_code(memcached_last_error(handle), MEMCACHED_BAD_KEY_PROVIDED);
    memcached_delete(handle, TEXT("key"), 5);
    assert_contains(memcached_error(handle), "delayed");
    program_set(handle, "key", "value");
    ck_assert_str_eq(memcached_last_error_message(handle), "SUCCESS");
    memcached_free(handle);
}
