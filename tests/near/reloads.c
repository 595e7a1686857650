/* The cache and a pool file that changes. */
#include "scene.h"
#include "support/files.h"

static void reload(ketama_client *client, const char *directives, const test_server *server)
{
    test_replace("pool.conf", test_format(PATIENT "%s%s\n", directives, server->address));
    assert_status(ketama_client_reload(client, NULL, NULL), KETAMA_OK);
}

TEST(no_value_outlasts_a_reload_and_the_counters_do)
{
    static const char *const changes[] = {
        "#: near-cache = 2MiB\n#: near-cache-ttl = 1h\n",
        "#: near-cache = 2MiB\n#: near-cache-ttl = 30m\n",
        NEAR "#: route = k routed.conf\n",
        NEAR,
    };
    test_fleet fleet = test_start_fleet(2);
    const test_server *server = fleet.servers[0];
    test_write("routed.conf", test_format(NEAR "%s\n", server->address));
    ketama_client *client = test_open_client(NEAR PATIENT, server->address);
    for (size_t i = 0; i < KT_COUNT(changes); i++) {
        test_get(client, "key");
        set_on(server, "key", test_format("%zu", i));
        reload(client, changes[i], server);
        ck_assert_str_eq(test_get(client, "key"), test_format("%zu", i));
    }
    ck_assert_uint_eq(test_counters_of(client).near_hits, KT_COUNT(changes) - 1);
    reload(client, NEAR "#: namespace = app:\n", server);
    ck_assert_str_eq(test_get(client, "key"), TEST_MISS);
    reload(client, NEAR, fleet.servers[1]);
    ck_assert_str_eq(test_get(client, "key"), TEST_MISS);
}

TEST(a_write_while_the_cache_is_off_is_seen_when_it_is_on_again)
{
    test_server *server = test_start_server("");
    ketama_client *client = test_open_client(NEAR PATIENT, server->address);
    set_on(server, "key", "old");
    ck_assert_str_eq(test_get(client, "key"), "old");
    reload(client, "", server);
    ck_assert_uint_eq(test_counters_of(client).near_bytes, 0);
    assert_status(test_set(client, "key", "new"), KETAMA_OK);
    reload(client, NEAR, server);
    ck_assert_str_eq(test_get(client, "key"), "new");
}

TEST(a_process_that_only_hits_still_follows_the_file)
{
    test_server *server = test_start_server("");
    ketama_client *client =
        test_open_client(NEAR PATIENT "#: reload-interval = 20ms\n", server->address);
    set_on(server, "key", "old");
    set_on(server, "app:key", "new");
    ck_assert_str_eq(test_get(client, "key"), "old");
    test_replace("pool.conf",
                 test_format(NEAR PATIENT "#: namespace = app:\n%s\n", server->address));
    await_value(client, "key", "new");
}

TEST(a_process_that_only_hits_still_announces_itself)
{
    test_server *server = test_start_server("");
    ketama_client *client = test_open_client(NEAR PATIENT "#: announce = yes\n", server->address);
    set_on(server, "key", "value");
    test_get(client, "key");
    uint64_t stores = test_stat(server, "cmd_set");
    for (kt_time deadline = kt_now() + 20 * KT_SECOND; test_stat(server, "cmd_set") == stores;) {
        require(kt_now() < deadline, "the client has left no second note");
        for (size_t i = 0; i < 20; i++, kt_sleep(KT_MILLISECOND))
            test_get(client, "key");
    }
    ck_assert_uint_eq(test_counters_of(client).near_misses, 1);
}
