/* The bound on memory, as a client shows it. */
#include "scene.h"
#include "support/files.h"

#include <stdlib.h>
#include <unistd.h>

enum { KEYS = 600, KIB = 1024 };

/* Stores and reads KEYS values of 1,000 bytes. */
static void read_many(ketama_client *client, const char *prefix)
{
    static const char value[1000];
    for (size_t i = 0; i < KEYS; i++) {
        const char *key = test_format("%s%zu", prefix, i);
        ketama_item item;
        require(ketama_client_set(client, TEXT(key), value, sizeof value, 0, 0, NULL) ==
                        KETAMA_OK &&
                    ketama_client_get(client, TEXT(key), &item, NULL) == KETAMA_OK,
                "cannot store and read %s", key);
        ketama_item_clear(&item);
    }
}

TEST(each_route_has_its_own_size_and_inherits_none)
{
    test_server *server = test_start_server("");
    test_write("small.conf", test_format("#: near-cache = 64KiB\n%s\n", server->address));
    test_write("none.conf", server->address);
    ketama_client *client = test_open_client(
        NEAR PATIENT "#: route = small: small.conf\n#: route = none: none.conf\n", server->address);
    uint64_t empty = test_counters_of(client).near_bytes;
    read_many(client, "none:");
    ck_assert_uint_eq(test_counters_of(client).near_bytes, empty);
    ck_assert_uint_eq(test_counters_of(client).near_misses, 0);

    read_many(client, "main:");
    uint64_t with_main = test_counters_of(client).near_bytes;
    ck_assert_uint_gt(with_main - empty, KEYS * 1000);
    ck_assert_uint_eq(test_counters_of(client).near_evictions, 0);

    read_many(client, "small:");
    ck_assert_uint_gt(test_counters_of(client).near_bytes - with_main, 48 * KIB);
    ck_assert_uint_lt(test_counters_of(client).near_bytes - with_main, 64 * KIB);
    ck_assert_uint_gt(test_counters_of(client).near_evictions, KEYS - 64);
}

static size_t mapped_bytes(void)
{
    return strtoul(test_read("/proc/self/statm").start, NULL, 10) * (size_t)getpagesize();
}

TEST(turning_it_off_gives_the_memory_back)
{
    test_server *server = test_start_server("");
    ketama_client *client = test_open_client(PATIENT "#: near-cache = 64MiB\n", server->address);
    read_many(client, "key");
    size_t before = mapped_bytes();
    test_replace("pool.conf", server->address);
    assert_status(ketama_client_reload(client, NULL, NULL), KETAMA_OK);
    ck_assert_uint_lt(mapped_bytes(), before - 56 * KIB * KIB);
}

TEST(a_size_too_small_for_any_value_keeps_none)
{
    test_server *server = test_start_server("");
    ketama_client *client = test_open_client(PATIENT "#: near-cache = 100B\n", server->address);
    for (size_t i = 0; i < 2; i++) {
        set_on(server, "key", test_format("%zu", i));
        ck_assert_str_eq(test_get(client, "key"), test_format("%zu", i));
    }
    ck_assert_uint_le(test_counters_of(client).near_bytes, 100);
}
