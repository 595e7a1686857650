/* A handle's descriptor and callbacks. */
#include "loop.h"
#include "support/files.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>

/* Long enough for a descriptor that is wrongly readable to show it. */
#define A_WHILE (30 * KT_MILLISECOND)

static test_fleet fleet;
static ketama_client *client;
static ketama_async *async;

static void start(size_t servers)
{
    fleet = test_start_fleet(servers);
    client = test_open_client(CALM, test_server_lines(&fleet, 0, servers, 0));
    async = open_handle(client);
}

/* A few turns may find nothing to do, but the descriptor must then fall silent. */
static void assert_comes_to_rest(void)
{
    ck_assert_uint_le(run_for(async, A_WHILE), 5);
}

TEST_EACH(the_descriptor_is_readable_while_there_is_work_and_only_then, 2)
{
    if (row == 1)
        test_use_tls();
    start(1);
    int descriptor = ketama_async_fd(async);
    ck_assert_int_eq(fcntl(descriptor, F_GETFD), FD_CLOEXEC);
    ck_assert(!is_readable(async, 0));
    ketama_async_process(async);

    ketama_request get = REQUEST(.verb = KETAMA_GET, KEY("k"));
    answer *got = submit(async, get);
    ck_assert(is_readable(async, 0) && is_readable(async, 0));
    assert_answer(await(async, got), KETAMA_NOT_FOUND);
    assert_comes_to_rest();

    test_freeze_server(fleet.servers[0]);
    got = submit(async, get);
    assert_comes_to_rest();
    test_thaw_server(fleet.servers[0]);
    ck_assert(is_readable(async, PATIENCE) && is_readable(async, 0));
    assert_answer(await(async, got), KETAMA_NOT_FOUND);

    /* Now its idle connection has been closed by the other side. */
    test_restart_server(fleet.servers[0]);
    assert_comes_to_rest();
    assert_value(
        await(async, submit(async, REQUEST(.verb = KETAMA_INCR, KEY("n"), .create = true))), "0");
    ck_assert_int_eq(ketama_async_fd(async), descriptor);
    ketama_async_close(async);
}

TEST(timers_make_the_descriptor_readable_in_their_order)
{
    start(1);
    test_freeze_server(fleet.servers[0]);
    answer *late = submit(async, REQUEST(.verb = KETAMA_GET, KEY("late")));
    assert_comes_to_rest();
    answer *soon = submit(async, REQUEST(.verb = KETAMA_GET, KEY("soon"), .timeout_ms = 50));
    size_t turns = 0;
    for (; !soon->came; turns++)
        turn(async);
    assert_answer(soon, KETAMA_TIMEOUT);
    ck_assert_uint_le(turns, 10);
    ck_assert(!late->came);
    test_thaw_server(fleet.servers[0]);
    ketama_async_close(async);
}

TEST(a_full_socket_is_no_reason_to_spin)
{
    enum { SIZE = 512 << 10, COUNT = 40 };
    start(1);
    test_freeze_server(fleet.servers[0]);
    const char *value = test_keep(calloc(SIZE, 1));
    answer *answers[COUNT];
    for (size_t i = 0; i < COUNT; i++)
        answers[i] = submit(async, REQUEST(.verb = KETAMA_SET, KEY(test_format("k%zu", i)),
                                           .value = value, .value_length = SIZE));
    for (size_t turns = 0; is_readable(async, A_WHILE); turns++) {
        require(turns < 10 * COUNT, "the descriptor stays readable");
        turn(async);
    }
    test_thaw_server(fleet.servers[0]);
    for (size_t i = 0; i < COUNT; i++)
        assert_answer(await(async, answers[i]), KETAMA_OK);
    assert_comes_to_rest();
    ketama_async_close(async);
}

TEST(submit_copies_the_request_and_calls_nothing_back)
{
    start(1);
    char *key = test_format("key");
    char *value = test_format("value");
    char *group = test_format("group");
    char *server = test_format("%s", fleet.servers[0]->address);
    ketama_request set = REQUEST(.verb = KETAMA_SET, KEY(key), VALUE(value), ROUTING_KEY(group));
    assert_status(ketama_async_submit(async, &set, NULL, NULL, NULL), KETAMA_OK);
    answer *version = submit(async, REQUEST(.verb = KETAMA_SERVER_VERSION, .server = server));
    *key = *value = *group = *server = '?';
    memset(&set, 0xff, sizeof set);

    /* These need no server, and still wait for their turn. */
    answer *bad_key = submit(async, REQUEST(.verb = KETAMA_GET, KEY("a b")));
    answer refused = {0};
    assert_status(ketama_async_submit(async, &REQUEST(.verb = KETAMA_CAS, KEY("k")), keep_answer,
                                      &refused, NULL),
                  KETAMA_BAD_ARGUMENT);

    assert_value(await(async, submit(async, REQUEST(.verb = KETAMA_GET, KEY("key")))), "value");
    assert_answer(await(async, version), KETAMA_OK);
    assert_answer(await(async, bad_key), KETAMA_BAD_KEY);
    ketama_async_close(async);
    ck_assert(!refused.came);
}

