/* A handle with an encoding key. */
#include "stand-in/program.h"

#include <stdlib.h>

/* libhashkit 1.1.4 never frees its copy of a value that it has encrypted or decrypted. */
const char *foreign_leaks(void) __asm__("__lsan_default_suppressions");

__attribute__((visibility("default"))) const char *foreign_leaks(void)
{
    return "leak:libhashkit.so";
}

static void store_and_fetch(memcached_st *handle)
{
    assert_code(program_set(handle, "key", "plain"), MEMCACHED_SUCCESS);
    char *value =
        memcached_get(handle, TEXT("key"), &(size_t){0}, &(uint32_t){0}, &(memcached_return_t){0});
    ck_assert_pstr_eq(value, "plain");
    free(value);
}

/* That suppression also covers the strings that libhashkit hands over, which take 1 KiB each. */
TEST(the_stand_in_frees_what_it_encrypts_and_decrypts)
{
    enum { ROUNDS = 500, FOREIGN_BYTES_A_ROUND = 256 };
    test_fleet fleet = test_start_fleet(1);
    program_write_pool("", &fleet, 1);
    memcached_st *handle = program_open("pool.conf");
    memcached_set_encoding_key(handle, TEXT("made-up"));
    store_and_fetch(handle);
    size_t heap = test_heap_in_use();
    for (size_t i = 0; i < ROUNDS; i++)
        store_and_fetch(handle);
    ck_assert_uint_lt(test_heap_in_use(), heap + (size_t)ROUNDS * FOREIGN_BYTES_A_ROUND);
    memcached_free(handle);
}

TEST(a_value_under_another_encryption_key_is_an_error)
{
    test_fleet fleet = test_start_fleet(1);
    program_write_pool("", &fleet, 1);
    memcached_st *handle = program_open("pool.conf");
    program_set(handle, "key", "plain");
    memcached_set_encoding_key(handle, TEXT("made-up"));
    ck_assert_str_eq(program_get(handle, "key"), "[FAILURE]");
    assert_contains(memcached_last_error_message(handle), "decrypted");
    assert_code(program_set(handle, "key", ""), MEMCACHED_SUCCESS);
    ck_assert_str_eq(program_get(handle, "key"), "");
    memcached_free(handle);
}
