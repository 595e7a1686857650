/* Leases for programs that know nothing of them, through the proxy. */
#include "support/proxy.h"
#include "scene.h"
#include "support/command.h"
#include "support/files.h"
#include "support/relay.h"
#include "support/talk.h"

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#define GET "get " THE_KEY "\r\n"
#define SET "set " THE_KEY " 0 0 1\r\nx\r\n"
#define HIT "VALUE " THE_KEY " 0 1\r\nx\r\nEND\r\n"

static bool answers_soon(int connection)
{
    return poll(&(struct pollfd){connection, POLLIN, 0}, 1, 30) > 0;
}

static const struct {
    setup setup;
    const char *directives;
} stampedes[] = {{PLAIN, ""}, {PLAIN, LEASES LONG_WAIT}, {REPLICAS_IN_HANDOFF, LEASES LONG_WAIT}};

TEST_EACH(sixty_four_stock_clients_behind_two_proxies_make_one_load, KT_COUNT(stampedes))
{
    scene on = start_scene(stampedes[row].setup, stampedes[row].directives);
    const char *first = test_start_proxy("pool.conf", "--threads 2")->address;
    const char *second = test_start_proxy("pool.conf", "")->address;
    long loads = strtol(
        test_expect(0, "/usr/bin/python3 -B \"$TEST_SOURCE_DIR\"/tests/leases/stampede.py %s %s",
                    first, second)
            .out,
        NULL, 10);
    printf("# %s, %s leases: %ld of 64 clients loaded\n", on.name, row == 0 ? "without" : "with",
           loads);
    ck_assert_int_eq(loads == 1, row > 0);
}

TEST_EACH(the_first_get_misses_and_the_others_wait_for_its_set_or_add, SETUPS)
{
    start_scene(row, LEASES LONG_WAIT);
    test_server *proxy = test_start_proxy("pool.conf", "--threads 1");
    int first = test_dial(proxy);
    int text = test_dial(proxy);
    int meta = test_dial(proxy);
    assert_reply(first, GET, "END\r\n");
    test_send(text, GET);
    test_send(meta, "mg " THE_KEY " v\r\n");
    ck_assert(!answers_soon(text) && !answers_soon(meta));
    bool adds = row < HANDOFF_TO && row % 2 == 0;
    assert_reply(first, test_format("%s " THE_KEY " 0 0 1\r\nx\r\n", adds ? "add" : "set"),
                 "STORED\r\n");
    assert_receives(text, HIT);
    assert_receives(meta, "VA 1\r\nx\r\n");
}

/* Returns a connection whose get waits for a lease. */
static int start_waiting(const test_server *proxy)
{
    int connection = test_dial(proxy);
    assert_reply(connection, GET, "END\r\n");
    test_send(connection, GET);
    ck_assert(!answers_soon(connection));
    return connection;
}

TEST_EACH(a_waiting_get_misses_rather_than_see_a_write_that_is_behind_it, 2)
{
    start_scene(PLAIN, LEASES "#: lease-wait = 1h\n");
    test_server *proxy = test_start_proxy("pool.conf", "");
    if (row == 0)
        assert_reply(test_dial(proxy), GET GET SET GET, "END\r\nEND\r\nSTORED\r\n" HIT);
    else
        assert_reply(start_waiting(proxy), "ma " THE_KEY " N0\r\n", "END\r\nHD\r\n");
}

/* As the threads of a Java client send them. */
TEST(but_a_set_that_comes_later_on_its_connection_is_what_it_waits_for)
{
    scene on = start_scene(PLAIN, LEASES "#: lease-wait = 1h\n");
    int connection = start_waiting(test_start_proxy("pool.conf", ""));
    eventually(test_stat(on.fleet.servers[0], "cmd_get") > 10);
    assert_reply(connection, SET, HIT "STORED\r\n");
}

TEST(a_write_of_another_key_ends_no_wait)
{
    start_scene(PLAIN, LEASES LONG_WAIT);
    test_server *proxy = test_start_proxy("pool.conf", "");
    int connection = start_waiting(proxy);
    test_send(connection, "delete other\r\n");
    ck_assert(!answers_soon(connection));
    assert_reply(test_dial(proxy), SET, "STORED\r\n");
    assert_receives(connection, HIT "NOT_FOUND\r\n");
}

