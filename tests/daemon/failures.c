/* What clients see of a server that fails, and what the proxy does about it unasked. */
#include "daemon/rig.h"

#include "support/packet.h"

/* The first server is dead, and the second has `live`. */
typedef struct test_outage {
    test_rig rig;
    const char *address;
    const char *lost;
    const char *live;
} test_outage;

/* With `is_down` the proxy has given up on the server; otherwise it tries it every time. */
static test_outage start_outage(bool is_down)
{
    test_rig rig = start_rig(2, is_down ? LAZY : "#: failure-limit = 100\n", "");
    test_server *dead = rig.fleet.servers[0];
    test_outage outage = {rig, dead->address, key_on(dead, 0), key_on(rig.fleet.servers[1], 0)};
    assert_serves(rig.client, outage.live);
    test_kill_server(dead);
    assert_reply(
        rig.client, test_format("get %s\r\n", outage.lost),
        test_format("SERVER_ERROR %s: cannot connect: Connection refused\r\n", dead->address));
    if (is_down)
        test_await_log(rig.proxy, test_format("warning: %s is down", dead->address), 1);
    return outage;
}

TEST_EACH(a_request_fails_with_the_servers_address_and_the_connection_stays, 2)
{
    static const char *const requests[][2] = {
        {"get", ""},     {"gat 9", ""}, {"set", " 0 0 1\r\nv"}, {"delete", ""},      {"incr", " 1"},
        {"touch", " 9"}, {"mg", " v"},  {"ms", " 1\r\nv"},      {"ms", " 1 q\r\nv"}, {"md", ""},
        {"ma", ""},
    };
    test_outage outage = start_outage(row == 1);
    for (size_t i = 0; i < KT_COUNT(requests); i++) {
        assert_reply(outage.rig.client,
                     test_format("%s %s%s\r\n", requests[i][0], outage.lost, requests[i][1]),
                     test_format("SERVER_ERROR %s: ", outage.address));
        assert_contains(test_receive_through(outage.rig.client, "\r\n"),
                        row == 1 ? "the server is down" : "Connection refused");
    }
    assert_serves(outage.rig.client, outage.live);
    ck_assert_uint_eq(test_stat(outage.rig.proxy, "hidden_errors"), 0);
}

TEST_EACH(a_get_of_several_keys_a_quiet_get_and_noreply_hide_the_error_and_count_it, 2)
{
    test_outage outage = start_outage(row == 1);
    int client = outage.rig.client;
    assert_reply(client, test_format("get %s %s %s\r\n", outage.lost, outage.live, outage.lost),
                 found_reply(outage.live, "served"));
    ck_assert_uint_eq(test_stat(outage.rig.proxy, "hidden_errors"), 2);
    assert_reply(client, test_format("mg %s v q\r\nmn\r\n", outage.lost), "MN\r\n");
    ck_assert_uint_eq(test_stat(outage.rig.proxy, "hidden_errors"), 3);
    assert_reply(client,
                 test_format("set %s 0 0 1 noreply\r\nv\r\ndelete %s noreply\r\nmn\r\n",
                             outage.lost, outage.lost),
                 "MN\r\n");
    ck_assert_uint_eq(test_stat(outage.rig.proxy, "hidden_errors"), 5);
}

TEST(in_binary_a_lone_get_fails_and_a_run_of_gets_misses)
{
    test_outage outage = start_outage(false);
    int client = test_dial(outage.rig.proxy);
    kt_span lost = kt_span_of(outage.lost);
    test_packet reply = test_ask_packet(client, (test_packet){.opcode = TEST_GET, .key = lost});
    ck_assert_int_eq(reply.status, TEST_TEMPORARY_FAILURE);
    assert_contains(reply.value.start, test_format("%s: cannot connect", outage.address));

    test_send_packet(client, (test_packet){.opcode = TEST_GETKQ, .key = lost});
    test_send_packet(client, (test_packet){.opcode = TEST_GETKQ, .key = kt_span_of(outage.live)});
    test_send_packet(client, (test_packet){.opcode = TEST_GETK, .key = lost});
    ck_assert_str_eq(test_receive_packet(client).value.start, "served");
    ck_assert_int_eq(test_receive_packet(client).status, TEST_NOT_FOUND);
    ck_assert_uint_eq(test_stat(outage.rig.proxy, "hidden_errors"), 2);
}

TEST(a_frozen_server_times_out)
{
    test_server *server = test_start_server("");
    test_write("pool.conf", test_format("#: timeout = 50ms\n%s\n", server->address));
    int client = test_dial(test_start_proxy("pool.conf", ""));
    test_freeze_server(server);
    assert_reply(client, "get k\r\n", test_format("SERVER_ERROR %s: ", server->address));
    assert_contains(test_receive_through(client, "\r\n"), "timed out");
    assert_reply(client, "mn\r\n", "MN\r\n");
}

