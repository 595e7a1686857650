/* Real servers that die, freeze and come back, on both transports. */
#include "support/clients.h"
#include "support/command.h"
#include "support/files.h"
#include "support/pools.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <unistd.h>

static ketama_client *open_fleet(size_t transport, const char *directives, const test_fleet *fleet)
{
    return test_open_client(test_format("%s%s", test_transports[transport], directives),
                            test_server_lines(fleet, 0, fleet->count, 0));
}

typedef struct numbered_keys {
    const char *keys[300];
    size_t lengths[300];
    const char *owners[300];
    ketama_item items[300];
    ketama_status results[300];
} numbered_keys;

/* The even keys are stored, as their own values. */
static numbered_keys *store_even_keys(ketama_client *client)
{
    numbered_keys *all = test_keep(calloc(1, sizeof *all));
    const ketama_pool *pool = test_pool(test_read("pool.conf").start);
    for (size_t i = 0; i < KT_COUNT(all->keys); i++) {
        all->keys[i] = test_format("user:%zu", i);
        all->lengths[i] = strlen(all->keys[i]);
        all->owners[i] = test_owner(pool, all->keys[i]);
        require(i % 2 == 1 || test_set(client, all->keys[i], all->keys[i]) == KETAMA_OK,
                "cannot store key %zu", i);
    }
    return all;
}

static void assert_result(numbered_keys *all, size_t i, bool server_works, ketama_status failure)
{
    ketama_status expected = !server_works ? failure : i % 2 == 0 ? KETAMA_OK : KETAMA_NOT_FOUND;
    require(all->results[i] == expected, "key %zu: %s", i, ketama_strerror(all->results[i]));
    require(expected != KETAMA_OK || strcmp(all->items[i].value, all->keys[i]) == 0,
            "key %zu has a wrong value", i);
    ketama_item_clear(&all->items[i]);
}

TEST_EACH(a_dead_servers_keys_are_errors_and_the_others_work, TEST_TRANSPORTS)
{
    test_fleet fleet = test_start_fleet(3);
    ketama_client *client = open_fleet(row, "", &fleet);
    numbered_keys *all = store_even_keys(client);
    const char *dead = fleet.servers[1]->address;
    test_kill_server(fleet.servers[1]);

    ketama_diag diag;
    assert_status(ketama_client_get_many(client, all->keys, all->lengths, 300, all->items,
                                         all->results, &diag),
                  KETAMA_UNAVAILABLE);
    ck_assert_str_eq(diag.server, dead);
    assert_contains(diag.message, test_format("%s: cannot connect: Connection refused", dead));
    for (size_t i = 0; i < 300; i++)
        assert_result(all, i, strcmp(all->owners[i], dead) != 0, KETAMA_UNAVAILABLE);
    for (size_t i = 0; i < 300; i++) {
        all->results[i] =
            ketama_client_get(client, all->keys[i], all->lengths[i], &all->items[i], NULL);
        assert_result(all, i, strcmp(all->owners[i], dead) != 0, KETAMA_UNAVAILABLE);
    }
    ck_assert(test_stats_of(client, fleet.servers[1]).down);
}

/* libmemcached reports a failed connect differently for each of these commands. */
TEST_EACH(a_failed_connect_gives_its_cause, 2 * TEST_TRANSPORTS)
{
    bool is_socket = row >= TEST_TRANSPORTS;
    const char *address =
        is_socket ? "/nonexistent/memcached.sock" : test_reserve_server()->address;
    const char *expected =
        test_format("%s: cannot connect: %s", address,
                    is_socket ? "No such file or directory" : "Connection refused");
    ketama_client *client = test_open_client(
        test_format("%s#: failure-limit = 100\n", test_transports[row % TEST_TRANSPORTS]),
        test_format("%s\n", address));

    ketama_diag diags[3];
    ketama_item item;
    assert_status(ketama_client_get(client, TEXT("k"), &item, &diags[0]), KETAMA_UNAVAILABLE);
    assert_status(ketama_client_incr(client, TEXT("k"), 1, NULL, &diags[1]), KETAMA_UNAVAILABLE);
    assert_status(ketama_client_delete(client, TEXT("k"), &diags[2]), KETAMA_UNAVAILABLE);
    for (size_t i = 0; i < KT_COUNT(diags); i++)
        ck_assert_str_eq(diags[i].message, expected);
}

