/* A server that comes back with old values, on real servers. */
#include "support/clients.h"
#include "support/files.h"
#include "support/mock.h"
#include "support/pools.h"

#include <stdio.h>
#include <unistd.h>

enum { KEYS = 300, UNTOUCHED = KEYS };

typedef struct outage {
    ketama_client *client;
    test_server *absent; /* in the client's zone, so it is asked first */
    test_server *present;
} outage;

/* Every key is "1" on both servers; then, while one is frozen, the odd ones are deleted and the
 * even ones become "2". */
static outage miss_writes(size_t transport, const char *directives)
{
    test_fleet fleet = test_start_fleet(2);
    test_open_client(test_format("%s%s#: replicas = 2\n#: timeout = 400ms\n#: failure-limit = "
                                 "1\n#: retry-min = 100ms\n#: hot-keys = 0\n",
                                 test_transports[transport], directives),
                     test_server_lines(&fleet, 0, 2, 2));
    outage event = {test_open_file("pool.conf", "z0"), fleet.servers[0], fleet.servers[1]};
    for (size_t i = 0; i <= UNTOUCHED; i++)
        require(test_set(event.client, test_key_at(i).text, "1") == KETAMA_OK,
                "cannot store key %zu", i);
    test_freeze_server(event.absent);
    for (size_t i = 0; i < KEYS; i++) {
        ketama_status status = i % 2 ? test_delete(event.client, test_key_at(i).text)
                                     : test_set(event.client, test_key_at(i).text, "2");
        require(status == KETAMA_OK, "key %zu: %s", i, ketama_strerror(status));
    }
    return event;
}

static void assert_nothing_stale(ketama_client *client)
{
    for (size_t i = 0; i < KEYS; i++) {
        const char *value = test_get(client, test_key_at(i).text);
        require(strcmp(value, TEST_MISS) == 0 || (i % 2 == 0 && strcmp(value, "2") == 0),
                "key %zu: %s", i, value);
    }
}

TEST_EACH(missed_writes_become_deletes_when_the_server_returns, TEST_TRANSPORTS)
{
    outage event = miss_writes(row, "");
    ck_assert_uint_eq(test_stats_of(event.client, event.absent).hints, KEYS);
    test_thaw_server(event.absent);
    assert_nothing_stale(event.client);
    test_await_return(event.client, event.absent, "any");
    assert_nothing_stale(event.client);
    ck_assert_uint_eq(test_stat(event.absent, "curr_items"), 1);
    ck_assert_pstr_eq(test_peek(event.absent, test_key_at(UNTOUCHED).text), "1");
}

TEST(a_write_that_timed_out_and_lands_late_is_not_served)
{
    test_fleet fleet = test_start_fleet(1);
    test_server *server = fleet.servers[0];
    ketama_client *client = test_open_client("#: hint-memory = 1MiB\n#: timeout = 300ms\n",
                                             test_server_lines(&fleet, 0, 1, 0));
    test_freeze_server(server);
    assert_status(test_set(client, "k", "early"), KETAMA_TIMEOUT);
    test_thaw_server(server);
    assert_status(test_set(client, "k", "later"), KETAMA_OK);
    test_ask(server, "set k 0 0 5\r\nearly\r\n"); /* as if the first had been slow to arrive */
    ck_assert_str_eq(test_get(client, "k"), TEST_MISS);
    test_await_return(client, server, "k");
    ck_assert_ptr_null(test_peek(server, "k"));
}

/* Until the server has given a floor, and so takes part again. */
static void await_floor(const outage *event)
{
    kt_time give_up = kt_now() + 20 * KT_SECOND;
    while (test_peek(event->absent, "ketama:floor") == NULL) {
        require(kt_now() < give_up, "the client never asks for a floor");
        assert_nothing_stale(event->client);
        kt_sleep(10 * KT_MILLISECOND);
    }
}

