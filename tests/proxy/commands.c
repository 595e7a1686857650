/* The commands that concern no key, and how a connection ends. */
#include "setups.h"
#include "support/command.h"
#include "support/packet.h"
#include "support/talk.h"

#include <stdlib.h>
#include <sys/socket.h>

static uint64_t sum_of(const test_fleet *fleet, size_t first, const char *name)
{
    uint64_t sum = 0;
    for (size_t i = first; i < fleet->count; i++)
        sum += test_stat(fleet->servers[i], name);
    return sum;
}

static void put_on_each(const test_fleet *fleet)
{
    for (size_t i = 0; i < fleet->count; i++)
        ck_assert_str_eq(test_ask(fleet->servers[i], "set foreign 0 0 1\r\nx\r\n"), "STORED\r\n");
}

static size_t count_holders(const test_fleet *fleet)
{
    size_t count = 0;
    for (size_t i = 0; i < fleet->count; i++)
        count += test_peek(fleet->servers[i], "foreign") != NULL;
    return count;
}

static const setup_id flushed_pools[] = {NAMESPACE, ROUTES, HANDOFF_TO, HANDOFF_FROM};

TEST_EACH(flush_all_reaches_every_server_and_other_applications_keys, KT_COUNT(flushed_pools))
{
    proxy_scene scene = start_scene(flushed_pools[row], "");
    put_on_each(&scene.fleet);
    assert_reply(test_dial(scene.proxy), "flush_all\r\n", "OK\r\n");
    ck_assert_uint_eq(count_holders(&scene.fleet), 0);

    put_on_each(&scene.fleet);
    test_packet reply =
        test_ask_packet(test_dial(scene.proxy), (test_packet){.opcode = TEST_FLUSH});
    ck_assert_int_eq(reply.status, TEST_SUCCESS);
    ck_assert_uint_eq(count_holders(&scene.fleet), 0);
}

TEST(flush_all_passes_its_delay_on)
{
    proxy_scene scene = start_scene(PLAIN, "");
    put_on_each(&scene.fleet);
    int connection = test_dial(scene.proxy);
    assert_reply(connection, "flush_all 1000\r\n", "OK\r\n");
    assert_reply(connection, test_format("flush_all %ld\r\n", (long)time(NULL) + 1000), "OK\r\n");
    test_packet flush = {TEST_FLUSH, .extras = test_expiry_extras(1000)};
    ck_assert_int_eq(test_ask_packet(test_dial(scene.proxy), flush).status, TEST_SUCCESS);

    ck_assert_uint_eq(count_holders(&scene.fleet), scene.fleet.count);
    for (size_t i = 0; i < scene.fleet.count; i++) {
        ck_assert_uint_eq(test_stat(scene.fleet.servers[i], "cmd_flush"), 3);
        const char *settings = test_ask(scene.fleet.servers[i], "stats settings\r\n");
        long oldest = strtol(strstr(settings, "STAT oldest ") + strlen("STAT oldest "), NULL, 10);
        ck_assert_int_ge(oldest, 1000);
        ck_assert_int_le(oldest, 1000 + (long)test_stat(scene.fleet.servers[i], "uptime") + 100);
    }
}

TEST(flush_all_fails_if_any_server_does)
{
    proxy_scene scene = start_scene(REPLICAS, "");
    test_kill_server(scene.fleet.servers[1]);
    const char *reply = test_ask(scene.proxy, "flush_all\r\n");
    assert_contains(reply, "SERVER_ERROR ");
    assert_contains(reply, scene.fleet.servers[1]->address);
    ck_assert_int_eq(
        test_ask_packet(test_dial(scene.proxy), (test_packet){.opcode = TEST_FLUSHQ}).status,
        TEST_TEMPORARY_FAILURE);
}

TEST(no_flush_forbids_it_as_memcached_would)
{
    proxy_scene scene = start_scene(PLAIN, "--no-flush");
    const test_server *reference = test_start_server("-F");
    put_on_each(&scene.fleet);
    const char *request = "flush_all\r\nflush_all 0 noreply\r\nflush_all 10\r\n";
    ck_assert_str_eq(test_ask(scene.proxy, request), test_ask(reference, request));
    test_packet flush = {.opcode = TEST_FLUSHQ};
    ck_assert_int_eq(test_ask_packet(test_dial(scene.proxy), flush).status,
                     test_ask_packet(test_dial(reference), flush).status);
    ck_assert_uint_eq(sum_of(&scene.fleet, 0, "cmd_flush"), 0);
}

TEST(version_names_the_memcached_that_is_followed_and_ketama)
{
    proxy_scene scene = start_scene(PLAIN, "");
    const char *version = test_format("1.6.18-ketama-%s", PACKAGE_VERSION);
    ck_assert_str_eq(test_ask(scene.proxy, "version\r\n"), test_format("VERSION %s\r\n", version));
    ck_assert_str_eq(
        test_ask_packet(test_dial(scene.proxy), (test_packet){.opcode = TEST_VERSION}).value.start,
        version);
    assert_contains(test_ask(scene.proxy, "stats \r\n"),
                    test_format("STAT version %s\r\n", version));
}

