/* Each limit, from both sides. */
#include "daemon/rig.h"

#include "support/packet.h"

#include <stdlib.h>
#include <sys/resource.h>

enum { KIB = 1 << 10, MIB = 1 << 20 };

#define TOO_LARGE "SERVER_ERROR object too large for cache\r\n"

static const struct {
    const char *start;
    const char *reply;
    size_t limit;
} lines[] = {
    {"delete k", "NOT_FOUND\r\n", (size_t)8 * KIB},
    {"get k", "END\r\n", (size_t)4 * MIB},
    {"gats 9 k", "END\r\n", (size_t)4 * MIB},
};

TEST_EACH(a_line_that_is_too_long_closes_its_connection, KT_COUNT(lines))
{
    test_rig rig = start_rig(1, "", "");
    const char *blanks = filler(' ', lines[row].limit - strlen(lines[row].start) - 2);
    assert_reply(rig.client, test_format("%s%s\r\n", lines[row].start, blanks), lines[row].reply);
    assert_reply(rig.client, test_format("%s%s   ", lines[row].start, blanks),
                 "CLIENT_ERROR line too long\r\n");
    test_await_hangup(rig.client);
    assert_serves(test_dial(rig.proxy), "k");
    test_await_log(rig.proxy, "past a limit: 1", 1);
}

TEST(a_get_has_up_to_100000_keys)
{
    test_rig rig = start_rig(1, "", "");
    kt_buffer keys = {0};
    for (size_t i = 1; i < 100000; i++)
        kt_buffer_printf(&keys, " %zu", i);
    const char *others = test_keep(keys.data);
    assert_reply(rig.client, test_format("get%s k k\r\n", others),
                 "SERVER_ERROR out of memory writing get response\r\n");
    ck_assert_uint_eq(test_stat(rig.fleet.servers[0], "cmd_get"), 0);
    assert_serves(rig.client, "k");
    assert_reply(rig.client, test_format("get%s k\r\n", others), found_reply("k", "served"));
}

/* The proxy's limit, and then the server's own. */
static const struct {
    const char *directive;
    size_t fitting;
    size_t too_large;
} sizes[] = {{"#: max-value-size = 1KiB\n", KIB, KIB + 1},
             {"#: max-value-size = 2MiB\n", MIB - KIB, MIB + 1}};

TEST_EACH(a_value_that_is_too_large_is_refused_and_a_set_deletes_the_old_one, KT_COUNT(sizes))
{
    test_rig rig = start_rig(1, sizes[row].directive, "");
    const char *large = filler('v', sizes[row].too_large);
    assert_reply(rig.client, store_request("set", "k", filler('v', sizes[row].fitting)),
                 "STORED\r\n");
    assert_serves(rig.client, "k");
    assert_reply(rig.client, store_request("append", "k", large), TOO_LARGE);
    assert_reply(rig.client, "get k\r\n", found_reply("k", "served"));
    assert_reply(rig.client, store_request("set", "k", large), TOO_LARGE);
    assert_reply(rig.client, "get k\r\n", "END\r\n");

    test_packet set = {.opcode = TEST_SET,
                       .extras = test_store_extras(0, 0),
                       .key = kt_span_of("k"),
                       .value = kt_span_of(large)};
    ck_assert_int_eq(test_ask_packet(test_dial(rig.proxy), set).status, TEST_TOO_LARGE);
    test_await_log(rig.proxy, "warning: values refused as too large: ", 1);
}

TEST(a_refused_value_takes_no_memory)
{
    test_rig rig = start_rig(1, "#: max-value-size = 1KiB\n", "");
    test_send(rig.client, "set k 0 0 1000000000\r\n");
    test_send(rig.client, filler('v', (size_t)4 * MIB));
    await(test_stat(rig.proxy, "bytes_read") > (size_t)4 * MIB);
    ck_assert_uint_lt(test_stat(rig.proxy, "buffered_bytes"), (size_t)16 * KIB);
    close(rig.client);
}

/* `limit` counts the rig's own client. */
static void assert_takes_clients(const test_rig *rig, uint64_t limit)
{
    int last = rig->client;
    for (uint64_t i = 1; i < limit; i++) {
        last = test_dial(rig->proxy);
        assert_reply(last, "mn\r\n", "MN\r\n");
    }
    int refused = test_dial(rig->proxy);
    assert_receives(refused, "ERROR Too many open connections\r\n");
    test_await_hangup(refused);
    test_await_log(rig->proxy, "warning: connections refused at --max-clients", 1);
    assert_serves(rig->client, "k");

    test_send(last, "quit\r\n");
    test_await_hangup(last);
    assert_serves(test_dial(rig->proxy), "k");
}

THREADED_TEST(a_client_past_the_limit_is_told_so_until_another_leaves)
{
    test_rig rig = start_rig(1, "", "--max-clients 5 --threads 2");
    assert_takes_clients(&rig, 5);
}

TEST(a_low_ulimit_lowers_the_limit_and_leaves_room_for_the_servers)
{
    test_fleet fleet = test_start_fleet(1);
    ck_assert(setrlimit(RLIMIT_NOFILE, &(struct rlimit){128, 128}) == 0);
    test_rig rig = start_rig_on(fleet, "", "");
    const char *line = logged_after(rig.proxy, "lowering --max-clients to ");
    assert_contains(line, "from 20000, since ulimit -n is 128");
    assert_takes_clients(&rig, strtoull(line, NULL, 10));
}

