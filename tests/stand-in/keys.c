/* Keys, prefixes and delayed fetches, where the real library gives no answer to compare with. */
#include "stand-in/program.h"

#include <stdlib.h>

static const char *const breaking_keys[] = {"a b", "a\r\nflush_all", "a\nb"};

TEST_EACH(a_key_that_would_break_a_line_is_refused_in_text_and_kept_in_binary,
          KT_COUNT(breaking_keys))
{
    test_fleet fleet = test_start_fleet(1);
    program_write_pool("", &fleet, 1);
    memcached_st *handle = program_open("pool.conf");
    assert_code(program_set(handle, "a", "kept"), MEMCACHED_SUCCESS);
    assert_code(program_set(handle, breaking_keys[row], "odd"), MEMCACHED_BAD_KEY_PROVIDED);
    ck_assert_str_eq(program_get(handle, breaking_keys[row]),
                     "[A BAD KEY WAS PROVIDED/CHARACTERS OUT OF RANGE]");

    program_turn_on(handle, MEMCACHED_BEHAVIOR_BINARY_PROTOCOL);
    assert_code(program_set(handle, breaking_keys[row], "odd"), MEMCACHED_SUCCESS);
    ck_assert_str_eq(program_get(handle, breaking_keys[row]), "odd");
    ck_assert_str_eq(program_get(handle, "a"), "kept");
    memcached_free(handle);
}

TEST(the_prefix_counts_toward_a_keys_length)
{
    test_fleet fleet = test_start_fleet(1);
    program_write_pool("", &fleet, 1);
    memcached_st *handle = program_open("pool.conf");
    program_set_prefix(handle, "app:");
    assert_code(program_set(handle, test_format("%0246d", 1), "fits"), MEMCACHED_SUCCESS);
    assert_code(program_set(handle, test_format("%0247d", 1), "over"), MEMCACHED_BAD_KEY_PROVIDED);
    assert_contains(memcached_last_error_message(handle), "over 250 bytes");
    memcached_free(handle);
}

TEST(a_cas_of_zero_in_text_stores_nothing)
{
    test_fleet fleet = test_start_fleet(1);
    program_write_pool("", &fleet, 1);
    memcached_st *handle = program_open("pool.conf");
    program_set(handle, "key", "old");
    assert_code(memcached_cas(handle, TEXT("key"), TEXT("new"), 0, 0, 0), MEMCACHED_PROTOCOL_ERROR);
    ck_assert_str_eq(program_get(handle, "key"), "old");
    memcached_free(handle);
}

/* PHP documents its token as a float, and programs cast it to one. */
TEST(a_cas_token_survives_being_a_double)
{
    test_fleet fleet = test_start_fleet(3);
    program_write_pool("", &fleet, 3);
    memcached_st *handle = program_open("pool.conf");
    program_turn_on(handle, MEMCACHED_BEHAVIOR_SUPPORT_CAS);
    for (size_t i = 0; i < 20; i++) {
        test_key key = test_key_at(i);
        program_set(handle, key.text, "old");
        memcached_mget(handle, &(const char *){key.text}, &key.length, 1);
        memcached_result_st *result = memcached_fetch_result(handle, NULL, NULL);
        double token = (double)memcached_result_cas(result);
        memcached_result_free(result);
        assert_code(memcached_cas(handle, TEXT(key.text), TEXT("new"), 0, 0, (uint64_t)token),
                    MEMCACHED_SUCCESS);
    }
    memcached_free(handle);
}

TEST(results_wait_through_other_calls_and_a_reload_until_the_next_get_or_quit)
{
    test_fleet fleet = test_start_fleet(2);
    program_write_pool(EAGER, &fleet, 2);
    memcached_st *handle = program_open("pool.conf");
    const char *const keys[] = {"a", "b", "c"};
    const size_t lengths[] = {1, 1, 1};
    for (size_t i = 0; i < KT_COUNT(keys); i++)
        program_set(handle, keys[i], keys[i]);

    assert_code(memcached_mget(handle, keys, lengths, 3), MEMCACHED_SUCCESS);
    ck_assert_str_eq(test_keep(memcached_fetch(handle, NULL, NULL, NULL, NULL, NULL)), "a");
    program_write_pool(EAGER, &fleet, 1);
    program_turn_on(handle, MEMCACHED_BEHAVIOR_SUPPORT_CAS);
    assert_code(program_set(handle, "other", "value"), MEMCACHED_SUCCESS);
    ck_assert_uint_eq(memcached_server_count(handle), 1);
    ck_assert_str_eq(test_keep(memcached_fetch(handle, NULL, NULL, NULL, NULL, NULL)), "b");
    ck_assert_str_eq(program_get(handle, "missing"), PROGRAM_MISS);
    ck_assert_ptr_null(memcached_fetch(handle, NULL, NULL, NULL, NULL, NULL));

    memcached_mget(handle, &(const char *){"other"}, &(size_t){5}, 1);
    memcached_quit(handle);
    ck_assert_ptr_null(memcached_fetch(handle, NULL, NULL, NULL, NULL, NULL));
    memcached_free(handle);
}