/* Rows 2 and 3 have no connection yet. */
TEST_EACH(two_frozen_servers_cost_one_deadline, 2 * TEST_TRANSPORTS)
{
    test_fleet fleet = test_start_fleet(3);
    ketama_client *client = open_fleet(row % 2, "#: timeout = 500ms\n", &fleet);
    numbered_keys *all = store_even_keys(client);
    client = row < 2 ? client : test_open_file("pool.conf", NULL);
    test_freeze_server(fleet.servers[0]);
    test_freeze_server(fleet.servers[1]);

    kt_time started = kt_now();
    assert_status(ketama_client_get_many(client, all->keys, all->lengths, 300, all->items,
                                         all->results, NULL),
                  KETAMA_TIMEOUT);
    ck_assert_int_lt(kt_now() - started, 500 * KT_MILLISECOND + TEST_NOISE);
    for (size_t i = 0; i < 300; i++)
        assert_result(all, i, strcmp(all->owners[i], fleet.servers[2]->address) == 0,
                      KETAMA_TIMEOUT);

    started = kt_now();
    assert_status(
        ketama_client_delete_many(client, all->keys, all->lengths, 300, all->results, NULL),
        KETAMA_TIMEOUT);
    ck_assert_int_lt(kt_now() - started, 500 * KT_MILLISECOND + TEST_NOISE);
    for (size_t i = 0; i < 300; i++)
        ck_assert(strcmp(all->owners[i], fleet.servers[2]->address) == 0
                      ? all->results[i] <= KETAMA_NOT_FOUND
                      : all->results[i] == KETAMA_TIMEOUT);
}

TEST_EACH(a_write_too_large_for_a_frozen_servers_buffers_times_out, TEST_TRANSPORTS)
{
    enum { SIZE = 32 << 20 };
    test_fleet fleet = test_start_fleet(1);
    ketama_client *client = open_fleet(row, "#: timeout = 200ms\n", &fleet);
    char *value = test_keep(calloc(SIZE, 1));
    assert_status(test_set(client, "k", "v"), KETAMA_OK);
    test_freeze_server(fleet.servers[0]);
    kt_time started = kt_now();
    assert_status(ketama_client_set(client, TEXT("large"), value, SIZE, 0, 0, NULL),
                  KETAMA_TIMEOUT);
    ck_assert_int_lt(kt_now() - started, 200 * KT_MILLISECOND + 2 * TEST_NOISE);
    test_thaw_server(fleet.servers[0]);
    ck_assert_str_eq(test_get(client, "k"), "v");
}

TEST_EACH(a_restart_while_idle_costs_no_call, TEST_TRANSPORTS)
{
    test_fleet fleet = test_start_fleet(1);
    test_server *server = fleet.servers[0];
    ketama_client *client = open_fleet(row, "", &fleet);
    assert_status(test_set(client, "k", "v"), KETAMA_OK);
    test_restart_server(server);
    ck_assert_str_eq(test_get(client, "k"), TEST_MISS);
    test_restart_server(server);
    assert_status(test_set(client, "k", "v"), KETAMA_OK);
    test_restart_server(server);
    test_ask(server, "set n 0 0 1\r\n5\r\n");
    assert_status(ketama_client_incr(client, TEXT("n"), 1, NULL, NULL), KETAMA_OK);
    ck_assert_str_eq(test_get(client, "n"), "6");

    ketama_server_stats stats = test_stats_of(client, server);
    ck_assert_uint_eq(stats.reconnects, 3);
    ck_assert_uint_eq(stats.errors, 0);
}

TEST_EACH(a_late_reply_never_answers_the_next_call, TEST_TRANSPORTS)
{
    test_fleet fleet = test_start_fleet(1);
    ketama_client *client = open_fleet(row, "#: timeout = 300ms\n", &fleet);
    assert_status(test_set(client, "a", "value of a"), KETAMA_OK);
    assert_status(test_set(client, "b", "value of b"), KETAMA_OK);
    test_freeze_server(fleet.servers[0]);
    ck_assert_str_eq(test_get(client, "a"), "[timed out]");
    test_thaw_server(fleet.servers[0]);
    ck_assert_str_eq(test_get(client, "b"), "value of b");
}

