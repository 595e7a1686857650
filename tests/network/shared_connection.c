/* One request's trouble does not break the connection that it shares with a handle's others. That
 * would leave every write behind it in doubt. */
#include "callers.h"

#include <stdlib.h>

/* With this, a server that is blamed even once is down. */
#define NO_FAILURES "#: failure-limit = 1\n"

enum { WRITES = 20 };

typedef struct scene {
    const test_server *server;
    const test_relay *relay;
    caller user;
} scene;

/* The server has `length` bytes under the key "trouble", and the handle is connected. */
static scene connect_handle(size_t length, const char *directives)
{
    scene set = {.server = test_start_server("")};
    char *value = test_keep(calloc(length + 1, 1));
    memset(value, 'x', length);
    ck_assert_str_eq(
        test_ask(set.server, test_format("set trouble 0 0 %zu\r\n%s\r\n", length, value)),
        "STORED\r\n");
    set.relay = test_start_relay(set.server);
    set.user = open_caller(ASYNC, test_format("#: hint-memory = 64KiB\n%s", directives),
                           line_of(set.relay));
    assert_status(call(&set.user, KETAMA_SET, "other", "its own").status, KETAMA_OK);
    return set;
}

/* Returns the result of a get of "trouble", which has a get and some writes behind it. */
static ketama_status read_ahead_of_others(const scene *set, kt_time timeout)
{
    ketama_request requests[2 + WRITES] = {request_for(KETAMA_GET, "trouble", NULL),
                                           request_for(KETAMA_GET, "other", NULL)};
    requests[0].timeout_ms = (uint32_t)(timeout / KT_MILLISECOND);
    for (size_t i = 2; i < KT_COUNT(requests); i++)
        requests[i] = request_for(KETAMA_SET, test_format("k%zu", i), "v");
    const outcome *outcomes = call_many(&set->user, requests, KT_COUNT(requests));
    ck_assert_str_eq(outcomes[1].text, "its own");
    for (size_t i = 2; i < KT_COUNT(requests); i++)
        assert_status(outcomes[i].status, KETAMA_OK);
    ck_assert_uint_eq(test_stat(set->server, "cmd_set"), 2 + WRITES); /* none was sent again */
    return outcomes[0].status;
}

static void assert_unharmed(const scene *set)
{
    ketama_server_stats stats = test_stats_of(set->user.client, set->relay->front);
    ck_assert_uint_eq(stats.hints, 0);
    ck_assert(!stats.down);
    ck_assert_str_eq(call(&set->user, KETAMA_GET, "other", NULL).text, "its own");
    ck_assert_uint_eq(test_relay_count(set->relay).accepted, 1);
    close_caller(&set->user);
}

TEST(a_slow_reply_fails_only_the_request_that_cannot_wait)
{
    scene set = connect_handle(10, NO_FAILURES);
    test_relay_stall_once(set.relay, IMPATIENT + TEST_NOISE);
    assert_status(read_ahead_of_others(&set, IMPATIENT), KETAMA_TIMEOUT);
    assert_unharmed(&set);
}

TEST(the_late_reply_to_a_lone_request_is_discarded)
{
    scene set = connect_handle(10, NO_FAILURES);
    test_relay_stall_once(set.relay, KT_NEVER);
    ketama_request request = request_for(KETAMA_GET, "trouble", NULL);
    request.timeout_ms = IMPATIENT / KT_MILLISECOND;
    assert_status(call_many(&set.user, &request, 1)->status, KETAMA_TIMEOUT);
    test_relay_release(set.relay);
    assert_unharmed(&set);
}

/* The request has the pool's own timeout here, and its reply takes twice that. */
TEST(a_reply_that_keeps_coming_past_the_timeout_is_discarded)
{
    enum { DROP = 8 << 10, DROPS = 100 };
    const kt_time timeout = IMPATIENT + TEST_NOISE;
    scene set = connect_handle(DROP * DROPS, "");
    set_timeout(&set.user, timeout);
    test_relay_drip(set.relay, DROP, 2 * timeout / DROPS);
    assert_status(call(&set.user, KETAMA_GET, "trouble", NULL).status, KETAMA_TIMEOUT);
    test_relay_mend(set.relay);
    set_timeout(&set.user, PATIENT);
    assert_unharmed(&set);
}

/* One fits in a single read, and the other takes many. */
static const size_t oversizes[] = {1025, 900 << 10};

TEST_EACH(an_oversized_reply_is_skipped_with_or_without_others_behind_it, KT_COUNT(oversizes))
{
    scene set = connect_handle(oversizes[row], NO_FAILURES "#: max-value-size = 1024\n");
    assert_status(read_ahead_of_others(&set, PATIENT), KETAMA_TOO_LARGE);
    assert_status(call(&set.user, KETAMA_GET, "trouble", NULL).status, KETAMA_TOO_LARGE);
    assert_unharmed(&set);
}