enum { MOST_OF_THE_BUDGET = 600 * KIB };

TEST(a_client_that_stalls_with_the_most_makes_way)
{
    test_rig rig = start_rig(1, "", "--max-buffered 1MiB");
    int modest = test_dial(rig.proxy);
    int hog = test_dial(rig.proxy);
    assert_reply(modest, "mn\r\nset small 0 0 4\r\nha", "MN\r\n");
    test_send(hog, test_format("set hog 0 0 %d\r\n%s", MOST_OF_THE_BUDGET + 1,
                               filler('v', MOST_OF_THE_BUDGET)));
    await(test_stat(rig.proxy, "buffered_bytes") > MOST_OF_THE_BUDGET);
    kt_sleep(150 * KT_MILLISECOND); /* by which time they have stalled */

    assert_reply(rig.client, store_request("set", "k", filler('v', MOST_OF_THE_BUDGET)),
                 "STORED\r\n");
    test_await_hangup(hog);
    assert_reply(modest, "lf\r\n", "STORED\r\n");
    test_await_log(rig.proxy, "warning: stalled connections closed at --max-buffered: 1", 1);
}

TEST(a_value_takes_memory_only_as_it_arrives)
{
    test_rig rig = start_rig(1, "", "--max-buffered 1MiB");
    const char *large = filler('v', MOST_OF_THE_BUDGET);
    int late = test_dial(rig.proxy);
    assert_reply(late, test_format("mn\r\nset late 0 0 %d\r\n", MOST_OF_THE_BUDGET), "MN\r\n");
    ck_assert_uint_lt(test_stat(rig.proxy, "buffered_bytes"), (uint64_t)10 * KIB);
    assert_reply(rig.client, store_request("set", "k", large), "STORED\r\n");
    assert_reply(late, test_format("%s\r\n", large), "STORED\r\n");
}

TEST(a_get_of_more_than_the_budget_misses_nothing_if_its_client_reads)
{
    enum { KEYS = 40 };
    test_rig rig = start_rig(1, "", "--max-buffered 8MiB");
    const char *value = filler('v', MOST_OF_THE_BUDGET);
    assert_reply(rig.client, store_request("set", "k", value), "STORED\r\n");
    test_send(rig.client, "get");
    for (size_t i = 0; i < KEYS; i++)
        test_send(rig.client, " k");
    test_send(rig.client, "\r\n");
    const char *hit = test_format("VALUE k 0 %d\r\n%s\r\n", MOST_OF_THE_BUDGET, value);
    for (size_t i = 0; i < KEYS; i++)
        assert_receives(rig.client, hit);
    assert_receives(rig.client, "END\r\n");
}

TEST(a_store_is_refused_if_memory_is_short_and_nobody_has_stalled)
{
    test_fleet fleet = test_start_fleet(2);
    const test_relay *relay = relay_first_server(&fleet);
    test_rig rig = start_rig_on(fleet, "", "--max-buffered 1MiB");
    const char *large = filler('v', MOST_OF_THE_BUDGET);
    const char *key = key_on(fleet.servers[1], 0);
    test_relay_hold(relay);
    test_send(rig.client, store_request("set", key_on(relay->front, 0), large));
    await(test_relay_count(relay).waiting == 1);

    int other = test_dial(rig.proxy);
    assert_reply(other, store_request("set", key, large),
                 "SERVER_ERROR out of memory storing object\r\n");
    assert_serves(other, key);
    test_relay_release(relay);
    assert_receives(rig.client, "STORED\r\n");
    assert_reply(other, store_request("set", key, large), "STORED\r\n");
}

/* The first request waits for a frozen server, so the others' replies wait behind it. */
TEST(a_connection_has_up_to_128_requests_in_flight)
{
    enum { SETS = 600 };
    test_rig rig = start_rig(2, "", "");
    const test_server *awake = rig.fleet.servers[1];
    const char *key = key_on(awake, 0);
    for (size_t i = 0; i < 4; i++)
        assert_serves(rig.client, key); /* from which the proxy expects small values */
    test_freeze_server(rig.fleet.servers[0]);
    test_send(rig.client, test_format("get %s\r\n", key_on(rig.fleet.servers[0], 0)));
    for (size_t i = 0; i < SETS; i++)
        test_send(rig.client, test_format("touch %s 0\r\n", key));
    await(test_stat(awake, "cmd_touch") >= 127);
    assert_serves(test_dial(rig.proxy), key);
    ck_assert_uint_eq(test_stat(awake, "cmd_touch"), 127);

    test_thaw_server(rig.fleet.servers[0]);
    assert_receives(rig.client, "END\r\n");
    for (size_t i = 0; i < SETS; i++)
        assert_receives(rig.client, "TOUCHED\r\n");
}

TEST(an_idle_connection_holds_no_buffer_and_outlasts_the_servers_idle_timeout)
{
    test_rig rig = start_rig(1, "#: idle-timeout = 10ms\n", "");
    uint64_t at_rest = test_stat(rig.proxy, "buffered_bytes");
    const char *value = filler('v', (size_t)100 * KIB);
    assert_reply(rig.client, store_request("set", "k", value), "STORED\r\n");
    for (size_t i = 0; i < 10; i++)
        assert_reply(test_dial(rig.proxy), "get k\r\n", found_reply("k", value));
    ck_assert_uint_eq(test_stat(rig.proxy, "buffered_bytes"), at_rest);
    kt_sleep(50 * KT_MILLISECOND);
    assert_serves(rig.client, "k");
}
