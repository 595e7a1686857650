/* Replicas over zones, on real servers. */
#include "support/clients.h"
#include "support/files.h"
#include "support/pools.h"

#include <pthread.h>
#include <stdlib.h>

enum { KEYS = 200 };

/* Four servers; the even ones are in zone z0. */
static ketama_client *open_zones(const char *directives, test_fleet *fleet)
{
    *fleet = test_start_fleet(4);
    return test_open_client(test_format("#: replicas = 2\n%s", directives),
                            test_server_lines(fleet, 0, 4, 2));
}

static void store_keys(ketama_client *client)
{
    for (size_t i = 0; i < KEYS; i++)
        require(test_set(client, test_key_at(i).text, test_key_at(i).text) == KETAMA_OK,
                "cannot store key %zu", i);
}

static void read_keys(ketama_client *client)
{
    for (size_t i = 0; i < KEYS; i++) {
        const char *value = test_get(client, test_key_at(i).text);
        require(strcmp(value, test_key_at(i).text) == 0, "key %zu: %s", i, value);
    }
}

static uint64_t zone_stat(const test_fleet *fleet, size_t zone, const char *name)
{
    return test_stat(fleet->servers[zone], name) + test_stat(fleet->servers[zone + 2], name);
}

TEST_EACH(killing_a_zone_loses_no_key_and_fails_no_call, TEST_TRANSPORTS)
{
    test_fleet fleet;
    ketama_client *client = open_zones(test_transports[row], &fleet);
    store_keys(client);
    ck_assert_uint_eq(zone_stat(&fleet, 0, "curr_items"), KEYS);
    ck_assert_uint_eq(zone_stat(&fleet, 1, "curr_items"), KEYS);
    const char *counter = test_key_on(client, fleet.servers[0], KEYS);
    assert_status(test_set(client, counter, "1"), KETAMA_OK);

    test_kill_server(fleet.servers[0]);
    test_kill_server(fleet.servers[2]);
    assert_status(ketama_client_incr(client, TEXT(counter), 1, NULL, NULL), KETAMA_OK);
    read_keys(client);
    read_keys(test_open_file("pool.conf", "z0"));
    store_keys(client);
    ck_assert_str_eq(test_get(client, counter), "2");
}

TEST_EACH(freezing_a_zone_costs_only_the_first_few_timeouts, TEST_TRANSPORTS)
{
    test_fleet fleet;
    ketama_client *client =
        open_zones(test_format("%s#: timeout = 400ms\n#: retry-min = 1m\n#: failure-limit = 2\n",
                               test_transports[row]),
                   &fleet);
    store_keys(client);
    test_freeze_server(fleet.servers[0]);
    test_freeze_server(fleet.servers[2]);
    read_keys(client);
    store_keys(client);
    ck_assert_uint_eq(test_stats_of(client, fleet.servers[0]).timeouts, 2);
    ck_assert_uint_eq(test_stats_of(client, fleet.servers[2]).timeouts, 2);
}

TEST(retrying_a_frozen_replica_fails_no_call)
{
    test_fleet fleet;
    ketama_client *client =
        open_zones("#: timeout = 400ms\n#: retry-max = 1ms\n#: failure-limit = 1\n", &fleet);
    const char *key = test_key_on(client, fleet.servers[0], 0);
    assert_status(test_set(client, key, "1"), KETAMA_OK);
    test_freeze_server(fleet.servers[0]);
    ck_assert_str_eq(test_get(client, key), "1");
    kt_sleep(2 * KT_MILLISECOND);
    assert_status(ketama_client_incr(client, TEXT(key), 1, NULL, NULL), KETAMA_OK);
    kt_sleep(2 * KT_MILLISECOND);
    ck_assert_str_eq(test_get(client, key), "2");
    ck_assert_uint_eq(test_stats_of(client, fleet.servers[0]).timeouts, 3);
}

TEST(reads_stay_in_the_callers_zone_and_a_miss_there_is_a_miss)
{
    test_fleet fleet;
    store_keys(open_zones("", &fleet));
    ketama_client *client = test_open_file("pool.conf", "z1");
    read_keys(client);
    ck_assert_uint_eq(zone_stat(&fleet, 0, "cmd_get"), 0);
    ck_assert_uint_eq(zone_stat(&fleet, 1, "cmd_get"), KEYS);
    test_ask(fleet.servers[1], "flush_all\r\n");
    ck_assert_str_eq(test_get(client, test_key_on(client, fleet.servers[1], 0)), TEST_MISS);
}

TEST(a_write_short_of_its_quorum_fails_and_names_the_server)
{
    test_fleet fleet;
    ketama_client *client = open_zones("#: write-quorum = 2\n", &fleet);
    const char *key = test_key_on(client, fleet.servers[0], 0);
    assert_status(test_set(client, key, "1"), KETAMA_OK);
    test_kill_server(fleet.servers[0]);
    ketama_diag diag;
    assert_status(ketama_client_set(client, TEXT(key), TEXT("2"), 0, 0, &diag), KETAMA_UNAVAILABLE);
    ck_assert_str_eq(diag.server, fleet.servers[0]->address);
    assert_status(ketama_client_incr(client, TEXT(key), 1, NULL, NULL), KETAMA_UNAVAILABLE);
    assert_status(test_delete(client, key), KETAMA_UNAVAILABLE);
}