TEST(a_client_that_has_ended_its_requests_still_waits)
{
    start_scene(PLAIN, LEASES LONG_WAIT);
    test_server *proxy = test_start_proxy("pool.conf", "");
    int connection = start_waiting(proxy);
    shutdown(connection, SHUT_WR);
    ck_assert(!answers_soon(connection));
    assert_reply(test_dial(proxy), SET, "STORED\r\n");
    assert_receives(connection, HIT);
    test_await_hangup(connection);
}

static bool is_polled(const test_server *server)
{
    uint64_t gets = test_stat(server, "cmd_get");
    kt_sleep(100 * KT_MILLISECOND);
    return test_stat(server, "cmd_get") > gets;
}

TEST(a_wait_ends_when_its_connection_is_reset)
{
    scene on = start_scene(PLAIN, LEASES "#: lease-wait = 1h\n");
    int connection = start_waiting(test_start_proxy("pool.conf", ""));
    eventually(is_polled(on.fleet.servers[0]));
    setsockopt(connection, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger));
    close(connection);
    eventually(!is_polled(on.fleet.servers[0]));
}

TEST(a_wait_ends_when_the_proxy_stops)
{
    start_scene(PLAIN, LEASES "#: lease-wait = 1h\n");
    test_server *proxy = test_start_proxy("pool.conf", "");
    int connection = start_waiting(proxy);
    ck_assert_int_eq(test_stop_proxy(proxy), 0);
    assert_receives(connection, "END\r\n");
    test_await_hangup(connection);
}

/* Together the copies are twice the budget. Each fits in a socket's buffer. */
TEST(a_crowd_that_waits_for_a_value_is_served_within_the_memory_budget)
{
    enum { CLIENTS = 500, SIZE = 64 << 10 };
    start_scene(PLAIN, LEASES LONG_WAIT);
    test_server *proxy = test_start_proxy("pool.conf", "--max-buffered 16MiB");
    int loader = test_dial(proxy);
    assert_reply(loader, GET, "END\r\n");
    int crowd[CLIENTS];
    for (size_t i = 0; i < CLIENTS; i++)
        assert_reply(crowd[i] = test_dial(proxy), "mn\r\n" GET, "MN\r\n");
    ck_assert(!answers_soon(crowd[CLIENTS - 1]));
    assert_reply(loader, test_format("set " THE_KEY " 0 0 %d\r\n%0*d\r\n", SIZE, SIZE, 0),
                 "STORED\r\n");
    for (size_t i = 0; i < CLIENTS; i++)
        assert_receives(crowd[i], "VALUE ");
}

TEST(a_key_that_is_never_set_costs_one_wait_however_many_a_get_has)
{
    enum { KEYS = 1000 };
    start_scene(PLAIN, LEASES "#: lease-wait = 300ms\n");
    test_server *metrics = test_reserve_server();
    int connection =
        test_dial(test_start_proxy("pool.conf", test_format("--metrics %s", metrics->address)));
    const char *get = "get";
    for (size_t i = 0; i < KEYS; i++)
        get = test_format("%s k%zu", get, i);
    get = test_format("%s\r\n", get);
    assert_reply(connection, get, "END\r\n");
    for (int round = 0; round < 2; round++) {
        kt_time began = kt_now();
        assert_reply(connection, get, "END\r\n");
        kt_time waited = kt_now() - began;
        require(waited >= 300 * KT_MILLISECOND && waited < 6 * 300 * KT_MILLISECOND, "%ld ms",
                (long)(waited / KT_MILLISECOND));
    }
    const char *page = test_expect(0, "curl -s %s/metrics", metrics->address).out;
    assert_contains(page, "\nketama_leases_total 1000\n");
    assert_lacks(page, "\nketama_lease_timeouts_total 0\n");
}

/* The rival would be waiting for the lease that this get has won. */
TEST(a_get_of_many_keys_that_holds_a_lease_waits_only_for_older_ones)
{
    test_fleet fleet = test_start_fleet(2);
    test_server *slow = fleet.servers[1];
    test_relay *relay = test_start_relay(slow);
    fleet.servers[1] = relay->front;
    ketama_client *client = test_open_client(LEASES "#: lease-wait = 1h\n#: timeout = 20s\n",
                                             test_server_lines(&fleet, 0, 2, 0));
    const char *won = test_key_on(client, fleet.servers[0], 0);
    const char *lost = test_key_on(client, relay->front, 0);
    const char *get = test_format("get %s %s\r\n", won, lost);
    int connection = test_dial(test_start_proxy("pool.conf", ""));
    assert_reply(connection, test_format("touch %s 0\r\n", lost), "NOT_FOUND\r\n");
    uint64_t gets = test_stat(slow, "cmd_get");
    test_relay_stall_once(relay, KT_NEVER);
    test_send(connection, get);
    eventually(test_stat(slow, "cmd_get") > gets);
    test_ask(slow, test_format("mg %s N60\r\n", lost));
    test_relay_release(relay);
    assert_receives(connection, "END\r\n");

    test_delete(client, won);
    test_send(connection, get);
    ck_assert(!answers_soon(connection));
    test_set(client, lost, "x");
    assert_receives(connection, test_format("VALUE %s 0 1\r\nx\r\nEND\r\n", lost));
}

