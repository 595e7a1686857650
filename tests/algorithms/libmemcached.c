/* Modulo, against the installed libmemcached as it comes. Nothing is connected to. */
#include "fleet.h"

#include <libmemcached/memcached.h>
#include <limits.h>

enum { KEYS = 3000, KEY_LIMIT = 250 };

/* The first leaves both sides their default. */
static const struct {
    const char *directive;
    memcached_hash_t hash;
} hashes[] = {{"", MEMCACHED_HASH_MAX},
              {"#: hash = one_at_a_time\n", MEMCACHED_HASH_DEFAULT},
              {"#: hash = md5\n", MEMCACHED_HASH_MD5},
              {"#: hash = fnv1a_64\n", MEMCACHED_HASH_FNV1A_64}};

static void add_servers_backwards(memcached_st *handle, uint32_t count)
{
    memcached_server_list_st list = NULL;
    for (uint32_t port = count; port > 0; port--) {
        memcached_return_t result = MEMCACHED_FAILURE;
        list = memcached_server_list_append(list, "127.0.0.1", (in_port_t)port, &result);
        require(result == MEMCACHED_SUCCESS, "libmemcached refuses port %u", port);
    }
    ck_assert_int_eq(memcached_server_push(handle, list), MEMCACHED_SUCCESS);
    memcached_server_list_free(list);
}

static void compare_keys(const memcached_st *handle, const ketama_pool *pool, uint64_t seed)
{
    /* Where char is unsigned, libmemcached hashes the upper bytes otherwise than on x86. */
    const uint32_t highest = CHAR_MIN < 0 ? UCHAR_MAX : SCHAR_MAX;
    for (size_t i = 0; i < KEYS; i++) {
        char key[KEY_LIMIT];
        size_t length = test_between(&seed, 1, i % 8 == 0 ? KEY_LIMIT : 24);
        for (size_t at = 0; at < length; at++)
            key[at] = (char)test_between(&seed, 0, highest);
        const memcached_instance_st *theirs = memcached_server_instance_by_position(
            handle, memcached_generate_hash(handle, key, length));
        require(ketama_pool_port(pool, ketama_pool_locate(pool, key, length)) ==
                    memcached_server_port(theirs),
                "key %zu, with %u servers", i, ketama_pool_count(pool));
    }
}

TEST_EACH(modulo_is_the_default_distribution_of_libmemcached, KT_COUNT(hashes))
{
    static const uint32_t counts[] = {1, 2, 3, 7, 64, 101};
    for (size_t i = 0; i < KT_COUNT(counts); i++) {
        memcached_st *handle = memcached_create(NULL);
        if (hashes[row].hash != MEMCACHED_HASH_MAX)
            memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_HASH, hashes[row].hash);
        add_servers_backwards(handle, counts[i]);
        compare_keys(handle,
                     fleet_pool((fleet){.algorithm = "modulo",
                                        .directives = hashes[row].directive,
                                        .servers = counts[i],
                                        .reversed = true}),
                     i);
        memcached_free(handle);
    }
}