static volatile sig_atomic_t signals_seen;

static void count_signal(int number)
{
    (void)number;
    signals_seen++;
}

TEST_EACH(signals_neither_shorten_nor_stretch_a_deadline, TEST_TRANSPORTS)
{
    test_fleet fleet = test_start_fleet(1);
    ketama_client *client = open_fleet(row, "#: timeout = 200ms\n", &fleet);
    test_freeze_server(fleet.servers[0]);
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = count_signal}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 3000}, {0, 3000}}, NULL);
    kt_time started = kt_now();
    ketama_item item;
    ketama_status status = ketama_client_get(client, TEXT("k"), &item, NULL);
    kt_time taken = kt_now() - started;
    setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);

    assert_status(status, KETAMA_TIMEOUT);
    ck_assert_int_gt(signals_seen, 0);
    ck_assert_int_ge(taken, 195 * KT_MILLISECOND);
    ck_assert_int_lt(taken, 200 * KT_MILLISECOND + TEST_NOISE);
}

static bool reads_its_own_values(ketama_client *client, size_t who)
{
    bool right = true;
    for (size_t i = 0; i < 200 && right; i++) {
        test_key key = test_key_at(1000 * who + i);
        ketama_item item = {0};
        right = test_set(client, key.text, key.text) == KETAMA_OK &&
                ketama_client_get(client, key.text, key.length, &item, NULL) == KETAMA_OK &&
                strcmp(item.value, key.text) == 0;
        ketama_item_clear(&item);
    }
    return right;
}

TEST_EACH(forked_children_leave_the_parents_connection_alone, TEST_TRANSPORTS)
{
    test_fleet fleet = test_start_fleet(1);
    ketama_client *client = open_fleet(row, "#: timeout = 20s\n", &fleet);
    assert_status(test_set(client, "k", "v"), KETAMA_OK);
    pid_t children[9];
    for (size_t who = 0; who < KT_COUNT(children); who++) {
        if ((children[who] = fork()) == 0) {
            bool right = who == 8 || reads_its_own_values(client, who); /* the last only closes */
            ketama_client_close(client);
            _exit(!right);
        }
    }
    ck_assert(reads_its_own_values(client, 9));
    for (size_t who = 0; who < KT_COUNT(children); who++)
        ck_assert_int_eq(test_wait(children[who]), 0);
    ck_assert_str_eq(test_get(client, "k"), "v");
    ck_assert_uint_eq(test_stats_of(client, fleet.servers[0]).reconnects, 0);
}

typedef struct worker {
    pthread_t thread;
    ketama_client *client;
    size_t who;
    bool right;
} worker;

static void *work(void *context)
{
    worker *self = context;
    self->right = reads_its_own_values(self->client, self->who);
    return NULL;
}

THREADED_TEST_EACH(threads_share_a_bounded_number_of_connections, TEST_TRANSPORTS)
{
    test_fleet fleet = test_start_fleet(1);
    ketama_client *client = open_fleet(row, "#: max-connections = 2\n#: timeout = 20s\n", &fleet);
    uint64_t connections = test_stat(fleet.servers[0], "total_connections");
    worker workers[8];
    for (size_t who = 0; who < KT_COUNT(workers); who++) {
        workers[who] = (worker){.client = client, .who = who};
        pthread_create(&workers[who].thread, NULL, work, &workers[who]);
    }
    for (size_t who = 0; who < KT_COUNT(workers); who++) {
        pthread_join(workers[who].thread, NULL);
        ck_assert(workers[who].right);
    }
    ck_assert_uint_le(test_stat(fleet.servers[0], "total_connections"), connections + 1 + 2);
}

TEST_EACH(a_child_is_not_held_up_by_the_parents_calls_in_flight, TEST_TRANSPORTS)
{
    test_fleet fleet = test_start_fleet(1);
    ketama_client *client = open_fleet(row, "#: max-connections = 1\n#: timeout = 20s\n", &fleet);
    test_freeze_server(fleet.servers[0]);
    worker holder = {.client = client};
    pthread_create(&holder.thread, NULL, work, &holder);
    while (test_stats_of(client, fleet.servers[0]).connections == 0)
        kt_sleep(KT_MILLISECOND);
    kt_sleep(50 *
             KT_MILLISECOND); /* for it to get past malloc(), which a sanitizer's fork() minds */
    pid_t child = fork();
    if (child == 0)
        _exit(!reads_its_own_values(client, 1));
    test_thaw_server(fleet.servers[0]);
    ck_assert_int_eq(test_wait(child), 0);
    pthread_join(holder.thread, NULL);
    ck_assert(holder.right);
}

