/* Requests that must succeed although the loop, the key or another server is busy. */
#include "loop.h"
#include "support/command.h"
#include "support/files.h"
#include "support/relay.h"

#include <stdlib.h>
#include <unistd.h>

static ketama_client *client;
static ketama_async *async;

static void open_on(const char *directives, const char *servers)
{
    client = test_open_client(directives, servers);
    async = open_handle(client);
}

/* A write for each turn would take hundreds. */
TEST_EACH(a_turn_sends_all_that_the_socket_takes, 2)
{
    enum { SIZE = 900000 };
    if (row == 1)
        test_use_tls();
    test_fleet fleet = test_start_fleet(1);
    open_on(CALM, test_server_lines(&fleet, 0, 1, 0));
    assert_answer(await(async, submit(async, REQUEST(KEY("k")))), KETAMA_NOT_FOUND);
    char *value = test_keep(calloc(SIZE + 1, 1));
    for (size_t i = 0; i < SIZE; i++)
        value[i] = (char)('a' + i % 23);
    answer *set = submit(async, REQUEST(.verb = KETAMA_SET, KEY("k"), VALUE(value)));
    for (size_t turns = 0; !set->came; turns++, kt_sleep(20 * KT_MILLISECOND)) {
        ck_assert_uint_lt(turns, 20);
        turn(async);
    }
    assert_answer(set, KETAMA_OK);
    ck_assert(strcmp(test_get(client, "k"), value) == 0);
    ketama_async_close(async);
}

/* The server refuses it at once, or the request times out, while most of it is still to be sent. */
TEST_EACH(a_large_value_that_ends_early_leaves_the_connection_in_step, 2)
{
    enum { SIZE = 24 << 20 };
    test_fleet fleet = test_start_fleet(1);
    open_on(CALM, test_server_lines(&fleet, 0, 1, 0));
    assert_answer(await(async, submit(async, REQUEST(.verb = KETAMA_SET, KEY("k"), VALUE("v")))),
                  KETAMA_OK);
    if (row == 1)
        test_freeze_server(fleet.servers[0]);
    answer *large =
        submit(async, REQUEST(.verb = KETAMA_SET, KEY("large"), .value = test_keep(calloc(SIZE, 1)),
                              .value_length = SIZE, .timeout_ms = row == 1 ? 50 : 0));
    answer *get = submit(async, REQUEST(KEY("k")));
    assert_answer(await(async, large), row == 1 ? KETAMA_TIMEOUT : KETAMA_TOO_LARGE);
    test_thaw_server(fleet.servers[0]);
    assert_value(await(async, get), "v");
    ck_assert_uint_eq(test_stats_of(client, fleet.servers[0]).reconnects, 0);
    ketama_async_close(async);
}

static const struct {
    const char *directives;
    ketama_verb verbs[2];
} pipelines[] = {
    {"", {KETAMA_INCR, KETAMA_INCR}},
    {"", {KETAMA_INCR, KETAMA_GET}},
    {"#: route = other: other.conf\n", {KETAMA_INCR, KETAMA_INCR}},
};

/* One round trip for each would take twice the timeout. */
TEST_EACH(requests_for_one_key_of_a_plain_pool_are_pipelined, KT_COUNT(pipelines))
{
    enum { COUNT = 1000 };
    const test_relay *relay = test_start_relay(test_start_server(""));
    test_relay_delay(relay, 10 * KT_MILLISECOND, 0);
    test_write("other.conf", "#: replicas = 2\na.invalid\nb.invalid\n");
    open_on(test_format("#: timeout = 2500ms\n%s", pipelines[row].directives),
            test_format("%s\n", relay->front->address));
    answer *answers[COUNT];
    for (size_t i = 0; i < COUNT; i++)
        answers[i] = submit(async, REQUEST(.verb = pipelines[row].verbs[i % 2], KEY("n"),
                                           .delta = 1, .create = true, .initial = 1));
    for (size_t i = 0, count = 0; i < COUNT; i++) {
        count += pipelines[row].verbs[i % 2] == KETAMA_INCR;
        assert_value(await(async, answers[i]), test_format("%zu", count));
    }
    ketama_async_close(async);
}

TEST(a_silent_server_cannot_fill_the_handle)
{
    enum { LIMIT = 100 };
    test_fleet fleet = test_start_fleet(2);
    client = test_open_client("#: timeout = 4s\n", test_server_lines(&fleet, 0, 2, 0));
    ketama_async_options options = {.size = sizeof options, .max_requests = LIMIT};
    assert_status(ketama_async_open(&async, client, &options, NULL), KETAMA_OK);
    const char *stuck = test_key_on(client, fleet.servers[0], 0);
    const char *healthy = test_key_on(client, fleet.servers[1], 0);
    test_freeze_server(fleet.servers[0]);
    submit(async, REQUEST(KEY(stuck)));
    run_for(async, 600 * KT_MILLISECOND);
    for (size_t i = 0; i < 2 * LIMIT; i++) {
        submit(async, REQUEST(KEY(stuck)));
        assert_answer(await(async, submit(async, REQUEST(KEY(healthy)))), KETAMA_NOT_FOUND);
    }
    test_thaw_server(fleet.servers[0]);
    ketama_async_close(async);
}