static size_t calls;

static void dawdle(void *context, ketama_status status, const ketama_item *item,
                   const ketama_diag *diag)
{
    (void)context, (void)status, (void)item, (void)diag;
    kt_sleep(200 * KT_MICROSECOND);
    calls++;
}

/* The replies to row 0 come from a server, and row 1 needs none. */
TEST_EACH(a_turn_leaves_what_does_not_fit_for_the_next, 2)
{
    enum { COUNT = 400 };
    start(1);
    for (size_t i = 0; i < COUNT; i++) {
        ketama_request get =
            REQUEST(.verb = KETAMA_GET, KEY(test_format(row == 0 ? "k%zu" : "k %zu", i)));
        assert_status(ketama_async_submit(async, &get, dawdle, NULL, NULL), KETAMA_OK);
    }
    while (calls < COUNT) {
        size_t before = calls;
        turn(async);
        ck_assert_uint_le(calls - before, COUNT / 4);
    }
    ketama_async_close(async);
}

enum { CHAIN_LENGTH = 300 };

static void count_on(void *context, ketama_status status, const ketama_item *item,
                     const ketama_diag *diag)
{
    static bool inside;
    require(!inside, "a callback was called from inside another");
    require(status == KETAMA_OK, "%s", diag->message);
    inside = true;
    if (++calls < CHAIN_LENGTH) {
        ketama_request incr = REQUEST(.verb = KETAMA_INCR, KEY("n"), .delta = 1);
        require(ketama_async_submit(async, &incr, count_on, context, NULL) == KETAMA_OK,
                "a callback cannot submit");
    }
    ketama_async_process(async);
    require(strtoul(item->value, NULL, 10) == calls, "call %zu got %s", calls, item->value);
    inside = false;
}

TEST(a_callback_may_submit_and_its_process_does_nothing)
{
    start(1);
    ketama_request first = REQUEST(.verb = KETAMA_INCR, KEY("n"), .create = true, .initial = 1);
    assert_status(ketama_async_submit(async, &first, count_on, NULL, NULL), KETAMA_OK);
    while (calls < CHAIN_LENGTH)
        turn(async);
    ketama_async_close(async);
}

static void resubmit(void *context, ketama_status status, const ketama_item *item,
                     const ketama_diag *diag)
{
    (void)status, (void)item, (void)diag;
    require(++calls < 1000000, "process does not return");
    ketama_async_submit(async, context, resubmit, context, NULL);
}

TEST(a_request_that_fails_at_once_and_is_always_resubmitted_does_not_trap_the_loop)
{
    start(1);
    ketama_request bad = REQUEST(.verb = KETAMA_GET, KEY("a b"));
    resubmit(&bad, KETAMA_OK, NULL, NULL);
    assert_answer(await(async, submit(async, REQUEST(.verb = KETAMA_GET, KEY("k")))),
                  KETAMA_NOT_FOUND);
    ketama_async_close(async);
}

static void use_the_client(void *context, ketama_status status, const ketama_item *item,
                           const ketama_diag *diag)
{
    assert_status(test_set(client, "k", "from the callback"), KETAMA_OK);
    assert_status(ketama_client_reload(client, NULL, NULL), KETAMA_OK);
    keep_answer(context, status, item, diag);
}

/* With replicas a client writes a key from one thread at a time, so the blocking call needs a key
 * that the handle's later request may hold. */
TEST(a_blocking_call_on_the_loops_thread_does_not_wait_for_the_loop)
{
    fleet = test_start_fleet(2);
    client =
        test_open_client("#: timeout = 3s\n#: replicas = 2\n", test_server_lines(&fleet, 0, 2, 0));
    async = open_handle(client);
    ketama_request set = REQUEST(.verb = KETAMA_SET, KEY("k"), VALUE("v"));
    answer first = {0};
    assert_status(ketama_async_submit(async, &set, use_the_client, &first, NULL), KETAMA_OK);
    answer *second = submit(async, set);
    assert_answer(await(async, &first), KETAMA_OK);
    assert_answer(await(async, second), KETAMA_OK);
    ketama_async_close(async);
}