TEST_EACH(after_an_overflow_only_newer_items_are_believed, TEST_TRANSPORTS)
{
    outage event = miss_writes(row, "#: hint-memory = 1KiB\n");
    ketama_server_stats stats = test_stats_of(event.client, event.absent);
    ck_assert(stats.distrusted && stats.hint_overflows == 1 && stats.hints == 0);
    test_thaw_server(event.absent);
    await_floor(&event);
    assert_nothing_stale(event.client);
    ck_assert_uint_eq(test_stat(event.absent, "cmd_flush"), 0);

    /* It still holds a deleted key that it decides for. */
    size_t odd = 3;
    while (strcmp(test_key_on(event.client, event.absent, odd), test_key_at(odd).text) != 0)
        odd += 2;
    ck_assert_pstr_eq(test_peek(event.absent, test_key_at(odd).text), "1");
    assert_status(ketama_client_incr(event.client, TEXT(test_key_at(odd).text), 1, NULL, NULL),
                  KETAMA_NOT_FOUND);

    assert_status(test_set(event.client, "fresh", "v"), KETAMA_OK);
    test_kill_server(event.present);
    ck_assert_str_eq(test_get(event.client, "fresh"), "v");
    assert_nothing_stale(event.client);
}

TEST(a_restart_ends_the_distrust)
{
    outage event = miss_writes(1, "#: hint-memory = 1KiB\n");
    test_thaw_server(event.absent);
    await_floor(&event);
    test_restart_server(event.absent);
    assert_status(test_set(event.client, "fresh", "v"), KETAMA_OK);
    test_kill_server(event.present);
    ck_assert_str_eq(test_get(event.client, "fresh"), "v");
    ck_assert(!test_stats_of(event.client, event.absent).distrusted);
}

TEST(hints_stay_within_their_memory)
{
    test_server *dead = test_reserve_server();
    ketama_client *client =
        test_open_client("#: hint-memory = 256KiB\n#: retry-min = 1h\n#: transport = meta\n",
                         test_format("%s\n", dead->address));
    size_t heap = test_heap_in_use();
    size_t peak = 0;
    for (size_t i = 0; i < 20000; i++) {
        test_delete(client, test_key_at(i).text);
        peak = i % 100 == 0 ? KT_MAX(peak, test_heap_in_use()) : peak;
    }
    ck_assert_uint_gt(peak, heap + (100 << 10));
    ck_assert_uint_lt(peak, heap + (300 << 10));
    ck_assert_uint_eq(test_stats_of(client, dead).hint_overflows, 1);
}

TEST(hints_outlast_the_directive_that_brought_them)
{
    test_fleet fleet = test_start_fleet(2);
    const char *servers = test_format("#: timeout = 400ms\n%s", test_server_lines(&fleet, 0, 2, 0));
    ketama_client *client = test_open_client("#: failover = next\n", servers);
    const char *key = test_key_on(client, fleet.servers[0], 0);
    assert_status(test_set(client, key, "v1"), KETAMA_OK);
    test_kill_server(fleet.servers[0]);
    assert_status(test_set(client, key, "v2"), KETAMA_OK);
    test_replace("pool.conf", servers);
    for (int i = 0; i < 2; i++)
        assert_status(ketama_client_reload(client, NULL, NULL), KETAMA_OK);
    test_restart_server(fleet.servers[0]);
    test_ask(fleet.servers[0],
             test_format("set %s 0 0 2\r\nv1\r\n", key)); /* as if it had only been cut off */
    ck_assert_str_eq(test_get(client, key), TEST_MISS);
}

static bool answer_slowly(int connection, const char *line)
{
    kt_sleep(250 * KT_MILLISECOND);
    return access("up", F_OK) == 0 && dprintf(connection, line[1] == 'g' ? "EN\r\n" : "NF\r\n") > 0;
}

TEST(owed_deletes_do_not_keep_a_slow_server_down)
{
    test_server *server = test_start_mock(answer_slowly);
    ketama_client *client =
        test_open_client("#: transport = meta\n#: hint-memory = 1MiB\n#: timeout = 900ms\n#: "
                         "failure-limit = 1\n#: retry-max = 1ms\n",
                         test_format("%s\n", server->address));
    assert_status(test_delete(client, "k"), KETAMA_UNAVAILABLE);
    test_write("up", "");
    test_await_return(client, server, "other");
    ck_assert_uint_eq(test_mock_count("md k "), 2);
}