TEST(a_patient_read_keeps_nobody_on_a_forgotten_connection)
{
    const test_relay *relay = test_start_relay(test_start_server(""));
    open_on("#: timeout = 300ms\n", test_format("%s\n", relay->front->address));
    assert_answer(await(async, submit(async, REQUEST(.verb = KETAMA_SET, KEY("k"), VALUE("v"),
                                                     .timeout_ms = PATIENCE_MS))),
                  KETAMA_OK);
    test_relay_forget(relay, 0);
    test_relay_mend(relay);
    answer *patient = submit(async, REQUEST(KEY("k"), .timeout_ms = PATIENCE_MS / 2));
    assert_answer(await(async, submit(async, REQUEST(KEY("other")))), KETAMA_TIMEOUT);
    submit(async, REQUEST(KEY("other")));
    assert_value(await(async, patient), "v");
    ketama_async_close(async);
}

TEST(gets_do_not_hide_a_key_from_each_other_when_a_reload_begins_the_moves)
{
    test_fleet fleet = test_start_fleet(2);
    const char *old = test_server_lines(&fleet, 0, 1, 0);
    const char *new = test_server_lines(&fleet, 1, 2, 0);
    test_write("old.conf", old);
    test_write("new.conf", new);
    const char *first_step = test_format(CALM "#: handoff-to = new.conf\n%s", old);
    open_on(first_step, "");
    for (size_t round = 0; round < 20; round++) {
        const char *key = test_format("key:%zu", round);
        test_replace("pool.conf", first_step);
        assert_status(ketama_client_reload(client, NULL, NULL), KETAMA_OK);
        assert_status(test_set(client, key, "v"), KETAMA_OK);
        test_freeze_server(fleet.servers[0]);
        answer *answers[40] = {submit(async, REQUEST(KEY(key)))};
        turn(async);
        test_replace("pool.conf", test_format(CALM "#: handoff-from = old.conf\n%s", new));
        assert_status(ketama_client_reload(client, NULL, NULL), KETAMA_OK);
        test_thaw_server(fleet.servers[0]);
        for (size_t i = 1; i < KT_COUNT(answers); i++) {
            answers[i] = submit(async, REQUEST(KEY(key)));
            turn(async);
        }
        for (size_t i = 0; i < KT_COUNT(answers); i++)
            assert_value(await(async, answers[i]), "v");
    }
    ketama_async_close(async);
}

TEST(a_connection_with_outdated_options_is_closed)
{
    test_fleet fleet = test_start_fleet(1);
    const char *lines = test_server_lines(&fleet, 0, 1, 0);
    open_on(CALM, lines);
    for (int size = 1; size <= 3; size++) {
        test_replace("pool.conf", test_format(CALM "#: max-value-size = %dMiB\n%s", size, lines));
        assert_status(ketama_client_reload(client, NULL, NULL), KETAMA_OK);
        assert_answer(await(async, submit(async, REQUEST(KEY("k")))), KETAMA_NOT_FOUND);
    }
    while (test_stats_of(client, fleet.servers[0]).connections > 1)
        turn(async);
    ck_assert_uint_eq(test_stats_of(client, fleet.servers[0]).connections, 1);
    ketama_async_close(async);
}

static pid_t child = -1;

static void fork_once(void *context, ketama_status status, const ketama_item *item,
                      const ketama_diag *diag)
{
    if (child == 0)
        _exit(1);
    keep_answer(context, status, item, diag);
    if (child < 0)
        child = fork();
}

TEST(a_child_forked_in_a_callback_runs_none_of_the_parents_requests)
{
    test_fleet fleet = test_start_fleet(1);
    open_on(CALM, test_server_lines(&fleet, 0, 1, 0));
    /* With flags, each waits for the one before. */
    ketama_request count = REQUEST(.verb = KETAMA_INCR, KEY("n"), .delta = 1, .create = true,
                                   .initial = 1, .flags = 1);
    answer answers[3] = {0};
    for (size_t i = 0; i < KT_COUNT(answers); i++)
        assert_status(ketama_async_submit(async, &count, fork_once, &answers[i], NULL), KETAMA_OK);
    while (child < 0 && is_readable(async, PATIENCE))
        ketama_async_process(async);
    if (child == 0) {
        ketama_async_close(async);
        _exit(0);
    }
    ck_assert_int_eq(test_wait(child), 0);
    assert_value(await(async, &answers[2]), "3");
    ketama_async_close(async);
}