TEST(a_down_server_is_probed_with_no_clients_request)
{
    test_fleet fleet = test_start_fleet(1);
    test_server *server = fleet.servers[0];
    const test_relay *relay = relay_first_server(&fleet);
    test_rig rig = start_rig_on(fleet, EAGER, "");
    test_kill_server(server);
    assert_contains(test_ask(rig.proxy, "get k\r\n"), "SERVER_ERROR");
    test_await_log(rig.proxy, test_format("%s is down", relay->front->address), 1);

    /* A request that was sent to try the server would fail in other words. */
    size_t probes = test_relay_count(relay).accepted;
    for (size_t i = 0; test_relay_count(relay).accepted < probes + 4; i++) {
        require(i < 10000, "the server is not probed");
        test_send(rig.client, store_request("set", "k", "v"));
        assert_contains(test_receive_through(rig.client, "\r\n"), "the server is down");
        kt_sleep(2 * KT_MILLISECOND);
    }

    test_restart_server(server);
    test_await_log(rig.proxy, test_format("%s is up again", relay->front->address), 1);
    ck_assert_uint_eq(test_stat(server, "cmd_set"), 0);
    assert_serves(rig.client, "k");
}

THREADED_TEST(a_replica_serves_meanwhile_and_owed_deletes_wait_for_no_traffic)
{
    test_fleet fleet = test_start_fleet(2);
    const test_server *server = fleet.servers[0];
    const test_relay *relay = relay_first_server(&fleet);
    test_rig rig = start_rig_on(fleet, "#: replicas = 2\n" EAGER, "--threads 2");
    const char *key = key_on(relay->front, 0);
    assert_reply(rig.client, store_request("set", key, "old"), "STORED\r\n");
    cut_off(relay);
    assert_serves(rig.client, key);
    test_await_log(rig.proxy, "is down", 1);
    ck_assert_pstr_eq(test_peek(server, key), "old");

    test_relay_mend(relay);
    await(test_peek(server, key) == NULL);
}

TEST_EACH(a_flush_empties_every_server_unless_it_is_forbidden, 2)
{
    bool forbidden = row == 1;
    test_rig rig = start_rig(2, "", forbidden ? "--no-flush" : "");
    assert_reply(rig.client, "flush_all\r\n",
                 forbidden ? "CLIENT_ERROR flush_all not allowed\r\n" : "OK\r\n");
    assert_reply(rig.client, "flush_all 0 noreply\r\nmn\r\n", "MN\r\n");
    test_packet reply = test_ask_packet(test_dial(rig.proxy), (test_packet){.opcode = TEST_FLUSH});
    ck_assert_int_eq(reply.status != TEST_SUCCESS, forbidden);
    for (size_t i = 0; i < rig.fleet.count; i++)
        ck_assert_uint_eq(test_stat(rig.fleet.servers[i], "cmd_flush"), forbidden ? 0 : 3);
}

TEST(servers_are_reached_over_tls_and_an_unknown_certificate_is_refused)
{
    test_use_tls();
    test_rig rig = start_rig(2, UNWATCHED, "");
    const char *value = filler('v', 200000);
    for (size_t i = 0; i < rig.fleet.count; i++) {
        const char *key = key_on(rig.fleet.servers[i], 0);
        assert_reply(rig.client, store_request("set", key, value), "STORED\r\n");
        assert_reply(rig.client, test_format("get %s\r\n", key), found_reply(key, value));
        ck_assert_uint_eq(test_stat(rig.fleet.servers[i], "curr_items"), 1);
    }
    write_pool("#: tls = yes\n", rig.fleet.servers[0]->address);
    reload_and_await(rig.proxy, "reloaded");
    assert_reply(rig.client, "get k\r\n", "SERVER_ERROR ");
    assert_contains(test_receive_through(rig.client, "\r\n"), "certificate");
}

TEST(the_log_says_when_hints_overflow_and_when_a_sweep_has_ended_the_distrust)
{
    test_fleet fleet = test_start_fleet(2);
    const test_relay *relay = relay_first_server(&fleet);
    const char *address = relay->front->address;
    test_rig rig = start_rig_on(fleet, "#: replicas = 2\n#: hint-memory = 1KiB\n" EAGER, "");
    assert_reply(rig.client, store_request("set", "key0", "old"), "STORED\r\n");
    cut_off(relay);
    assert_lacks(test_proxy_log(rig.proxy), "distrusted");
    for (size_t i = 0; i < 100; i++)
        assert_reply(rig.client, store_request("set", test_format("key%zu", i), "new"),
                     "STORED\r\n");
    test_await_log(rig.proxy, test_format("warning: %s is distrusted", address), 1);

    test_relay_mend(relay);
    test_poll(test_peek(relay->front, "ketama:floor") != NULL, 20 * KT_SECOND, 5 * KT_MILLISECOND,
              "the proxy did not mark the server");
    assert_lacks(test_proxy_log(rig.proxy), "trusted again");
    test_expect(0, "ketama sweep -c pool.conf --apply");
    test_await_log(rig.proxy, test_format("info: %s is trusted again", address), 1);
}
