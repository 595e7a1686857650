/* Pools in which a key has one of only 2^15 or 1,024 numbers. */
#include "choice/describe.h"
#include "placement/counting.h"
#include "support/pools.h"

#define THREE "127.0.0.1:1\n127.0.0.1:2\n127.0.0.1:3\n"
#define HEAVY "127.0.0.1:1 20000\n127.0.0.1:2 20000\n127.0.0.1:3 20000\n"
#define CRC "#: hash = crc32\n"

static const struct {
    const char *text;
    const char *warning;
} pools[] = {
    {"#: dialect = twemproxy\n" CRC THREE, "one server gets nearly all the keys"},
    {"#: dialect = libmemcached\n" CRC THREE, "one server gets nearly all the keys"},
    {"#: dialect = libmemcached-consistent\n" CRC THREE, NULL},
    {"#: algorithm = modulo\n" CRC THREE, NULL},
    {"#: dialect = php-memcache\n" THREE, NULL},
    {"#: dialect = python-memcached\n" THREE, NULL},
    {"#: dialect = python-memcached\n" HEAVY, "only 32768 values for 60000 buckets"},
    {"#: dialect = twemproxy-modula\n" CRC HEAVY, "only 32768 values for 60000 buckets"},
    {"#: dialect = gomemcache\n" HEAVY, NULL},
};

TEST_EACH(shares_count_only_the_numbers_that_keys_can_have, KT_COUNT(pools))
{
    const char *text = pools[row].text;
    const bool heavy = strstr(text, HEAVY) != NULL;
    assert_diff_is_true(text, test_format("%s127.0.0.1:4 %d\n", text, heavy ? 20000 : 1));
}

TEST_EACH(a_pool_that_cannot_be_even_has_a_warning, KT_COUNT(pools))
{
    kt_buffer warning = {0};
    ck_assert(kt_pool_warn(test_pool(pools[row].text), &warning) == (pools[row].warning != NULL));
    if (pools[row].warning != NULL)
        assert_contains(warning.data, pools[row].warning);
    kt_buffer_clear(&warning);
}

TEST(php_memcache_has_too_few_buckets_for_a_large_pool)
{
    kt_buffer text = {0};
    kt_buffer warning = {0};
    kt_buffer_printf(&text, "#: dialect = php-memcache\n");
    for (int port = 1; port <= 102; port++)
        kt_buffer_printf(&text, "127.0.0.1:%d\n", port);
    ck_assert(!kt_pool_warn(test_pool(text.data), &warning));
    kt_buffer_printf(&text, "127.0.0.2:1\n");
    ck_assert(kt_pool_warn(test_pool(test_keep(text.data)), &warning));
    assert_contains(test_keep(warning.data), "only 1024 buckets, too few to give 103 servers");
}

/* From 1.60 on it leaves a hash of 0 alone. The CRC-32 of this key is 0x000083dd. */
TEST(python_memcached_has_a_hash_for_its_later_versions)
{
    const char key[] = "zero:3529";
    const ketama_pool *older = test_pool("#: dialect = python-memcached\n" THREE);
    const ketama_pool *newer = test_pool("#: dialect = python-memcached\n" CRC THREE);
    ck_assert_str_eq(test_owner(older, key), "127.0.0.1:2");
    ck_assert_str_eq(test_owner(newer, key), "127.0.0.1:1");
    for (size_t i = 0; i < 100; i++)
        ck_assert_str_eq(test_owner(older, test_key_at(i).text),
                         test_owner(newer, test_key_at(i).text));
}