TEST(one_replica_decides_and_the_others_follow)
{
    test_fleet fleet = test_start_fleet(2);
    test_open_client("#: replicas = 2\n", test_server_lines(&fleet, 0, 2, 2));
    ketama_client *client = test_open_file("pool.conf", "z1");
    const char *key = test_key_on(client, fleet.servers[0], 0);
    const test_server *follower = fleet.servers[1];

    assert_status(ketama_client_add(client, TEXT(key), TEXT("1"), 0, 0, NULL), KETAMA_OK);
    ck_assert_pstr_eq(test_peek(follower, key), "1");
    assert_status(ketama_client_touch(client, TEXT(key), 1055, NULL), KETAMA_OK);
    assert_contains(test_ask(follower, test_format("mg %s t\r\n", key)), "t105");
    assert_status(ketama_client_incr(client, TEXT(key), 1, NULL, NULL), KETAMA_OK);
    ck_assert_ptr_null(test_peek(follower, key));

    assert_status(test_set(client, key, "3"), KETAMA_OK);
    ketama_item item;
    assert_status(ketama_client_gets(client, TEXT(key), &item, NULL), KETAMA_OK);
    assert_status(ketama_client_cas(client, TEXT(key), TEXT("4"), 0, 0, item.cas, NULL), KETAMA_OK);
    ketama_item_clear(&item);
    ck_assert_ptr_null(test_peek(follower, key));

    /* "Not found" must be true of every copy. */
    assert_status(test_set(client, key, "5"), KETAMA_OK);
    test_ask(fleet.servers[0], "flush_all\r\n");
    assert_status(ketama_client_replace(client, TEXT(key), TEXT("6"), 0, 0, NULL),
                  KETAMA_NOT_FOUND);
    ck_assert_ptr_null(test_peek(follower, key));
}

enum { RACERS = 4, RACES = 300 };

typedef struct racer {
    pthread_t thread;
    ketama_client *client;
    pthread_barrier_t *start;
    char name[2];
} racer;

static void *race(void *context)
{
    const racer *self = context;
    for (size_t i = 0; i < RACES; i++) {
        pthread_barrier_wait(self->start);
        test_set(self->client, test_key_at(i).text, self->name);
    }
    return NULL;
}

THREADED_TEST(threads_that_write_one_key_at_once_leave_the_replicas_equal)
{
    test_fleet fleet = test_start_fleet(2);
    ketama_client *client =
        test_open_client("#: replicas = 2\n#: timeout = 20s\n", test_server_lines(&fleet, 0, 2, 2));
    pthread_barrier_t start;
    pthread_barrier_init(&start, NULL, RACERS);
    racer racers[RACERS];
    for (size_t i = 0; i < RACERS; i++) {
        racers[i] = (racer){.client = client, .start = &start, .name = {(char)('a' + i)}};
        pthread_create(&racers[i].thread, NULL, race, &racers[i]);
    }
    for (size_t i = 0; i < RACERS; i++)
        pthread_join(racers[i].thread, NULL);
    ketama_client *readers[] = {test_open_file("pool.conf", "z0"),
                                test_open_file("pool.conf", "z1")};
    for (size_t i = 0; i < RACES; i++) {
        const char *first = test_get(readers[0], test_key_at(i).text);
        require(strlen(first) == 1 && strcmp(first, test_get(readers[1], test_key_at(i).text)) == 0,
                "key %zu differs", i);
    }
}

/* More than the key locks have room for at first. */
TEST(a_call_may_write_thousands_of_replicated_keys_and_some_twice)
{
    enum { DISTINCT = 5000, WRITES = DISTINCT + 50 };
    test_fleet fleet = test_start_fleet(2);
    ketama_client *client =
        test_open_client("#: replicas = 2\n#: timeout = 20s\n", test_server_lines(&fleet, 0, 2, 0));
    ketama_write *writes = test_keep(calloc(WRITES, sizeof *writes));
    ketama_status *results = test_keep(calloc(WRITES, sizeof *results));
    for (size_t i = 0; i < WRITES; i++) {
        const char *key = test_format("key:%zu", i % DISTINCT);
        writes[i] = (ketama_write){.key = key,
                                   .key_length = strlen(key),
                                   .value = i < DISTINCT ? "1" : "2",
                                   .value_length = 1};
    }
    assert_status(ketama_client_set_many(client, writes, WRITES, results, NULL), KETAMA_OK);
    for (size_t i = 0; i < fleet.count; i++) {
        ck_assert_uint_eq(test_stat(fleet.servers[i], "curr_items"), DISTINCT);
        ck_assert_pstr_eq(test_peek(fleet.servers[i], "key:49"), "2");
    }
    assert_status(test_set(client, "key:0", "3"), KETAMA_OK);
}
