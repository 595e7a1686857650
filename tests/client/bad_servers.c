/* Servers that misbehave as no real memcached will, on both transports. */
#include "policy/health.h"
#include "support/clients.h"
#include "support/files.h"
#include "support/mock.h"

#include <ketama/request.h>

#include <stdio.h>

enum { LIBMEMCACHED, META };

static ketama_client *open_mock(size_t transport, const char *directives, test_script *script)
{
    const test_server *server = test_start_mock(script);
    return test_open_client(test_format("%s%s", test_transports[transport], directives),
                            test_format("%s\n", server->address));
}

/* What a server says to a connection's first get of "k", before it hangs up. */
static const struct {
    const char *replies[TEST_TRANSPORTS];
    ketama_status status;
} bad_replies[] = {
    {{"SERVER_ERROR busy\r\n", "SERVER_ERROR busy\r\n"}, KETAMA_SERVER_ERROR},
    {{"HTTP/1.1 400 Bad Request\r\n", "HTTP/1.1 400 Bad Request\r\n"}, KETAMA_PROTOCOL_ERROR},
    {{"ERROR\r\n", "ERROR\r\n"}, KETAMA_PROTOCOL_ERROR},
    {{"STORED\r\n", "HD O0\r\n"}, KETAMA_PROTOCOL_ERROR},
    {{"VALUE other 0 1 1\r\nx\r\nEND\r\n", "VA 1 f0 c1 O7\r\nx\r\n"}, KETAMA_PROTOCOL_ERROR},
    {{"VALUE k 0 10 1\r\ncut", "VA 10 f0 c1 O0\r\ncut"}, KETAMA_UNAVAILABLE},
    {{"", ""}, KETAMA_UNAVAILABLE},
    {{"VALUE k 0 4000000000 1\r\n", "VA 4000000000 f0 c1 O0\r\n"}, KETAMA_TOO_LARGE},
};

static const char *canned_reply;

static bool say_canned_reply(int connection, const char *line)
{
    (void)line;
    dprintf(connection, "%s", canned_reply);
    return false;
}

TEST_EACH(a_bad_reply_is_an_error_and_never_a_miss_or_a_value,
          TEST_TRANSPORTS *KT_COUNT(bad_replies))
{
    canned_reply = bad_replies[row / 2].replies[row % 2];
    ketama_client *client = open_mock(row % 2, "", say_canned_reply);
    size_t heap = test_heap_in_use();
    ketama_item item;
    assert_status(ketama_client_get(client, TEXT("k"), &item, NULL), bad_replies[row / 2].status);
    ck_assert_ptr_null(item.value);
    ck_assert_uint_lt(test_heap_in_use(), heap + (1 << 20));
}

static bool hang_up_on_increments(int connection, const char *line)
{
    if (kt_span_starts(kt_span_of(line), "incr ") || kt_span_starts(kt_span_of(line), "ma "))
        return false;
    return dprintf(connection, line[0] == 'm' ? "EN\r\n" : "END\r\n") > 0;
}

TEST_EACH(an_increment_that_may_have_arrived_is_not_repeated, TEST_TRANSPORTS)
{
    ketama_client *client = open_mock(row, "", hang_up_on_increments);
    ck_assert_str_eq(test_get(client, "n"), TEST_MISS);
    assert_status(ketama_client_incr(client, TEXT("n"), 1, NULL, NULL), KETAMA_UNAVAILABLE);
    ck_assert_uint_eq(test_mock_count(row == META ? "ma " : "incr "), 1);
}

static bool answer_only_version(int connection, const char *line)
{
    return strcmp(line, "version") != 0 || dprintf(connection, "VERSION 1.6.18\r\n") > 0;
}