TEST(a_route_limits_leases_to_its_prefix)
{
    scene on = start_scene(ROUTES, LEASES LONG_WAIT);
    int connection = test_dial(test_start_proxy("pool.conf", ""));
    assert_reply(connection, "get plain\r\nget plain\r\n" GET, "END\r\nEND\r\nEND\r\n");
    ck_assert_uint_eq(count_placeholders(&on, "plain"), 0);
    ck_assert_uint_eq(count_placeholders(&on, THE_KEY), 1);
}

static const char *const exchanges[][2] = {
    {"mg k\r\n", "EN\r\n"},
    {"mg k s v T0\r\n", "EN\r\n"},
    {"gat 0 k\r\n", "END\r\n"},
    {"gets k\r\n", "END\r\n"},
    {"incr k 1\r\n", "NOT_FOUND\r\n"},
    {"ma k\r\n", "NF\r\n"},
    {"ma k N0 J4 v\r\n", "VA 1\r\n4\r\n"},
    {"ms k 1 ME\r\nx\r\n", "HD\r\n"},
    {"ms k 1 MA\r\nx\r\n", "NS\r\n"},
    {"cas k 0 0 1 99\r\nx\r\n", "NOT_FOUND\r\n"},
    {"md k\r\n", "NF\r\n"},
    {"delete k\r\n", "NOT_FOUND\r\n"},
};

TEST(no_client_sees_a_placeholder)
{
    scene on = start_scene(PLAIN, LEASES "#: lease-wait = 1ms\n");
    int connection = test_dial(test_start_proxy("pool.conf", ""));
    for (size_t i = 0; i < KT_COUNT(exchanges); i++) {
        test_ask(on.fleet.servers[0], "md k\r\nmg k N60\r\n");
        assert_reply(connection, exchanges[i][0], exchanges[i][1]);
    }
    test_send(connection, "mg k v N30\r\n");
    assert_contains(test_receive_through(connection, "\r\n"), "leases");
}

TEST_EACH(gets_share_a_request_but_never_one_from_before_a_write, 2)
{
    enum { CLIENTS = 32 };
    test_server *server = test_start_server("");
    test_relay *relay = test_start_relay(server);
    test_write("pool.conf", test_format(LEASES "#: timeout = 20s\n%s\n", relay->front->address));
    test_server *proxy = test_start_proxy("pool.conf", row == 0 ? "--threads 1" : "--threads 3");
    int early = test_dial(proxy);
    assert_reply(early, "set " THE_KEY " 0 0 3\r\nold\r\n", "STORED\r\n");
    test_relay_stall_once(relay, KT_NEVER);
    test_send(early, GET);
    eventually(test_stat(server, "cmd_get") == 1);

    test_ask(server, "set " THE_KEY " 0 0 1\r\nx\r\n"); /* by a client that the proxy cannot see */
    int late[CLIENTS];
    for (size_t i = 0; i < CLIENTS; i++) {
        late[i] = test_dial(proxy);
        assert_reply(late[i], "mn\r\n" GET, "MN\r\n");
    }
    ck_assert(!answers_soon(late[0]));
    test_relay_release(relay);
    assert_receives(early, "VALUE " THE_KEY " 0 3\r\nold\r\nEND\r\n");
    for (size_t i = 0; i < CLIENTS; i++)
        assert_receives(late[i], HIT);
    ck_assert_uint_eq(test_stat(server, "cmd_get"), 2);
}

TEST(gets_that_would_share_a_failed_request_each_fail)
{
    scene on = start_scene(PLAIN, LEASES "#: timeout = 100ms\n");
    int connection = test_dial(test_start_proxy("pool.conf", ""));
    test_freeze_server(on.fleet.servers[0]);
    test_send(connection, "mg k v\r\nmg k v\r\nmg k v\r\n");
    for (int i = 0; i < 3; i++)
        assert_contains(test_receive_through(connection, "\r\n"), "SERVER_ERROR");
}