static const setup_id summed_pools[] = {PLAIN, ROUTES, HANDOFF_FROM};

TEST_EACH(stats_sums_what_the_servers_that_answer_hold, KT_COUNT(summed_pools))
{
    static const char *const sums[] = {"curr_items", "total_items", "bytes", "evictions",
                                       "limit_maxbytes"};
    proxy_scene scene = start_scene(summed_pools[row], "");
    put_on_each(&scene.fleet);
    /* A server of 2 MiB has to evict. */
    scene.fleet.servers[1]->options = "-m 2 -I 1m";
    test_restart_server(scene.fleet.servers[1]);
    for (size_t i = 0; test_stat(scene.fleet.servers[1], "evictions") == 0; i++) {
        ck_assert_uint_lt(i, 1000);
        test_ask(scene.fleet.servers[1],
                 test_format("set filler:%zu 0 0 100000\r\n%0100000d\r\n", i, 0));
    }

    for (size_t dead = 0; dead < 2; dead++) {
        for (size_t i = 0; i < KT_COUNT(sums); i++)
            ck_assert_uint_eq(test_stat(scene.proxy, sums[i]), sum_of(&scene.fleet, dead, sums[i]));
        test_kill_server(scene.fleet.servers[0]);
    }
}

TEST(stats_counts_the_proxys_own_commands_until_they_are_reset)
{
    proxy_scene scene = start_scene(REPLICAS, "");
    put_on_each(&scene.fleet);
    int connection = test_dial(scene.proxy);
    assert_reply(connection, "set a 0 0 1\r\nx\r\nget a b c\r\n",
                 "STORED\r\nVALUE a 0 1\r\nx\r\nEND\r\n");
    ck_assert_uint_eq(test_stat(scene.proxy, "pid"), (uint64_t)scene.proxy->process);
    ck_assert_uint_eq(test_stat(scene.proxy, "cmd_set"), 1);
    ck_assert_uint_eq(test_stat(scene.proxy, "cmd_get"), 3);
    ck_assert_uint_eq(test_stat(scene.proxy, "get_hits"), 1);
    ck_assert_uint_eq(test_stat(scene.proxy, "get_misses"), 2);
    uint64_t connections = test_stat(scene.proxy, "total_connections");
    ck_assert_uint_eq(test_stat(scene.proxy, "total_connections"), connections + 1);
    ck_assert_uint_ge(test_stat(scene.proxy, "curr_connections"), 2);

    assert_reply(connection, "stats reset\r\n", "RESET\r\n");
    ck_assert_uint_eq(test_stat(scene.proxy, "cmd_get"), 0);
    ck_assert_uint_eq(sum_of(&scene.fleet, 0, "cmd_set"), scene.fleet.count + 2);
}

/* The packets of a binary `stats`, as the lines of a text one. */
static const char *ask_binary_stats(const test_server *proxy, const char *group)
{
    int connection = test_dial(proxy);
    test_packet reply = test_ask_packet(
        connection, (test_packet){TEST_STAT, .opaque = 7, .key = kt_span_of(group)});
    const char *lines = "";
    for (;; reply = test_receive_packet(connection)) {
        ck_assert(reply.opcode == TEST_STAT && reply.status == TEST_SUCCESS && reply.opaque == 7);
        if (reply.key.length == 0)
            return test_format("%sEND\r\n", lines);
        lines = test_format("%sSTAT %.*s %s\r\n", lines, (int)reply.key.length, reply.key.start,
                            reply.value.start);
    }
}

TEST(stats_settings_and_pool_describe_the_proxy)
{
    proxy_scene scene = start_scene(ROUTES, "--max-clients 77 --threads 2");
    const char *settings = test_ask(scene.proxy, "stats settings\r\n");
    assert_contains(settings, "STAT maxconns 77\r\n");
    assert_contains(settings, "STAT num_threads 2\r\n");
    ck_assert_str_eq(ask_binary_stats(scene.proxy, "settings"), settings);
    assert_contains(ask_binary_stats(scene.proxy, ""), "STAT curr_items 0\r\n");

    const json_t *check = test_json(test_expect(0, "ketama check -c pool.conf --json").out);
    const char *views[] = {test_ask(scene.proxy, "stats pool\r\n"),
                           ask_binary_stats(scene.proxy, "pool")};
    for (size_t view = 0; view < KT_COUNT(views); view++) {
        assert_contains(views[view], json_string_value(json_object_get(check, "fingerprint")));
        for (size_t i = 0; i < scene.fleet.count; i++)
            assert_contains(views[view], scene.fleet.servers[i]->address);
    }
}

TEST(stats_of_a_servers_insides_are_empty)
{
    static const char *const groups[] = {"items", "slabs", "sizes", "cachedump 1 0", "detail dump"};
    proxy_scene scene = start_scene(PLAIN, "");
    put_on_each(&scene.fleet);
    for (size_t i = 0; i < KT_COUNT(groups); i++)
        ck_assert_str_eq(test_ask(scene.proxy, test_format("stats %s\r\n", groups[i])), "END\r\n");
    ck_assert_str_eq(ask_binary_stats(scene.proxy, "slabs"), "END\r\n");
}