TEST_EACH(a_server_that_stalls_on_gets_is_tried_ever_less_often, TEST_TRANSPORTS)
{
    ketama_client *client =
        open_mock(row, "#: timeout = 20ms\n#: retry-min = 100ms\n", answer_only_version);
    kt_time timeouts[7];
    size_t refusals = 0;
    for (size_t count = 0; count < KT_COUNT(timeouts);) {
        ketama_item item;
        ketama_diag diag;
        if (ketama_client_get(client, TEXT("k"), &item, &diag) == KETAMA_TIMEOUT) {
            timeouts[count++] = kt_now();
            continue;
        }
        assert_contains(diag.message, "the server is down");
        require(count >= 3, "it is down after %zu failures", count);
        refusals++;
        kt_sleep(2 * KT_MILLISECOND);
    }
    ck_assert_uint_gt(refusals, 0);
    for (size_t retry = 0; retry < 4; retry++)
        ck_assert_int_ge(timeouts[3 + retry] - timeouts[2 + retry], 50 * KT_MILLISECOND << retry);
}

TEST(retry_gaps_double_up_to_a_limit_with_jitter)
{
    const kt_settings settings = {.failure_limit = 2, .retry_min = 1000, .retry_max = 8000};
    kt_health health = {.seed = 1};
    kt_health_note_failure(&health, &settings, false, 0);
    ck_assert(!kt_health_is_down(&health));

    size_t changes = 0;
    kt_time former = 0;
    for (unsigned retry = 0; retry < 30; retry++) {
        kt_health_note_failure(&health, &settings, retry > 0, 0);
        kt_time gap = KT_MIN((kt_time)1000 << retry, 8000);
        ck_assert(health.retry_at > gap / 2 && health.retry_at <= gap);
        changes += health.retry_at != former;
        former = health.retry_at;
        kt_health_note_failure(&health, &settings, false, 0); /* a straggler */
        ck_assert_int_eq(health.retry_at, former);
        ck_assert(!kt_health_allows(&health, former - 1) && kt_health_allows(&health, former));
        ck_assert(kt_health_begin(&health, 10000) && !kt_health_allows(&health, former));
    }
    ck_assert_uint_gt(changes, 25);
    kt_health_note_answer(&health, 1);
    ck_assert(!kt_health_is_down(&health));
}

static bool drip(int connection, const char *line)
{
    (void)line;
    dprintf(connection, "VA 1000 f0 c1 O0\r\n");
    for (int i = 0; i < 1000 && dprintf(connection, "x") > 0; i++)
        kt_sleep(5 * KT_MILLISECOND);
    return false;
}

TEST(a_dripping_reply_cannot_stretch_the_meta_deadline)
{
    ketama_client *client = open_mock(META, "#: timeout = 100ms\n", drip);
    kt_time started = kt_now();
    ck_assert_str_eq(test_get(client, "k"), "[timed out]");
    ck_assert_int_lt(kt_now() - started, 100 * KT_MILLISECOND + TEST_NOISE);
}

/* As twemproxy does. */
static bool know_only_gets(int connection, const char *line)
{
    return kt_span_starts(kt_span_of(line), "gets ") && dprintf(connection, "END\r\n") > 0;
}

TEST(a_request_that_a_proxy_does_not_know_fails_alone)
{
    ketama_client *client = open_mock(LIBMEMCACHED, "#: failure-limit = 1\n", know_only_gets);
    const ketama_request unknown[] = {
        {.size = sizeof *unknown, .verb = KETAMA_STATS},
        {.size = sizeof *unknown, .key = "a b", .key_length = 3, .binary_key = true}};
    for (size_t i = 0; i < KT_COUNT(unknown); i++) {
        ketama_request get = {.size = sizeof get, .key = "k", .key_length = 1};
        ketama_status results[2];
        ketama_client_execute_many(client, (ketama_request[]){unknown[i], get}, 2, NULL, results,
                                   NULL);
        ck_assert_int_gt(results[0], KETAMA_EXISTS);
        assert_status(results[1], KETAMA_NOT_FOUND);
        ck_assert_str_eq(test_get(client, "k"), TEST_MISS);
    }
}

TEST(sasl_on_a_unix_socket_is_refused_rather_than_left_to_abort)
{
    test_write("secret", "ada:secret\n");
    ketama_client *client =
        test_open_client("#: sasl-file = secret\n", "/nowhere/memcached.sock\n");
    assert_status(ketama_client_incr(client, TEXT("n"), 1, NULL, NULL), KETAMA_DENIED);
}
