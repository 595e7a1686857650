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

TEST(an_owners_refusal_is_not_hidden_by_the_spares_miss)
{
    test_fleet fleet = test_start_fleet(2);
    ketama_client *client = test_open_client("#: failover = next\n#: max-value-size = 1\n",
                                             test_server_lines(&fleet, 0, 2, 0));
    const char *key = test_key_on(client, fleet.servers[0], 0);
    test_ask(fleet.servers[0], test_format("set %s 0 0 2\r\nxx\r\n", key));
    ck_assert_str_eq(test_get(client, key), "[value too large]");
}

/* Clients on steps 1 and 2 of adding a third server. */
static test_fleet start_growing(ketama_client *clients[2])
{
    test_fleet fleet = test_start_fleet(3);
    const char *before =
        test_format("%s#: pin = 2/2\n%s", quick, test_server_lines(&fleet, 0, 2, 0));
    const char *after =
        test_format("%s#: pin = 2/2\n%s", quick, test_server_lines(&fleet, 0, 3, 0));
    test_write("old.conf", test_format("#: handoff-to = new.conf\n%s", before));
    test_write("new.conf", test_format("#: handoff-from = old.conf\n%s", after));
    clients[0] = test_open_file("old.conf", NULL);
    clients[1] = test_open_file("new.conf", NULL);
    return fleet;
}

TEST(a_counter_survives_when_its_old_owner_is_the_new_spare)
{
    ketama_client *clients[2];
    start_growing(clients);
    for (size_t i = 0; i < 60; i++) {
        const char *key = test_format("k%zu", i);
        assert_status(test_set(clients[0], key, "1"), KETAMA_OK);
        assert_status(ketama_client_incr(clients[1], TEXT(key), 1, NULL, NULL), KETAMA_OK);
        assert_status(ketama_client_incr(clients[0], TEXT(key), 1, NULL, NULL), KETAMA_OK);
        ck_assert_str_eq(test_get(clients[1], key), "3");
    }
}

TEST(in_a_handoff_only_keys_with_one_place_fail_over)
{
    ketama_client *clients[2];
    test_fleet fleet = start_growing(clients);
    test_kill_server(fleet.servers[0]);
    size_t failed_over = 0;
    for (size_t i = 0; i < 100; i++) {
        const char *key = test_key_on(clients[0], fleet.servers[0], 10 * i);
        test_set(clients[0], key, "v1");
        if (test_set(clients[1], key, "v2") == KETAMA_OK) {
            ck_assert_str_eq(test_get(clients[0], key), "v2");
            failed_over++;
        }
    }
    ck_assert(failed_over > 0 && failed_over < 100);
}
