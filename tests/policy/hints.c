/* A server that comes back with old values, on real servers. */
#include "policy/doubts.h"
#include "support/clients.h"
#include "support/command.h"
#include "support/files.h"
#include "support/mock.h"
#include "support/pools.h"

#include <signal.h>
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
static outage miss_writes_on(const char *options, size_t transport, const char *directives)
{
    test_fleet fleet = {{test_start_server(options), test_start_server("")}, 2};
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

static outage miss_writes(size_t transport, const char *directives)
{
    return miss_writes_on("", transport, directives);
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

TEST_EACH(after_an_overflow_no_missed_key_is_believed, TEST_TRANSPORTS)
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

static outage overflow(size_t transport, const char *options)
{
    outage event = miss_writes_on(options, transport, "#: hint-memory = 1KiB\n");
    test_thaw_server(event.absent);
    await_floor(&event);
    return event;
}

TEST(a_restart_ends_the_distrust)
{
    outage event = overflow(1, "");
    test_restart_server(event.absent);
    assert_status(test_set(event.client, "fresh", "v"), KETAMA_OK);
    test_kill_server(event.present);
    ck_assert_str_eq(test_get(event.client, "fresh"), "v");
    ck_assert(!test_stats_of(event.client, event.absent).distrusted);
}

TEST_EACH(after_a_restart_others_locks_and_counters_stand_whatever_their_cas, 2 * TEST_TRANSPORTS)
{
    outage event = overflow(row % TEST_TRANSPORTS, "");
    test_restart_server(event.absent);
    const char *key = test_key_on(event.client, event.absent, 0);
    for (size_t i = 0; i < 2 * KEYS; i++)
        test_ask(event.absent, test_format("ms %s 1\r\n7\r\n", key));
    uint64_t number = 0;
    if (row < TEST_TRANSPORTS)
        assert_status(ketama_client_add(event.client, TEXT(key), TEXT("mine"), 0, 0, NULL),
                      KETAMA_EXISTS);
    else
        assert_status(ketama_client_decr(event.client, TEXT(key), 0, &number, NULL), KETAMA_OK);
    ck_assert_pstr_eq(test_peek(event.absent, key), "7");
    ck_assert(!test_stats_of(event.client, event.absent).distrusted);
}

TEST(a_warm_restart_keeps_the_distrust)
{
    outage event = miss_writes_on("-e memory", 1, "#: hint-memory = 1KiB\n");
    kt_sleep(2 * KT_SECOND);
    test_thaw_server(event.absent);
    await_floor(&event);
    test_ask(event.absent, "md ketama:floor\r\n"); /* as if it had been evicted */
    kill(event.absent->process, SIGUSR1);
    test_wait(event.absent->process);
    event.absent->process = 0;
    kt_sleep(KT_SECOND); /* it keeps its items only if the clock has moved on */
    test_restart_server(event.absent);
    ck_assert_pstr_eq(test_peek(event.absent, test_key_at(1).text), "1");
    assert_nothing_stale(event.client);
    ck_assert(test_stats_of(event.client, event.absent).distrusted);
}

TEST_EACH(a_stale_item_is_not_believed_for_having_a_new_cas, TEST_TRANSPORTS)
{
    outage event = overflow(row, "");
    for (size_t i = 0; i < KEYS; i++)
        test_ask(event.absent, test_format("append %s 0 0 0\r\n\r\n", test_key_at(i).text));
    assert_nothing_stale(event.client);
}

TEST_EACH(an_overflow_spares_other_keys_and_those_written_since, TEST_TRANSPORTS)
{
    outage event = overflow(row, "");
    const char *key = test_key_on(event.client, event.absent, 0);
    assert_status(ketama_client_add(event.client, TEXT(key), TEXT("1"), 0, 0, NULL), KETAMA_OK);
    test_kill_server(event.present);
    uint64_t number = 0;
    assert_status(ketama_client_incr(event.client, TEXT(key), 1, &number, NULL), KETAMA_OK);
    ck_assert_str_eq(test_get(event.client, key), "2");
    ck_assert_str_eq(test_get(event.client, test_key_at(UNTOUCHED).text), "1");
}

TEST(a_server_that_comes_back_empty_is_believed)
{
    outage event = miss_writes(1, "#: hint-memory = 1KiB\n");
    test_restart_server(event.absent);
    for (kt_time give_up = kt_now() + 20 * KT_SECOND;
         test_stats_of(event.client, event.absent).distrusted; kt_sleep(10 * KT_MILLISECOND)) {
        require(kt_now() < give_up, "the distrust never ends");
        test_get(event.client, "any");
    }
    ck_assert_uint_eq(test_stat(event.absent, "curr_items"), 0);
}

/* Writes KEYS keys while the one server is dead. */
static ketama_client *miss_writes_while_dead(test_server *server)
{
    ketama_client *client = test_open_client(
        "#: transport = meta\n#: hint-memory = 1KiB\n#: failure-limit = 1\n#: retry-max = 1ms\n",
        test_format("%s\n", server->address));
    for (size_t i = 0; i < KEYS; i++)
        assert_status(test_set(client, test_key_at(i).text, "2"), KETAMA_UNAVAILABLE);
    return client;
}

TEST(a_lock_holds_from_the_moment_that_a_dead_server_is_back)
{
    test_server *server = test_reserve_server();
    ketama_client *client = miss_writes_while_dead(server);
    test_restart_server(server);
    test_ask(server, "ms other 1\r\nx\r\n");
    kt_sleep(2 * KT_MILLISECOND);
    for (int i = 0; i < 3; i++)
        assert_status(ketama_client_add(client, TEXT("user:1"), TEXT("mine"), 0, 0, NULL),
                      i == 0 ? KETAMA_OK : KETAMA_EXISTS);
}

TEST(a_run_that_began_after_the_last_missed_write_is_believed)
{
    test_server *server = test_reserve_server();
    ketama_client *client = miss_writes_while_dead(server);
    kt_sleep(4 * KT_SECOND);
    test_restart_server(server);
    test_ask(server, "ms user:1 1\r\n7\r\n");
    test_await_return(client, server, "any");
    ck_assert_str_eq(test_get(client, "user:1"), "7");
    ck_assert_ptr_null(test_peek(server, "ketama:floor"));
}

TEST(a_floor_that_is_evicted_is_stored_again)
{
    outage event = overflow(1, "");
    test_ask(event.absent, "md ketama:floor\r\n");
    await_floor(&event);
}

static bool hangs_up_on_stats;

/* As a proxy does, for a server that holds an old value of every user. */
static bool answer_as_a_proxy(int connection, const char *line)
{
    if (access("up", F_OK) != 0 || (strcmp(line, "stats") == 0 && hangs_up_on_stats))
        return false;
    if (strcmp(line, "stats") == 0)
        dprintf(connection,
                "STAT curr_items 0\r\nSTAT time 9999999999\r\nSTAT uptime 0\r\nEND\r\n");
    else if (strncmp(line, "mg user", 7) == 0)
        dprintf(connection, "VA 1%s\r\n1\r\n", strrchr(line, ' '));
    else if (strncmp(line, "ms ", 3) == 0)
        dprintf(connection, "HD%s\r\n", strrchr(line, ' '));
    else if (strncmp(line, "gets ", 5) == 0)
        dprintf(connection, "END\r\n");
    return true;
}

TEST_EACH(a_proxy_is_given_a_floor_and_is_not_taken_for_an_empty_server, 2)
{
    hangs_up_on_stats = row == 1;
    test_server *proxy = test_start_mock(answer_as_a_proxy);
    ketama_client *client = miss_writes_while_dead(proxy);
    test_write("up", "");
    for (kt_time give_up = kt_now() + 20 * KT_SECOND; test_mock_count("ms ketama:floor") == 0;) {
        require(kt_now() < give_up, "the client leaves no floor");
        ck_assert_str_ne(test_get(client, "user:1"), "1");
        kt_sleep(10 * KT_MILLISECOND);
    }
    assert_nothing_stale(client);
}

TEST_EACH(doubts_never_forget_a_missed_write, 20)
{
    enum { NAMES = 2000, STEPS = 20000 };
    bool missed[NAMES] = {false};
    kt_doubts doubts = {0};
    uint64_t seed = row;
    for (size_t step = 0; step < STEPS; step++) {
        uint32_t number = test_between(&seed, 0, NAMES - 1);
        test_key name = test_key_at(number);
        kt_span key = {name.text, name.length};
        require(!missed[number] || kt_doubts_has(&doubts, key), "%s is believed", name.text);
        missed[number] = test_between(&seed, 0, 2) == 0;
        if (missed[number])
            kt_doubts_add(&doubts, key, (size_t)1 << row);
        else
            kt_doubts_remove(&doubts, key);
        require(kt_doubts_has(&doubts, key) == missed[number], "%s is misjudged", name.text);
    }
    kt_doubts_clear(&doubts);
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