TEST_EACH(idle_connections_close_while_others_are_in_use, TEST_TRANSPORTS)
{
    test_fleet fleet = test_start_fleet(2);
    ketama_client *client = open_fleet(row, "#: idle-timeout = 50ms\n", &fleet);
    size_t descriptors = test_open_descriptors();
    assert_status(test_set(client, test_key_on(client, fleet.servers[0], 0), "v"), KETAMA_OK);
    ck_assert_uint_eq(test_open_descriptors(), descriptors + 1);
    kt_sleep(80 * KT_MILLISECOND);
    assert_status(test_set(client, test_key_on(client, fleet.servers[1], 0), "v"), KETAMA_OK);
    ck_assert_uint_eq(test_open_descriptors(), descriptors + 1);
    ketama_client_close(client);
    ck_assert_uint_eq(test_open_descriptors(), descriptors);
}

TEST_EACH(a_server_that_returns_is_used_again, TEST_TRANSPORTS)
{
    test_fleet fleet = test_start_fleet(1);
    ketama_client *client = open_fleet(row, "#: retry-max = 20ms\n", &fleet);
    test_kill_server(fleet.servers[0]);
    for (int i = 0; i < 3; i++)
        assert_status(test_set(client, "k", "v"), KETAMA_UNAVAILABLE);
    ck_assert(test_stats_of(client, fleet.servers[0]).down);
    test_restart_server(fleet.servers[0]);
    kt_sleep(25 * KT_MILLISECOND);
    assert_status(test_set(client, "k", "v"), KETAMA_OK);
    ck_assert(!test_stats_of(client, fleet.servers[0]).down);
}

TEST_EACH(running_out_of_descriptors_is_not_the_servers_fault, TEST_TRANSPORTS)
{
    test_fleet fleet = test_start_fleet(1);
    ketama_client *client = open_fleet(
        row, "#: failure-limit = 1\n#: retry-min = 1h\n#: reload-interval = off\n", &fleet);
    struct rlimit usual;
    getrlimit(RLIMIT_NOFILE, &usual);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){3, usual.rlim_max});
    ketama_diag diag;
    ketama_status status = ketama_client_delete(client, TEXT("k"), &diag);
    setrlimit(RLIMIT_NOFILE, &usual);
    assert_status(status, KETAMA_UNAVAILABLE);
    assert_contains(diag.message, "Too many open files");
    assert_status(test_set(client, "k", "v"), KETAMA_OK);
}

static void *get_all_keys(void *client)
{
    numbered_keys all;
    for (size_t i = 0; i < 50; i++) {
        all.keys[i] = test_format("absent:%zu", i);
        all.lengths[i] = strlen(all.keys[i]);
    }
    ketama_client_get_many(client, all.keys, all.lengths, 50, all.items, all.results, NULL);
    return NULL;
}

THREADED_TEST_EACH(a_call_that_waits_for_a_frozen_server_holds_no_others_connection,
                   TEST_TRANSPORTS)
{
    test_fleet fleet = test_start_fleet(2);
    ketama_client *client = open_fleet(row, "#: max-connections = 1\n#: timeout = 20s\n", &fleet);
    const char *key = test_key_on(client, fleet.servers[1], 0);
    test_freeze_server(fleet.servers[0]);
    pthread_t waiter;
    pthread_create(&waiter, NULL, get_all_keys, client);
    while (test_stat(fleet.servers[1], "cmd_get") == 0)
        kt_sleep(KT_MILLISECOND);
    assert_status(test_set(client, key, "v"), KETAMA_OK);
    ck_assert_uint_eq(test_stats_of(client, fleet.servers[0]).timeouts, 0);
    test_thaw_server(fleet.servers[0]);
    pthread_join(waiter, NULL);
}
