/* A down server's keys on their stand-ins, on real servers. */
#include "support/clients.h"
#include "support/command.h"
#include "support/files.h"
#include "support/pools.h"

static const char quick[] = "#: failover = next\n#: timeout = 400ms\n#: retry-max = 5ms\n";

TEST_EACH(only_a_down_servers_keys_go_to_the_next_with_a_capped_ttl, TEST_TRANSPORTS)
{
    test_fleet fleet = test_start_fleet(3);
    ketama_client *client = test_open_client(
        test_format("%s#: failover = next\n#: failover-ttl = 1055s\n", test_transports[row]),
        test_server_lines(&fleet, 0, 3, 0));
    const ketama_pool *pool = test_pool(test_read("pool.conf").start);
    test_kill_server(fleet.servers[0]);
    for (size_t i = 0; i < 60; i++) {
        test_key key = test_key_at(i);
        uint32_t list[2];
        ck_assert_uint_eq(ketama_pool_preference(pool, key.text, key.length, list, 2), 2);
        assert_status(test_set(client, key.text, "v"), KETAMA_OK);
        ck_assert_str_eq(test_get(client, key.text), "v");
        const char *held =
            test_ask(fleet.servers[list[list[0] == 0]], test_format("mg %s t\r\n", key.text));
        assert_contains(held, list[0] == 0 ? "HD t105" : "HD t-1");
    }
    ck_assert_uint_eq(
        test_stat(fleet.servers[1], "curr_items") + test_stat(fleet.servers[2], "curr_items"), 60);
}

/* The owner is killed and restarted, or frozen and thawed. */
TEST_EACH(a_second_outage_never_serves_the_first_ones_value, 2 * TEST_TRANSPORTS)
{
    bool freezing = row >= TEST_TRANSPORTS;
    test_fleet fleet = test_start_fleet(2);
    test_server *owner = fleet.servers[0];
    ketama_client *client = test_open_client(test_format("%s%s", test_transports[row % 2], quick),
                                             test_server_lines(&fleet, 0, 2, 0));
    const char *key = test_key_on(client, owner, 0);
    assert_status(test_set(client, key, "v0"), KETAMA_OK);

    freezing ? test_freeze_server(owner) : test_kill_server(owner);
    assert_status(test_set(client, key, "v1"), KETAMA_OK);
    ck_assert_str_eq(test_get(client, key), "v1");
    freezing ? test_thaw_server(owner) : test_restart_server(owner);
    ck_assert_str_ne(test_get(client, key), "v0");
    test_await_return(client, owner, key);
    assert_status(test_set(client, key, "v2"), KETAMA_OK);
    ck_assert_str_eq(test_get(client, key), "v2");
    freezing ? test_freeze_server(owner) : test_kill_server(owner);
    ck_assert_str_eq(test_get(client, key), TEST_MISS);
}

TEST(the_stand_in_is_cleared_even_by_another_process)
{
    test_fleet fleet = test_start_fleet(2);
    const char *key = test_key_on(test_open_client(quick, test_server_lines(&fleet, 0, 2, 0)),
                                  fleet.servers[0], 0);
    test_kill_server(fleet.servers[0]);
    ck_assert_str_eq(
        test_expect(0, "ketama set -c pool.conf %s v1 && ketama get -c pool.conf %s", key, key).out,
        "v1");
    test_restart_server(fleet.servers[0]);
    test_expect(0, "ketama set -c pool.conf %s v2", key);
    test_kill_server(fleet.servers[0]);
    test_expect(1, "ketama get -c pool.conf %s", key);
}

TEST(counters_and_deletes_work_on_the_stand_in)
{
    test_fleet fleet = test_start_fleet(2);
    ketama_client *client = test_open_client(quick, test_server_lines(&fleet, 0, 2, 0));
    const char *key = test_key_on(client, fleet.servers[0], 0);
    test_kill_server(fleet.servers[0]);
    assert_status(ketama_client_add(client, TEXT(key), TEXT("1"), 0, 0, NULL), KETAMA_OK);
    assert_status(ketama_client_incr(client, TEXT(key), 1, NULL, NULL), KETAMA_OK);
    assert_status(ketama_client_touch(client, TEXT(key), 0, NULL), KETAMA_OK);
    assert_lacks(test_ask(fleet.servers[1], test_format("mg %s t\r\n", key)), "t-1");
    ck_assert_str_eq(test_get(client, key), "2");
    assert_status(test_delete(client, key), KETAMA_OK);
    ck_assert_str_eq(test_get(client, key), TEST_MISS);

    test_kill_server(fleet.servers[1]);
    ck_assert_str_eq(test_get(client, key), "[server unavailable]");
    assert_status(test_set(client, key, "v"), KETAMA_UNAVAILABLE);
}
