/* Loads while servers fail, or miss writes. */
#include "scene.h"
#include "support/relay.h"

TEST_EACH(with_the_cache_down_the_caller_still_gets_its_value, 2 * 2)
{
    scene on =
        start_scene(PLAIN, row % 2 == 1 ? LEASES "#: timeout = 100ms\n" : "#: timeout = 100ms\n");
    if (row >= 2)
        test_freeze_server(on.fleet.servers[0]);
    else
        test_kill_server(on.fleet.servers[0]);
    assert_loads(on.client, open_database(), "v1");
    ck_assert_uint_eq(test_stats_of(on.client, on.fleet.servers[0]).calls, 1);
}

THREADED_TEST_EACH(with_the_cache_down_the_callers_of_a_process_still_share_one_load, 2)
{
    scene on = start_scene(PLAIN, row == 1 ? LEASES LONG_WAIT : "");
    test_kill_server(on.fleet.servers[0]);
    database *source = open_database();
    caller *first = start_held_caller(on.client, source);
    caller *second = start_caller(on.client, source);
    eventually(test_stats_of(on.client, on.fleet.servers[0]).errors == 2);
    kt_sleep(100 * KT_MILLISECOND);
    source->is_held = false;
    ck_assert_str_eq(join_caller(first), join_caller(second));
    ck_assert_uint_eq(source->loads, 1);
}

TEST_EACH(with_its_first_server_down_a_key_is_leased_at_the_next, 2)
{
    scene on = start_scene(row == 0 ? REPLICAS : FAILOVER, LEASES);
    const char *key = test_key_on(on.client, on.fleet.servers[0], 0);
    test_kill_server(on.fleet.servers[0]);
    database *source = open_database();
    get_or_load(on.client, key, 0, source);
    ck_assert_str_eq(test_get(on.another, key), "v1");
    ck_assert_uint_eq(test_counters_of(on.client).leases, 1);
    ck_assert_uint_eq(test_stats_of(on.client, on.fleet.servers[0]).hints, 0);
    /* A fallback's copy does not last. */
    ck_assert_int_eq(
        strstr(test_ask(on.fleet.servers[1], test_format("mg %s t\r\n", key)), "t-1") != NULL,
        row == 0);
}

typedef struct outage {
    ketama_client *client;
    const test_relay *relay;
} outage;

static void miss_a_delete(void *context)
{
    const outage *cut = context;
    test_relay_refuse(cut->relay);
    test_relay_reset(cut->relay);
    test_delete(cut->client, THE_KEY);
    test_relay_mend(cut->relay);
}

TEST(a_server_that_missed_the_delete_is_not_filled)
{
    test_server *server = test_start_server("");
    test_relay *relay = test_start_relay(server);
    ketama_client *client =
        test_open_client(LEASES "#: hint-memory = 1MiB\n", relay->front->address);
    database *source = open_database();
    source->meanwhile = miss_a_delete;
    source->context = &(outage){test_open_file("pool.conf", NULL), relay};
    assert_loads(client, source, "v1");
    ck_assert_ptr_null(test_peek(server, THE_KEY));
}

TEST(a_key_in_doubt_is_cached_again)
{
    test_server *server = test_start_server("");
    test_relay *relay = test_start_relay(server);
    ketama_client *client =
        test_open_client(LEASES "#: hint-memory = 1KiB\n#: retry-min = 1ms\n#: retry-max = 1ms\n",
                         relay->front->address);
    test_set(client, THE_KEY, "stale");
    test_relay_refuse(relay);
    test_relay_reset(relay);
    test_delete(client, THE_KEY);
    for (size_t i = 0; i < 100; i++)
        test_delete(client, test_format("other:%zu", i));
    test_relay_mend(relay);
    ck_assert(test_stats_of(client, relay->front).distrusted);
    database *source = open_database();
    eventually(strcmp(get_or_load(client, THE_KEY, 0, source).text, "v1") == 0 &&
               strcmp(test_get(client, THE_KEY), "v1") == 0);
}
