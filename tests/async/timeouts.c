/* A timeout for one request. */
#include "rig.h"

#include <pthread.h>

enum { SHORT_MS = 20 };

/* A deadline may be read from a clock that lags by a tick. */
#define CLOCK_SLACK (10 * KT_MILLISECOND)

static void freeze_all(const test_fleet *fleet)
{
    for (size_t i = 0; i < fleet->count; i++)
        test_freeze_server(fleet->servers[i]);
}

static void thaw_all(const test_fleet *fleet)
{
    for (size_t i = 0; i < fleet->count; i++)
        test_thaw_server(fleet->servers[i]);
}

typedef struct thaw {
    const test_fleet *fleet;
    kt_time delay;
    pthread_t thread;
} thaw;

static void *thaw_later(void *context)
{
    const thaw *self = context;
    kt_sleep(self->delay);
    thaw_all(self->fleet);
    return NULL;
}

static void freeze_for_a_while(thaw *plan)
{
    freeze_all(plan->fleet);
    ck_assert_int_eq(pthread_create(&plan->thread, NULL, thaw_later, plan), 0);
}

TEST_EACH(a_shorter_timeout_ends_a_request_and_marks_no_server_down, SETUPS)
{
    rig on = start_rig(row, "#: failure-limit = 1\n#: retry-min = 1h\n#: retry-max = 1h\n");
    while (next_way(&on)) {
        const char *late = key_for(&on, "late");
        const char *next = key_for(&on, "next");
        plant(&on, REQUEST(KEY(late), VALUE("the late reply"), ROUTING_KEY("both")));
        plant(&on, REQUEST(KEY(next), VALUE("the next reply"), ROUTING_KEY("both")));
        ketama_request get_next = REQUEST(.verb = KETAMA_GET, KEY(next), ROUTING_KEY("both"));
        expect(&on, get_next, KETAMA_OK);

        freeze_all(&on.fleet);
        kt_time began = kt_now();
        expect(&on,
               REQUEST(.verb = KETAMA_GET, KEY(late), ROUTING_KEY("both"), .timeout_ms = SHORT_MS),
               KETAMA_TIMEOUT);
        expect(&on, REQUEST(.verb = KETAMA_SERVER_VERSION, .timeout_ms = 1), KETAMA_TIMEOUT);
        ck_assert_int_lt(kt_now() - began, PATIENCE / 2);
        thaw_all(&on.fleet);

        for (size_t i = 0; i < on.fleet.count; i++)
            require(!test_stats_of(on.client, on.fleet.servers[i]).down, "%sserver %zu is down",
                    circumstances(&on), i);
        expect_value(&on, get_next, "the next reply");
    }
}

TEST_EACH(a_longer_timeout_outlasts_the_files, SETUPS)
{
    rig on = start_rig(row, "#: timeout = 10ms\n");
    while (next_way(&on)) {
        const char *key = key_for(&on, "k");
        thaw plan = {.fleet = &on.fleet, .delay = 40 * KT_MILLISECOND};
        freeze_for_a_while(&plan);
        expect(&on, REQUEST(.verb = KETAMA_SET, KEY(key), VALUE("v"), .timeout_ms = PATIENCE_MS),
               KETAMA_OK);
        pthread_join(plan.thread, NULL);
        expect_value(&on, REQUEST(.verb = KETAMA_GET, KEY(key), .timeout_ms = PATIENCE_MS), "v");
    }
}

TEST_EACH(requests_that_run_side_by_side_each_have_their_own_timeout, TEST_TRANSPORTS)
{
    test_fleet fleet = test_start_fleet(1);
    rig on = rig_around(test_open_client(test_format(CALM "%s", test_transports[row]),
                                         test_server_lines(&fleet, 0, 1, 0)));
    plant(&on, REQUEST(KEY("hasty"), VALUE("1")));
    plant(&on, REQUEST(KEY("patient"), VALUE("2")));
    const ketama_request requests[] = {
        REQUEST(.verb = KETAMA_GET, KEY("hasty"), .timeout_ms = SHORT_MS),
        REQUEST(.verb = KETAMA_GET, KEY("patient"))};
    thaw plan = {.fleet = &fleet, .delay = SHORT_MS * KT_MILLISECOND + TEST_NOISE};
    freeze_for_a_while(&plan);
    on.way = SIDE_BY_SIDE;
    const answer *answers = run_all(&on, requests, KT_COUNT(requests));
    pthread_join(plan.thread, NULL);
    assert_answer(&answers[0], KETAMA_TIMEOUT);
    assert_value(&answers[1], "2");
}