TEST(a_frozen_server_holds_up_only_its_own_keys)
{
    enum { COUNT = 50 };
    start(2);
    test_freeze_server(fleet.servers[0]);
    answer *answers[2][COUNT];
    for (size_t i = 0; i < 2 * COUNT; i++) {
        const char *key = test_key_on(client, fleet.servers[i % 2], 100 * i);
        answers[i % 2][i / 2] = submit(async, REQUEST(.verb = KETAMA_SET, KEY(key), VALUE("v")));
    }
    for (size_t i = 0; i < COUNT; i++) {
        assert_answer(await(async, answers[1][i]), KETAMA_OK);
        ck_assert(!answers[0][i]->came);
    }
    test_kill_server(fleet.servers[0]);
    for (size_t i = 0; i < COUNT; i++)
        assert_answer(await(async, answers[0][i]), KETAMA_UNAVAILABLE);
    ketama_async_close(async);
}

TEST(a_handle_has_one_connection_to_a_server_and_counts_in_its_clients_counters)
{
    enum { COUNT = 100 };
    start(1);
    answer *last = submit(async, REQUEST(.verb = KETAMA_SET, KEY("k0"), VALUE("v")));
    for (size_t i = 0; i < COUNT; i++)
        last = submit(async, REQUEST(.verb = KETAMA_GET, KEY(test_format("k%zu", i % 10))));
    await(async, last);
    ck_assert_uint_eq(test_stats_of(client, fleet.servers[0]).connections, 1);
    ketama_async_close(async);
    ketama_server_stats stats = test_stats_of(client, fleet.servers[0]);
    ck_assert_uint_eq(stats.calls, COUNT + 1);
    ck_assert_uint_eq(stats.hits, COUNT / 10);
    ck_assert_uint_eq(stats.misses, COUNT - COUNT / 10);
    ck_assert(stats.errors == 0 && stats.connections == 0 && stats.latency_sum_ns > 0);
}

enum { THREADS = 4, INCREMENTS = 200 };

static void *increment(void *blocking)
{
    ketama_request incr =
        REQUEST(.verb = KETAMA_INCR, KEY("n"), .delta = 1, .create = true, .initial = 1);
    ketama_async *own = blocking != NULL ? NULL : open_handle(client);
    answer *answers[INCREMENTS];
    for (size_t i = 0; i < INCREMENTS; i++) {
        if (own != NULL)
            answers[i] = submit(own, incr);
        else
            require(ketama_client_execute(client, &incr, NULL, NULL) == KETAMA_OK, "incr failed");
    }
    for (size_t i = 0; i < INCREMENTS && own != NULL; i++)
        assert_answer(await(own, answers[i]), KETAMA_OK);
    ketama_async_close(own);
    return NULL;
}

THREADED_TEST_EACH(handles_and_blocking_calls_share_a_client_and_a_key, 3)
{
    static const char *const policies[] = {"", "#: replicas = 2\n", "#: failover = next\n"};
    fleet = test_start_fleet(2);
    client =
        test_open_client(test_format(CALM "%s", policies[row]), test_server_lines(&fleet, 0, 2, 0));
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++)
        ck_assert_int_eq(pthread_create(&threads[i], NULL, increment, i % 2 ? &fleet : NULL), 0);
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    ketama_item item;
    assert_status(ketama_client_gets(client, TEXT("n"), &item, NULL), KETAMA_OK);
    ck_assert_uint_eq(strtoul(item.value, NULL, 10), THREADS * INCREMENTS);
    ketama_item_clear(&item);
}

TEST(a_blocking_write_of_a_key_that_the_threads_handle_is_writing_is_refused_at_once)
{
    fleet = test_start_fleet(2);
    client =
        test_open_client("#: timeout = 20s\n#: replicas = 2\n", test_server_lines(&fleet, 0, 2, 0));
    async = open_handle(client);
    test_freeze_server(fleet.servers[0]);
    answer *pending = submit(async, REQUEST(.verb = KETAMA_SET, KEY("k"), VALUE("v")));
    ketama_async_process(async);
    assert_status(test_set(client, "k", "w"), KETAMA_BUSY);
    test_thaw_server(fleet.servers[0]);
    assert_answer(await(async, pending), KETAMA_OK);
    assert_status(test_set(client, "k", "w"), KETAMA_OK);
    ketama_async_close(async);
}