static const char *const stripping[] = {"", "#: unhashed-prefix = app:\n"};

TEST_EACH(a_prefix_is_not_hashed_even_where_the_key_repeats_it, KT_COUNT(stripping))
{
    test_fleet fleet = test_start_fleet(4);
    program_write_pool(stripping[row], &fleet, 4);
    const ketama_pool *pool = test_pool(test_server_lines(&fleet, 0, 4, 0));
    memcached_st *handle = program_open("pool.conf");
    program_set_prefix(handle, "app:");
    for (size_t i = 0; i < 12; i++) {
        const char *key = test_format("%s%zu", i % 2 == 0 ? "app:" : "", i);
        assert_code(program_set(handle, key, "value"), MEMCACHED_SUCCESS);
        const test_server *holder = program_holder(&fleet, test_format("app:%s", key));
        ck_assert_str_eq(holder->address, test_owner(pool, key));
        ck_assert_uint_eq(memcached_server_port(memcached_server_by_key(handle, TEXT(key), NULL)),
                          holder->port);
    }
    memcached_free(handle);
}

static const char *const sharing[] = {"", "#: namespace = shop:\n#: namespace-hashed = no\n",
                                      "#: failover = next\n"};

TEST_EACH(another_programs_prefix_is_not_cut_from_a_key_or_a_group_key, KT_COUNT(sharing))
{
    test_fleet fleet = test_start_fleet(4);
    program_write_pool(
        test_format("%s#: unhashed-prefix = user:\n#: unhashed-prefix = u\n", sharing[row]), &fleet,
        4);
    const ketama_pool *pool = test_pool(test_server_lines(&fleet, 0, 4, 0));
    const char *start = row == 1 ? "shop:app:" : "app:";
    memcached_st *handle = program_open("pool.conf");
    program_set_prefix(handle, "app:");
    for (size_t i = 0; i < 12; i++) {
        const char *key = test_format("user:%zu", i);
        const char *member = test_format("cart%zu", i);
        program_set(handle, key, "value");
        memcached_set_by_key(handle, TEXT(key), TEXT(member), TEXT("value"), 0, 0);
        const test_server *holder = program_holder(&fleet, test_format("%s%s", start, key));
        ck_assert_str_eq(holder->address, test_owner(pool, key));
        ck_assert_ptr_eq(program_holder(&fleet, test_format("%s%s", start, member)), holder);
        ck_assert_uint_eq(memcached_server_port(memcached_server_by_key(handle, TEXT(key), NULL)),
                          holder->port);
    }
    memcached_free(handle);
}

TEST(a_multi_get_of_many_thousands_gives_each_hit_once_and_in_order)
{
    enum { KEYS = 5000, STRIDE = 89 };
    test_fleet fleet = test_start_fleet(2);
    program_write_pool("#: namespace = shop:\n#: timeout = 5s\n", &fleet, 2);
    memcached_st *handle = program_open("pool.conf");
    static test_key names[KEYS];
    static const char *keys[KEYS];
    static size_t lengths[KEYS];
    for (size_t i = 0; i < KEYS; i++) {
        names[i] = test_key_at(i);
        keys[i] = names[i].text;
        lengths[i] = names[i].length;
        if (i % STRIDE == 0)
            program_set(handle, keys[i], keys[i]);
    }
    assert_code(memcached_mget(handle, keys, lengths, KEYS), MEMCACHED_SUCCESS);
    for (size_t i = 0; i < KEYS; i += STRIDE) {
        char key[MEMCACHED_MAX_KEY] = "";
        ck_assert_pstr_eq(test_keep(memcached_fetch(handle, key, NULL, NULL, NULL, NULL)), keys[i]);
        ck_assert_str_eq(key, keys[i]);
    }
    ck_assert_ptr_null(memcached_fetch(handle, NULL, NULL, NULL, NULL, NULL));
    memcached_free(handle);
}

TEST_EACH(a_handoff_warns_once_of_a_prefix_that_the_file_lacks, KT_COUNT(stripping))
{
    test_fleet fleet = test_start_fleet(2);
    test_write("new.conf", test_format("%s%s", stripping[row], test_server_lines(&fleet, 0, 2, 0)));
    program_write_pool(test_format("%s#: handoff-to = new.conf\n", stripping[row]), &fleet, 1);
    program_catch_log();
    memcached_st *handle = program_open("pool.conf");
    program_set_prefix(handle, "app:");
    program_set(handle, "a", "value");
    const char *log = program_log();
    ck_assert_int_eq(strstr(log, "\"#: unhashed-prefix = app:\"") != NULL, row == 0);
    program_set(handle, "b", "value");
    ck_assert_str_eq(program_log(), log);
    memcached_free(handle);
}
