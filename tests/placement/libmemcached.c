/* Random pools, placed by the installed libmemcached and by us. It only ever computes: no name is
 * resolved and nothing is connected to. */
#include "base/buffer.h"
#include "support/pools.h"

#include <libmemcached/memcached.h>
#include <limits.h>

enum { POOLS = 25, KEYS = 1500, MODULO_KEYS = 3000, SERVER_LIMIT = 100, KEY_LIMIT = 250 };

static const struct {
    const char *name;
    memcached_behavior_t behaviour;
} dialects[] = {{"libmemcached", MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED},
                {"libmemcached-consistent", MEMCACHED_BEHAVIOR_KETAMA}};

/* The first leaves both sides their default. Those after the usual ones get fewer pools. */
enum { USUAL_HASHES = 4 };
static const struct {
    const char *directive;
    memcached_hash_t hash;
} hashes[] = {{"", MEMCACHED_HASH_MAX},
              {"#: hash = md5\n", MEMCACHED_HASH_MD5},
              {"#: hash = fnv1a_64\n", MEMCACHED_HASH_FNV1A_64},
              {"#: hash = one_at_a_time\n", MEMCACHED_HASH_DEFAULT},
              {"#: hash = crc32\n", MEMCACHED_HASH_CRC},
              {"#: hash = fnv1_64\n", MEMCACHED_HASH_FNV1_64},
              {"#: hash = fnv1_32\n", MEMCACHED_HASH_FNV1_32},
              {"#: hash = fnv1a_32\n", MEMCACHED_HASH_FNV1A_32},
              {"#: hash = jenkins\n", MEMCACHED_HASH_JENKINS},
              {"#: hash = murmur\n", MEMCACHED_HASH_MURMUR},
              {"#: hash = murmur3\n", MEMCACHED_HASH_MURMUR3}};

/* The least and most weight in a pool: plain, equal, small, in megabytes, and past a float's. */
static const uint32_t weight_ranges[][2] = {{0, 1}, {7, 7}, {0, 5}, {64, 65536}, {1, 1U << 30}};

/* Appends one server to the list and to the text. libmemcached builds its ring anew for each call
 * that adds, so the list is pushed whole. */
static memcached_server_list_st add_server(memcached_server_list_st list, kt_buffer *text,
                                           uint32_t weight, uint64_t *seed)
{
    uint32_t number = memcached_server_list_count(list) + 1;
    uint32_t salt = test_between(seed, 1, 250);
    const char *hosts[] = {
        test_format("127.0.%u.%u", salt, number), test_format("Cache-%u-%u.invalid", salt, number),
        test_format("::ffff:127.0.%u.%u", salt, number), test_format("/run/%u/%u", salt, number)};
    const char *host = hosts[test_between(seed, 0, KT_COUNT(hosts) - 1)];
    uint32_t port = test_between(seed, 0, 1) == 0 ? 11211 : test_between(seed, 1, UINT16_MAX);

    if (host[0] == '/')
        kt_buffer_printf(text, "%s %u\n", host, weight);
    else
        kt_buffer_printf(text, host[0] == ':' ? "[%s]:%u %u\n" : "%s:%u %u\n", host, port, weight);
    memcached_return_t result = MEMCACHED_FAILURE;
    list = memcached_server_list_append_with_weight(list, host, (in_port_t)port, weight, &result);
    require(result == MEMCACHED_SUCCESS, "libmemcached refuses %s", host);
    return list;
}

static void compare_keys(const memcached_st *handle, const char *text, size_t keys, uint64_t *seed)
{
    ketama_pool *pool = test_pool(text);
    /* Where char is unsigned, libmemcached hashes the upper bytes in a way that no dialect has. */
    uint32_t highest_byte = CHAR_MIN < 0 ? UCHAR_MAX : SCHAR_MAX;
    for (size_t i = 0; i < keys; i++) {
        char key[KEY_LIMIT];
        size_t length = test_between(seed, 1, i % 8 == 0 ? KEY_LIMIT : 24);
        for (size_t at = 0; at < length; at++)
            key[at] = (char)test_between(seed, 0, highest_byte);
        require(ketama_pool_locate(pool, key, length) ==
                    memcached_generate_hash(handle, key, length),
                "key %zu is placed differently in:\n%.1500s", i, text);
    }
}

TEST_EACH(random_pools_agree_with_the_installed_libmemcached, KT_COUNT(dialects) * KT_COUNT(hashes))
{
    size_t dialect = row / KT_COUNT(hashes);
    size_t hash = row % KT_COUNT(hashes);
    uint64_t seed = row;
    const size_t pools = hash < USUAL_HASHES ? POOLS : KT_COUNT(weight_ranges);
    for (size_t round = 0; round < pools; round++) {
        memcached_st *handle = memcached_create(NULL);
        memcached_behavior_set(handle, dialects[dialect].behaviour, 1);
        if (hashes[hash].hash != MEMCACHED_HASH_MAX)
            memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_HASH, hashes[hash].hash);
        kt_buffer text = {0};
        kt_buffer_printf(&text, "#: dialect = %s\n%s", dialects[dialect].name,
                         hashes[hash].directive);

        const uint32_t *range = weight_ranges[round % KT_COUNT(weight_ranges)];
        memcached_server_list_st list = NULL;
        for (uint32_t left = test_between(&seed, 2, SERVER_LIMIT); left > 0; left--)
            list = add_server(list, &text, test_between(&seed, range[0], range[1]), &seed);
        ck_assert_int_eq(memcached_server_push(handle, list), MEMCACHED_SUCCESS);

        compare_keys(handle, text.data, KEYS, &seed);
        kt_buffer_clear(&text);
        memcached_server_list_free(list);
        memcached_free(handle);
    }
}

TEST_EACH(modulo_is_the_default_distribution_of_libmemcached, KT_COUNT(hashes))
{
    static const uint32_t counts[] = {1, 2, 3, 7, 64, 101};
    uint64_t seed = row;
    for (size_t i = 0; i < KT_COUNT(counts); i++) {
        memcached_st *handle = memcached_create(NULL);
        if (hashes[row].hash != MEMCACHED_HASH_MAX)
            memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_HASH, hashes[row].hash);
        kt_buffer text = {0};
        kt_buffer_printf(&text, "#: algorithm = modulo\n%s", hashes[row].directive);

        memcached_server_list_st list = NULL;
        for (uint32_t left = counts[i]; left > 0; left--)
            list = add_server(list, &text, 1, &seed);
        ck_assert_int_eq(memcached_server_push(handle, list), MEMCACHED_SUCCESS);

        compare_keys(handle, text.data, MODULO_KEYS, &seed);
        kt_buffer_clear(&text);
        memcached_server_list_free(list);
        memcached_free(handle);
    }
}
