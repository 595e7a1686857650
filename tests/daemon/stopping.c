/* SIGTERM and SIGINT. */
#include "daemon/rig.h"

#include "base/buffer.h"

static void begin_stopping(const test_server *proxy, int signal)
{
    ck_assert(kill(proxy->process, signal) == 0);
    test_await_log(proxy, "stopping", 1);
}

static bool listens(const test_server *proxy)
{
    int connection = test_connect(proxy);
    return connection >= 0 && close(connection) == 0;
}

THREADED_TEST_EACH(it_stops_listening_and_answers_what_has_arrived, 2)
{
    enum { MORE_THAN_IN_FLIGHT = 400 };
    test_rig rig = start_rig(1, "", row == 0 ? "" : "--threads 3");
    int idle = test_dial(rig.proxy);
    int halfway = test_dial(rig.proxy);
    assert_reply(rig.client, store_request("set", "count", "0"), "STORED\r\n");
    assert_serves(idle, "k");
    assert_reply(halfway, "mn\r\nset k 0 0 4\r\nha", "MN\r\n");
    test_freeze_server(rig.fleet.servers[0]);
    kt_buffer requests = {0};
    kt_buffer_printf(&requests, "mn\r\n");
    for (size_t i = 0; i < MORE_THAN_IN_FLIGHT; i++)
        kt_buffer_printf(&requests, "incr count 1\r\n");
    assert_reply(rig.client, test_keep(requests.data), "MN\r\n");

    begin_stopping(rig.proxy, row == 0 ? SIGTERM : SIGINT);
    test_await_hangup(idle);
    await(!listens(rig.proxy));
    test_thaw_server(rig.fleet.servers[0]);
    assert_reply(halfway, "lf\r\n", "STORED\r\n");
    for (size_t i = 0; i < MORE_THAN_IN_FLIGHT; i++)
        assert_receives(rig.client, test_format("%zu\r\n", i + 1));
    test_await_hangup(rig.client);
    ck_assert_int_eq(test_wait_for_proxy(rig.proxy), 0);
    ck_assert_pstr_eq(test_peek(rig.fleet.servers[0], "k"), "half");
}

/* The reply is more than the client's socket takes, and less than both sockets do. */
TEST(a_client_that_sends_after_the_signal_still_gets_its_replies)
{
    test_rig rig = start_rig(1, "", "");
    const char *value = filler('v', 500000);
    int idle = test_dial(rig.proxy);
    assert_reply(idle, store_request("set", "k", value), "STORED\r\n");
    test_send(rig.client, "get k\r\n");
    await(test_stat(rig.proxy, "get_hits") == 1);
    begin_stopping(rig.proxy, SIGTERM);
    test_await_hangup(idle);
    test_send(rig.client, "mn\r\n");
    assert_receives(rig.client, found_reply("k", value));
    ck_assert_int_eq(test_wait_for_proxy(rig.proxy), 0);
}

/* The first of two replicas is cut off, and holds an old value for "k". */
typedef struct test_debt {
    test_rig rig;
    const test_server *server;
    const test_relay *relay;
} test_debt;

static test_debt run_up_a_debt(void)
{
    test_fleet fleet = test_start_fleet(2);
    test_debt debt = {.server = fleet.servers[0]};
    debt.relay = relay_first_server(&fleet);
    debt.rig = start_rig_on(fleet, "#: replicas = 2\n" LAZY, "");
    assert_reply(debt.rig.client, store_request("set", "k", "old"), "STORED\r\n");
    cut_off(debt.relay);
    assert_serves(debt.rig.client, "k");
    test_await_log(debt.rig.proxy, "is down", 1);
    return debt;
}

TEST(owed_deletes_are_delivered_before_the_exit)
{
    test_debt debt = run_up_a_debt();
    test_relay_mend(debt.relay);
    ck_assert_pstr_eq(test_peek(debt.server, "k"), "old");
    ck_assert_int_eq(test_stop_proxy(debt.rig.proxy), 0);
    ck_assert_ptr_null(test_peek(debt.server, "k"));
    assert_lacks(test_proxy_log(debt.rig.proxy), "stale");
}

TEST(a_reload_that_drops_a_debt_says_what_may_be_stale)
{
    test_debt debt = run_up_a_debt();
    write_pool("", test_server_lines(&debt.rig.fleet, 1, 2, 0));
    test_await_log(debt.rig.proxy,
                   test_format("error: %s missed writes", debt.relay->front->address), 1);
}

TEST(the_log_and_the_client_are_told_why_a_server_is_down_and_that_it_missed_a_flush)
{
    test_debt debt = run_up_a_debt();
    const char *address = debt.relay->front->address;
    assert_contains(logged_after(debt.rig.proxy, " is down: "), "connect");
    test_send(debt.rig.client, "flush_all\r\n");
    assert_contains(test_receive_through(debt.rig.client, "\r\n"),
                    test_format("SERVER_ERROR %s: the server is down: c", address));
    test_await_log(debt.rig.proxy, test_format("error: flush_all failed on %s", address), 1);
    test_relay_mend(debt.relay);
}

/* The request would wait for a minute, and the debt for ever. */
TEST(it_gives_up_on_a_request_and_a_debt_and_says_what_may_be_stale)
{
    setenv("KETAMA_HINT_DIR", "off", 1);
    test_debt debt = run_up_a_debt();
    test_freeze_server(debt.rig.fleet.servers[1]);
    assert_reply(debt.rig.client, "mn\r\nget k\r\n", "MN\r\n");
    begin_stopping(debt.rig.proxy, SIGTERM);
    test_await_hangup(debt.rig.client);
    ck_assert_int_eq(test_wait_for_proxy(debt.rig.proxy), 0);
    assert_contains(logged_after(debt.rig.proxy, test_format("error: %s missed writes",
                                                             debt.relay->front->address)),
                    "stale");
}

TEST(a_debt_that_it_gives_up_on_is_left_for_the_next_client)
{
    test_debt debt = run_up_a_debt();
    ck_assert_int_eq(test_stop_proxy(debt.rig.proxy), 0);
    assert_contains(test_proxy_log(debt.rig.proxy),
                    "the next client on this host will send the deletes");
    assert_lacks(test_proxy_log(debt.rig.proxy), "stale");
    test_relay_mend(debt.relay);
    ck_assert_str_ne(test_get(test_open_file("pool.conf", "z0"), "k"), "old");
}

TEST(a_second_signal_waits_for_no_delivery)
{
    test_debt debt = run_up_a_debt();
    test_relay_mend(debt.relay);
    assert_reply(debt.rig.client, "mn\r\nset k 0 0 4\r\nha", "MN\r\n");
    begin_stopping(debt.rig.proxy, SIGTERM);
    ck_assert_int_eq(test_stop_proxy(debt.rig.proxy), 0);
    ck_assert_pstr_eq(test_peek(debt.server, "k"), "old");
}
