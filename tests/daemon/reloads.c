/* Following the pool file. */
#include "daemon/rig.h"

static void use_servers(const test_rig *rig, const char *directives, size_t first, size_t end)
{
    write_pool(directives, test_server_lines(&rig->fleet, first, end, 0));
}

TEST(the_proxy_follows_the_file_by_itself_and_logs_what_moved)
{
    static const char watched[] = "#: reload-interval = 10ms\n";
    test_rig rig = start_rig(3, watched, "");
    const test_server *leaver = rig.fleet.servers[2];
    const char *key = key_on(leaver, 0);
    assert_contains(logged_after(rig.proxy, "info: loaded"), pool_fingerprint());
    test_expect(0, "cp pool.conf old.conf");

    use_servers(&rig, watched, 0, 2);
    const char *line = logged_after(rig.proxy, "info: reloaded");
    double moved =
        test_json_number(test_json(test_run("ketama diff --json old.conf pool.conf").out), "moved");
    assert_contains(line, pool_fingerprint());
    assert_contains(line, test_format("%.2f%% of keys move", 100 * moved));
    assert_contains(line, test_format("removed %s", leaver->address));
    assert_serves(rig.client, key);
    ck_assert_ptr_null(test_peek(leaver, key));

    use_servers(&rig, watched, 0, 3);
    test_await_log(rig.proxy, test_format("added %s", leaver->address), 1);
    assert_serves(rig.client, key);
    ck_assert_pstr_eq(test_peek(leaver, key), "served");
}

TEST(a_bad_file_is_logged_and_the_last_good_one_stays)
{
    test_rig rig = start_rig(2, UNWATCHED, "");
    const char *fingerprint = pool_fingerprint();
    test_replace("pool.conf", "#: timeuot = 1s\n");
    reload_and_await(rig.proxy, "pool.conf:1: unknown directive \"timeuot\"");
    ck_assert(unlink("pool.conf") == 0);
    reload_and_await(rig.proxy, "pool.conf: No such file");
    assert_serves(rig.client, "k");
    assert_contains(test_ask(rig.proxy, "stats pool\r\n"), fingerprint);

    use_servers(&rig, UNWATCHED, 0, 1);
    reload_and_await(rig.proxy, pool_fingerprint());
    assert_lacks(test_ask(rig.proxy, "stats pool\r\n"), "reload_error");
}

TEST(a_request_in_flight_is_answered_by_a_server_that_has_left)
{
    test_fleet fleet = test_start_fleet(2);
    const test_relay *relay = relay_first_server(&fleet);
    test_rig rig = start_rig_on(fleet, UNWATCHED, "");
    const char *key = key_on(relay->front, 0);
    assert_serves(rig.client, key);
    test_relay_hold(relay);
    test_send(rig.client, test_format("get %s\r\n", key));
    await(test_relay_count(relay).waiting == 1);

    use_servers(&rig, UNWATCHED, 1, 2);
    reload_and_await(rig.proxy, "reloaded");
    assert_serves(test_dial(rig.proxy), "another");
    test_relay_release(relay);
    assert_receives(rig.client, found_reply(key, "served"));
    await(test_relay_count(relay).open == 0);
}

enum { CLIENTS = 6, BATCH = 20, RELOADS = 8 };

static const char *key_of(size_t round, size_t client, size_t index)
{
    return test_format("key:%zu:%zu:%zu", round, client, index);
}

static void send_batches(const int *clients, size_t round)
{
    for (size_t i = 0; i < (size_t)CLIENTS * BATCH; i++) {
        const char *key = key_of(round, i % CLIENTS, i / CLIENTS);
        test_send(clients[i % CLIENTS],
                  test_format("%sget %s\r\n", store_request("set", key, key), key));
    }
}

/* A key may move between its set and its get. */
static void receive_batches(const int *clients, size_t round)
{
    for (size_t i = 0; i < (size_t)CLIENTS * BATCH; i++) {
        const char *key = key_of(round, i % CLIENTS, i / CLIENTS);
        assert_receives(clients[i % CLIENTS], "STORED\r\n");
        const char *reply = test_receive_through(clients[i % CLIENTS], "END\r\n");
        require(strcmp(reply, "END\r\n") == 0 || strcmp(reply, found_reply(key, key)) == 0,
                "the get of %s gave %s", key, reply);
    }
}

THREADED_TEST_EACH(reloads_under_traffic_drop_no_connection_and_fail_no_request, 2)
{
    test_rig rig = start_rig(3, UNWATCHED, row == 0 ? "" : "--threads 3");
    int clients[CLIENTS];
    for (size_t i = 0; i < CLIENTS; i++)
        clients[i] = test_dial(rig.proxy);
    for (size_t round = 0; round < RELOADS; round++) {
        use_servers(&rig, UNWATCHED, round % 2, 2 + round % 2);
        send_batches(clients, 2 * round);
        ck_assert(kill(rig.proxy->process, SIGHUP) == 0);
        send_batches(clients, 2 * round + 1);
        receive_batches(clients, 2 * round);
        receive_batches(clients, 2 * round + 1);
        test_await_log(rig.proxy, "reloaded", round + 1);
    }
    ck_assert_uint_eq(test_stat(rig.proxy, "server_errors"), 0);
    uint64_t stored = 0;
    for (size_t i = 0; i < rig.fleet.count; i++)
        stored += test_stat(rig.fleet.servers[i], "curr_items");
    ck_assert_uint_eq(stored, (uint64_t)2 * RELOADS * CLIENTS * BATCH);
}

TEST(the_log_warns_of_slips_in_every_file_at_the_start_and_after_a_reload)
{
    test_fleet fleet = test_start_fleet(1);
    const char *server = test_server_lines(&fleet, 0, 1, 0);
    test_write("routed.conf", test_format("# dialect: dalli\n%s", server));
    test_rig rig = start_rig_on(fleet, UNWATCHED "#: route = s: routed.conf\n", "");
    assert_contains(logged_after(rig.proxy, "warning: "), "routed.conf:1: this comment looks like");

    test_write("next.conf", test_format("#: namespace = 'b:'\n%s", server));
    write_pool(UNWATCHED "#: handoff-to = next.conf\n", server);
    reload_and_await(rig.proxy, "next.conf:1: the namespace is 'b:'");
    assert_serves(rig.client, "k");
}

TEST(a_file_full_of_slips_does_not_fill_the_log)
{
    test_rig rig = start_rig(1, UNWATCHED, "");
    test_expect(0, "seq -f 'absent/%%g.sock:1' 500 | sed \"s|^|$PWD/|\" >>pool.conf");
    reload_and_await(rig.proxy, "490 more warnings; run `ketama check` to see them all");
}

TEST(the_log_of_a_failed_reload_hides_a_password)
{
    test_rig rig = start_rig(1, UNWATCHED, "");
    test_replace("pool.conf", "memcached://u:made up@a.invalid\n");
    reload_and_await(rig.proxy, "\"memcached://u:***\": a password does not belong");
}