TEST(a_request_that_times_out_leaves_the_shared_connection_to_the_others)
{
    test_fleet fleet = test_start_fleet(1);
    ketama_client *client = test_open_client(CALM, test_server_lines(&fleet, 0, 1, 0));
    ketama_async *async = open_handle(client);
    assert_answer(await(async, submit(async, REQUEST(.verb = KETAMA_SET, KEY("a"), VALUE("1")))),
                  KETAMA_OK);
    freeze_all(&fleet);
    answer *before = submit(async, REQUEST(.verb = KETAMA_SET, KEY("b"), VALUE("2")));
    answer *hasty = submit(async, REQUEST(.verb = KETAMA_GET, KEY("a"), .timeout_ms = SHORT_MS));
    answer *after = submit(async, REQUEST(.verb = KETAMA_INCR, KEY("b"), .delta = 5));
    answer *behind = submit(async, REQUEST(.verb = KETAMA_GET, KEY("b"), .timeout_ms = SHORT_MS));
    assert_answer(await(async, hasty), KETAMA_TIMEOUT);
    assert_answer(await(async, behind), KETAMA_TIMEOUT);
    ck_assert(!before->came && !after->came);

    thaw_all(&fleet);
    assert_answer(await(async, before), KETAMA_OK);
    assert_value(await(async, after), "7");
    ck_assert_uint_eq(test_stats_of(client, fleet.servers[0]).reconnects, 0);
    ketama_async_close(async);
}

TEST(the_files_timeout_does_mark_a_server_down_for_handles_and_calls_alike)
{
    test_fleet fleet = test_start_fleet(1);
    ketama_client *client = test_open_client(
        "#: timeout = 20ms\n#: failure-limit = 1\n#: retry-min = 1h\n#: retry-max = 1h\n",
        test_server_lines(&fleet, 0, 1, 0));
    ketama_async *async = open_handle(client);
    freeze_all(&fleet);
    ketama_request get = REQUEST(.verb = KETAMA_GET, KEY("k"));
    const answer *got = assert_answer(await(async, submit(async, get)), KETAMA_TIMEOUT);
    ck_assert_str_eq(got->diag.server, fleet.servers[0]->address);
    for (kt_time give_up = kt_now() + PATIENCE; !test_stats_of(client, fleet.servers[0]).down;) {
        require(kt_now() < give_up, "the server is never marked down");
        run_for(async, KT_MILLISECOND);
    }
    ck_assert_uint_eq(test_stats_of(client, fleet.servers[0]).timeouts, 1);
    assert_answer(await(async, submit(async, get)), KETAMA_UNAVAILABLE);
    assert_status(ketama_client_execute(client, &get, NULL, NULL), KETAMA_UNAVAILABLE);
    ketama_async_close(async);
}

TEST(a_timeout_starts_at_the_first_process_after_the_submit)
{
    enum { TIMEOUT_MS = 50 };
    test_fleet fleet = test_start_fleet(1);
    ketama_async *async = open_handle(test_open_client(CALM, test_server_lines(&fleet, 0, 1, 0)));
    freeze_all(&fleet);
    answer *got = submit(async, REQUEST(.verb = KETAMA_GET, KEY("k"), .timeout_ms = TIMEOUT_MS));
    kt_sleep(TIMEOUT_MS * KT_MILLISECOND);
    kt_time began = kt_now();
    assert_answer(await(async, got), KETAMA_TIMEOUT);
    ck_assert_int_ge(kt_now() - began, TIMEOUT_MS * KT_MILLISECOND - CLOCK_SLACK);
    ketama_async_close(async);
}

TEST(a_request_that_waits_behind_a_flush_keeps_its_timeout)
{
    test_fleet fleet = test_start_fleet(1);
    ketama_async *async = open_handle(test_open_client(CALM, test_server_lines(&fleet, 0, 1, 0)));
    freeze_all(&fleet);
    answer *flush = submit(async, REQUEST(.verb = KETAMA_FLUSH, .timeout_ms = 3000));
    answer *hasty = submit(async, REQUEST(.verb = KETAMA_GET, KEY("k"), .timeout_ms = SHORT_MS));
    assert_answer(await(async, hasty), KETAMA_TIMEOUT);
    ck_assert(!flush->came);
    thaw_all(&fleet);
    ketama_async_close(async);
}