TEST(commands_that_manage_a_server_reach_none)
{
    static const char *const commands[] = {"me foreign",
                                           "shutdown",
                                           "cache_memlimit 8",
                                           "slabs automove 0",
                                           "lru_crawler metadump all",
                                           "lru mode flat",
                                           "watch",
                                           "refresh_certs",
                                           "stats conns"};
    proxy_scene scene = start_scene(PLAIN, "");
    put_on_each(&scene.fleet);
    const char *settings = test_ask(scene.fleet.servers[0], "stats settings\r\n");
    int connection = test_dial(scene.proxy);
    assert_reply(connection, "verbosity 1\r\n", "OK\r\n");
    for (size_t i = 0; i < KT_COUNT(commands); i++) {
        test_send(connection, test_format("%s\r\n", commands[i]));
        assert_contains(test_receive_through(connection, "\r\n"), "ERROR");
    }
    assert_reply(connection, "mn\r\n", "MN\r\n");
    for (size_t i = 0; i < scene.fleet.count; i++)
        assert_contains(test_ask(scene.fleet.servers[i], "stats settings\r\n"),
                        "STAT verbosity 0\r\n");
    ck_assert_str_eq(test_ask(scene.fleet.servers[0], "stats settings\r\n"), settings);

    connection = test_dial(scene.proxy);
    ck_assert_int_eq(test_ask_packet(connection, (test_packet){.opcode = TEST_SASL_LIST}).status,
                     TEST_UNKNOWN_COMMAND);
    test_packet login = {TEST_SASL_AUTH, .key = kt_span_of("PLAIN"), .value = kt_span_of("secret")};
    ck_assert_int_eq(test_ask_packet(connection, login).status, TEST_UNKNOWN_COMMAND);
    ck_assert_int_eq(test_ask_packet(connection, (test_packet){.opcode = TEST_NOOP}).status,
                     TEST_SUCCESS);
}

TEST(quit_comes_after_the_requests_before_it_and_drops_the_rest)
{
    proxy_scene scene = start_scene(PLAIN, "");
    int connection = test_dial(scene.proxy);
    assert_reply(connection, "set a 0 0 1\r\nx\r\nset b 0 0 1 noreply\r\ny\r\nquit\r\ndelete a\r\n",
                 "STORED\r\n");
    test_await_hangup(connection);
    ck_assert_str_eq(test_ask(scene.proxy, "get a b\r\n"),
                     "VALUE a 0 1\r\nx\r\nVALUE b 0 1\r\ny\r\nEND\r\n");

    for (int quiet = 0; quiet < 2; quiet++) {
        connection = test_dial(scene.proxy);
        test_send_packet(connection, (test_packet){TEST_GET, .key = kt_span_of("a")});
        test_send_packet(connection, (test_packet){.opcode = quiet ? TEST_QUITQ : TEST_QUIT});
        ck_assert_str_eq(test_receive_packet(connection).value.start, "x");
        if (!quiet)
            ck_assert_int_eq(test_receive_packet(connection).opcode, TEST_QUIT);
        test_await_hangup(connection);
    }
}

TEST(a_client_that_closes_its_sending_half_still_gets_its_replies)
{
    int connection = dial_new_scene(PLAIN);
    test_send(connection, "set a 0 0 1\r\nx\r\nget a\r\n");
    ck_assert_int_eq(shutdown(connection, SHUT_WR), 0);
    assert_receives(connection, "STORED\r\nVALUE a 0 1\r\nx\r\nEND\r\n");
    test_await_hangup(connection);
}

TEST(a_misshapen_packet_is_refused_and_ends_the_connection_as_in_memcached)
{
    kt_span key = kt_span_of("a");
    const test_packet packets[] = {
        {.opcode = TEST_GET},
        {TEST_GETQ, .key = key, .value = key},
        {TEST_GET, .key = kt_span_of(test_format("%0251d", 0))},
        {TEST_SET, .key = key, .value = key},
        {TEST_APPEND, .extras = test_store_extras(0, 0), .key = key},
        {TEST_DELETE, .extras = test_expiry_extras(0), .key = key},
        {TEST_INCREMENT, .extras = test_store_extras(0, 0), .key = key},
        {TEST_TOUCH, .key = key},
        {TEST_FLUSH, .key = key},
        {TEST_NOOP, .value = key},
        {TEST_VERSION, .key = key},
    };
    const test_server *servers[] = {test_start_server(""), start_scene(PLAIN, "").proxy};
    for (size_t i = 0; i < KT_COUNT(packets); i++)
        for (size_t side = 0; side < KT_COUNT(servers); side++) {
            int connection = test_dial(servers[side]);
            test_packet reply = test_ask_packet(connection, packets[i]);
            require(reply.opcode == packets[i].opcode && reply.status == TEST_INVALID,
                    "packet %zu got status %d", i, reply.status);
            ck_assert_str_eq(reply.value.start, "Invalid arguments");
            test_await_hangup(connection);
        }
}
