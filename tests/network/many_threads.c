/* Threads wait for each other only when they write the same key. */
#include "crowd.h"

#include <pthread.h>
#include <sys/resource.h>

THREADED_TEST_EACH(by_default_256_calls_reach_a_distant_server_at_once, TEST_TRANSPORTS)
{
    enum { THREADS = 256, REPEATS = 4 };
    const test_relay *relay = test_start_relay(test_start_server(""));
    caller user = open_caller(row, "", line_of(relay));
    test_relay_delay(relay, 5 * KT_MILLISECOND, 5 * KT_MILLISECOND);
    assert_status(test_set(user.client, "k", "1"), KETAMA_OK);

    test_relay_hold(relay);
    crowd *readers = start_crowd(THREADS, REPEATS, &user, request_for(KETAMA_GET, "k", NULL));
    await(test_relay_count(relay).waiting == THREADS);
    test_relay_release(relay);
    ck_assert_uint_eq(join_crowd(readers).sum, THREADS * REPEATS);
    ck_assert_uint_eq(test_relay_count(relay).accepted, THREADS);
    close_caller(&user);
}

/* Each of these has a key written by one thread at a time. */
static const char *const redundancies[] = {"#: failover = next\n", "#: replicas = 2\n"};

static size_t times_asleep(void)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return (size_t)usage.ru_nvcsw;
}

/* The rate falls with the number of threads if each increment wakes all that wait. Unlike a rate,
 * the number of times that a thread went to sleep does not depend on the machine's load. */
THREADED_TEST_EACH(an_increment_does_not_wake_every_thread_that_waits_for_its_key,
                   2 * KT_COUNT(redundancies) * TEST_TRANSPORTS)
{
    enum { INCREMENTS = 1024, SLEEPS_FOR_EACH = 16 };
    size_t threads = row / TEST_TRANSPORTS / KT_COUNT(redundancies) == 0 ? 64 : 512;
    test_fleet fleet = test_start_fleet(2);
    caller user = open_caller(row % TEST_TRANSPORTS,
                              redundancies[row / TEST_TRANSPORTS % KT_COUNT(redundancies)],
                              test_server_lines(&fleet, 0, 2, 0));
    const char *key = test_key_on(user.client, fleet.servers[0], 0);
    assert_status(test_set(user.client, key, "0"), KETAMA_OK);

    size_t before = times_asleep();
    tally result = join_crowd(
        start_crowd(threads, INCREMENTS / threads, &user, request_for(KETAMA_INCR, key, NULL)));
    size_t sleeps = times_asleep() - before;
    assert_status(result.failure, KETAMA_OK);
    ck_assert_uint_eq(result.sum, INCREMENTS * (INCREMENTS + 1) / 2);
    ck_assert_str_eq(test_peek(fleet.servers[0], key), test_format("%d", INCREMENTS));
    ck_assert_uint_lt(sleeps / INCREMENTS, SLEEPS_FOR_EACH);
    close_caller(&user);
}

/* One thread's write of `busy` is waiting for its reply. Both keys have the same servers. */
typedef struct jam {
    caller user;
    const test_server *server;
    const test_relay *relay;
    const char *busy, *idle;
    crowd *writer;
} jam;

static void start_jam(jam *set, size_t row)
{
    set->server = test_start_server("");
    const test_server *other = test_start_server("");
    set->relay = test_start_relay(set->server);
    set->user =
        open_caller(row % TEST_TRANSPORTS, redundancies[row / TEST_TRANSPORTS],
                    test_format("%s%s 1 name=other\n", line_of(set->relay), other->address));
    set->busy = test_key_on(set->user.client, set->relay->front, 0);
    set->idle = test_key_on(set->user.client, set->relay->front, 1000);
    test_relay_stall_once(set->relay, KT_NEVER);
    set->writer = start_crowd(1, 1, &set->user, request_for(KETAMA_SET, set->busy, "first"));
    await(test_relay_count(set->relay).waiting == 1);
}

static void end_jam(const jam *set)
{
    require(crowd_is_calling(set->writer), "the other key waited for the busy one");
    test_relay_release(set->relay);
    assert_status(join_crowd(set->writer).failure, KETAMA_OK);
}

/* Returns the two outcomes. */
static const outcome *write_both_keys(const jam *set)
{
    const ketama_request both[] = {request_for(KETAMA_SET, set->busy, "second"),
                                   request_for(KETAMA_SET, set->idle, "second")};
    return call_many(&set->user, both, KT_COUNT(both));
}

THREADED_TEST_EACH(a_busy_key_fails_no_other_key_of_its_call, TEST_TRANSPORTS)
{
    jam set;
    start_jam(&set, row);
    set_timeout(&set.user, IMPATIENT + 2 * TEST_NOISE); /* a round trip gets half of it */
    const outcome *outcomes = write_both_keys(&set);
    assert_status(outcomes[0].status, KETAMA_TIMEOUT);
    assert_status(outcomes[1].status, KETAMA_OK);
    end_jam(&set);
    ck_assert_str_eq(test_get(set.user.client, set.busy), "first");
    ck_assert_str_eq(test_get(set.user.client, set.idle), "second");
    close_caller(&set.user);
}

static void *write_both_keys_in_time(void *context)
{
    const outcome *outcomes = write_both_keys(context);
    require(outcomes[0].status == KETAMA_OK && outcomes[1].status == KETAMA_OK,
            "a write failed: %s%s", outcomes[0].text, outcomes[1].text);
    return NULL;
}

THREADED_TEST_EACH(a_call_that_waits_for_one_key_keeps_nobody_from_its_others,
                   KT_COUNT(redundancies) * TEST_TRANSPORTS)
{
    jam set;
    start_jam(&set, row);
    pthread_t waiter;
    ck_assert_int_eq(pthread_create(&waiter, NULL, write_both_keys_in_time, &set), 0);
    await(test_peek(set.server, set.idle) != NULL);
    assert_status(test_set(set.user.client, set.idle, "third"), KETAMA_OK);
    end_jam(&set);
    pthread_join(waiter, NULL);
    ck_assert_str_eq(test_get(set.user.client, set.busy), "second");
    ck_assert_str_eq(test_get(set.user.client, set.idle), "third");
    close_caller(&set.user);
}
