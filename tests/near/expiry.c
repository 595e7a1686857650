/* How long a value is served. Each test bounds when the last stale get began, which a slow machine
 * can only make earlier. */
#include "async/loop.h"
#include "scene.h"
#include "support/relay.h"

#include <stdio.h>

#define BRIEF_TTL (100 * KT_MILLISECOND)
#define BRIEF PATIENT "#: near-cache = 1MiB\n#: near-cache-ttl = 100ms\n"

TEST_EACH(the_write_of_another_process_shows_within_the_ttl, TEST_TRANSPORTS)
{
    test_server *server = test_start_server("");
    ketama_client *client =
        test_open_client(test_format(BRIEF "%s", test_transports[row]), server->address);
    set_on(server, "key", "old");
    ck_assert_str_eq(test_get(client, "key"), "old");
    kt_time read = kt_now();
    set_on(server, "key", "new");
    ck_assert_int_lt(await_value(client, "key", "new"), read + BRIEF_TTL);
}

TEST(the_ttl_runs_from_when_the_read_was_sent)
{
    test_server *server = test_start_server("");
    test_relay *relay = test_start_relay(server);
    ketama_client *client = test_open_client(BRIEF, relay->front->address);
    set_on(server, "key", "old");
    test_relay_stall_once(relay, BRIEF_TTL);
    ck_assert_str_eq(test_get(client, "key"), "old");
    set_on(server, "key", "new");
    ck_assert_str_eq(test_get(client, "key"), "new");
}

/* They share one wait: a plain pool, replicas, and a key that the read moves. */
TEST(an_item_does_not_outlive_its_own_ttl_by_more_than_a_second)
{
    static const char *const pools[] = {"#: transport = meta\n", "#: replicas = 2\n",
                                        "#: handoff-from = old.conf\n"};
    test_fleet fleet = test_start_fleet(3);
    ketama_client *old = test_open_client(PATIENT, test_server_lines(&fleet, 2, 3, 0));
    ck_assert_int_eq(rename("pool.conf", "old.conf"), 0);
    ketama_client *clients[KT_COUNT(pools)];
    for (size_t i = 0; i < KT_COUNT(pools); i++) {
        clients[i] =
            test_open_client(test_format(NEAR PATIENT "#: reload-interval = off\n%s", pools[i]),
                             test_server_lines(&fleet, 0, 2, 0));
        ketama_client *planter = i == KT_COUNT(pools) - 1 ? old : clients[i];
        const char *key = test_format("key%zu", i);
        assert_status(ketama_client_set(planter, TEXT(key), TEXT("value"), 2, 0, NULL), KETAMA_OK);
        test_get(clients[i], key);
    }
    kt_time read = kt_now();
    for (size_t i = 0; i < KT_COUNT(pools); i++)
        ck_assert_int_lt(await_value(clients[i], test_format("key%zu", i), TEST_MISS),
                         read + 3 * KT_SECOND + TEST_NOISE);
}

TEST(a_delayed_flush_ends_what_was_read_meanwhile_even_if_the_cache_came_later)
{
    test_server *server = test_start_server("");
    ketama_client *flusher = test_open_client(PATIENT, server->address);
    set_on(server, "key", "old");
    assert_status(ketama_client_execute(flusher, &REQUEST(.verb = KETAMA_FLUSH, .ttl_seconds = 3),
                                        NULL, NULL),
                  KETAMA_OK);
    ketama_client *client = test_open_client(NEAR PATIENT, server->address);
    while (test_get(client, "key"), test_peek(server, "key") != NULL)
        kt_sleep(20 * KT_MILLISECOND);
    ck_assert_str_eq(test_get(client, "key"), TEST_MISS);
}

TEST(a_flush_that_is_far_off_leaves_the_cache_at_work)
{
    test_server *server = test_start_server("");
    ketama_client *client = test_open_client(NEAR PATIENT, server->address);
    set_on(server, "key", "value");
    assert_status(ketama_client_execute(client, &REQUEST(.verb = KETAMA_FLUSH, .ttl_seconds = 600),
                                        NULL, NULL),
                  KETAMA_OK);
    for (size_t i = 0; i < 2; i++)
        ck_assert_str_eq(test_get(client, "key"), "value");
    ck_assert_uint_eq(test_counters_of(client).near_hits, 1);
}
