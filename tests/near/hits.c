/* Which reads hit, and what ends that, under each kind of pool file and by each way in. */
#include "admin/trial_get.h"
#include "async/rig.h"
#include "scene.h"
#include "support/command.h"
#include "support/files.h"

#include <stdlib.h>

#define GET(key) REQUEST(.verb = KETAMA_GET, KEY(key))
#define SET(key, value) REQUEST(.verb = KETAMA_SET, KEY(key), VALUE(value))

/* Leaves "1" in the near cache and "5" on the servers. */
static void make_stale(const rig *on, const char *key)
{
    plant(on, REQUEST(KEY(key), VALUE("1"), .flags = 7));
    expect_value(on, GET(key), "1");
    set_elsewhere(on->client, key, "5");
    ck_assert_uint_eq(expect_value(on, GET(key), "1")->item.flags, 7);
}

TEST_EACH(a_get_hides_the_writes_of_other_processes_and_never_its_own, SETUPS)
{
    rig on = start_rig(row, NEAR);
    while (next_way(&on)) {
        const char *key = key_for(&on, "key");
        make_stale(&on, key);
        ketama_request requests[] = {
            GET(key), SET(key, "2"), GET(key), GET(key), REQUEST(.verb = KETAMA_DELETE, KEY(key)),
            GET(key)};
        const answer *got = run_all(&on, requests, KT_COUNT(requests));
        assert_value(&got[0], "1");
        assert_value(&got[2], "2");
        assert_value(&got[3], "2");
        assert_answer(&got[5], KETAMA_NOT_FOUND);
        set_elsewhere(on.client, key, "3"); /* a miss is not kept */
        expect_value(&on, GET(key), "3");
    }
    ketama_stats stats = test_counters_of(on.client);
    ck_assert_uint_eq(stats.near_hits + stats.near_misses, 7 * on.ways_begun);
}

static const setup main_setups[] = {LIBMEMCACHED, REPLICAS, HANDOFF_FROM};

TEST_EACH(every_write_drops_the_value_even_if_it_is_refused, KT_COUNT(main_setups))
{
    static const struct {
        ketama_verb verb;
        ketama_status status;
        const char *after;
    } writes[] = {
        {KETAMA_SET, KETAMA_OK, "2"},          {KETAMA_ADD, KETAMA_EXISTS, "5"},
        {KETAMA_REPLACE, KETAMA_OK, "2"},      {KETAMA_CAS, KETAMA_EXISTS, "5"},
        {KETAMA_APPEND, KETAMA_OK, "52"},      {KETAMA_PREPEND, KETAMA_OK, "25"},
        {KETAMA_INCR, KETAMA_OK, "6"},         {KETAMA_DECR, KETAMA_OK, "4"},
        {KETAMA_TOUCH, KETAMA_OK, "5"},        {KETAMA_GET_AND_TOUCH, KETAMA_OK, "5"},
        {KETAMA_DELETE, KETAMA_OK, TEST_MISS}, {KETAMA_FLUSH, KETAMA_OK, TEST_MISS},
    };
    rig on = start_rig(main_setups[row], NEAR);
    for (size_t i = 0; i < KT_COUNT(writes); i++) {
        const char *key = test_format("key%zu", i);
        make_stale(&on, key);
        ketama_request write = REQUEST(.verb = writes[i].verb, KEY(key), VALUE("2"), .delta = 1,
                                       .cas = writes[i].verb == KETAMA_CAS);
        expect(&on, write, writes[i].status);
        ck_assert_str_eq(test_get(on.client, key), writes[i].after);
    }
}

TEST_EACH(a_read_for_a_cas_asks_the_server_and_later_gets_do_not_go_back, KT_COUNT(main_setups))
{
    rig on = start_rig(main_setups[row], NEAR);
    while (next_way(&on)) {
        const char *key = key_for(&on, "key");
        make_stale(&on, key);
        uint64_t cas = expect_value(&on, REQUEST(.verb = KETAMA_GETS, KEY(key)), "5")->item.cas;
        expect_value(&on, GET(key), "5");
        expect(&on, REQUEST(.verb = KETAMA_CAS, KEY(key), VALUE("6"), .cas = cas), KETAMA_OK);

        expect_value(&on, GET(key), "6");
        test_expect(0, "ketama delete -c pool.conf %s", key);
        expect(&on, REQUEST(.verb = KETAMA_GETS, KEY(key)), KETAMA_NOT_FOUND);
        expect(&on, GET(key), KETAMA_NOT_FOUND);
    }
}

TEST_EACH(a_get_of_many_asks_only_for_what_is_not_near, TEST_TRANSPORTS)
{
    test_server *server = test_start_server("");
    ketama_client *client =
        test_open_client(test_format(NEAR PATIENT "%s", test_transports[row]), server->address);
    const char *keys[] = {"a", "b", "c", "a"};
    set_on(server, "a", "a");
    set_on(server, "c", "c");
    ck_assert_str_eq(test_get(client, "a"), "a");
    for (size_t round = 0; round < 2; round++) {
        ketama_item items[KT_COUNT(keys)];
        ketama_status results[KT_COUNT(keys)];
        assert_status(ketama_client_get_many(client, keys, (size_t[]){1, 1, 1, 1}, KT_COUNT(keys),
                                             items, results, NULL),
                      KETAMA_OK);
        for (size_t i = 0; i < KT_COUNT(keys); i++) {
            ck_assert_pstr_eq(items[i].value, i == 1 ? NULL : keys[i]);
            ketama_item_clear(&items[i]);
        }
    }
    ck_assert_uint_eq(test_stat(server, "get_hits"), 2);
    ck_assert_uint_eq(test_stat(server, "get_misses"), 2);
}

TEST(a_write_by_any_client_of_the_process_is_seen_under_any_namespace)
{
    test_server *server = test_start_server("");
    ketama_client *reader = test_open_client(NEAR PATIENT "#: namespace = app:\n", server->address);
    test_write("plain.conf", test_format(PATIENT "%s\n", server->address));
    ketama_client *writer = test_open_file("plain.conf", NULL);
    set_on(server, "app:key", "old");
    ck_assert_str_eq(test_get(reader, "key"), "old");
    assert_status(test_set(writer, "app:key", "new"), KETAMA_OK);
    ck_assert_str_eq(test_get(reader, "key"), "new");
}

TEST(a_write_in_a_handoff_is_seen_under_the_other_sides_namespace)
{
    test_fleet fleet = test_start_fleet(2);
    test_write("old.conf", test_format(NEAR PATIENT "#: namespace = old:\n%s",
                                       test_server_lines(&fleet, 0, 1, 0)));
    ketama_client *reader = test_open_file("old.conf", NULL);
    ketama_client *writer =
        test_open_client(PATIENT "#: namespace = new:\n#: handoff-from = old.conf\n",
                         test_server_lines(&fleet, 1, 2, 0));
    set_on(fleet.servers[0], "old:key", "old");
    ck_assert_str_eq(test_get(reader, "key"), "old");
    assert_status(test_set(writer, "key", "new"), KETAMA_OK);
    ck_assert_str_eq(test_get(reader, "key"), TEST_MISS);
}

TEST(a_name_under_another_routing_key_is_another_item)
{
    rig on = start_rig(META, NEAR);
    const char *groups[] = {test_key_on(on.client, on.fleet.servers[0], 0),
                            test_key_on(on.client, on.fleet.servers[1], 0)};
    for (size_t i = 0; i < 2; i++)
        set_on(on.fleet.servers[i], "key", groups[i]);
    while (next_way(&on)) {
        for (size_t i = 0; i < 2; i++)
            expect_value(&on, REQUEST(.verb = KETAMA_GET, KEY("key"), ROUTING_KEY(groups[i])),
                         groups[i]);
    }
    ck_assert_uint_eq(test_counters_of(on.client).near_misses, 2);
    plant(&on, REQUEST(KEY("key"), VALUE("new"), ROUTING_KEY(groups[1])));
    on.way = ONE_BY_ONE;
    expect_value(&on, REQUEST(.verb = KETAMA_GET, KEY("key"), ROUTING_KEY(groups[1])), "new");
}

TEST(a_binary_key_hits_but_only_for_a_caller_that_allows_one)
{
    rig on = start_rig(LIBMEMCACHED, NEAR);
    plant(&on, REQUEST(KEY("a key"), VALUE("value"), .binary_key = true));
    while (next_way(&on)) {
        expect_value(&on, REQUEST(.verb = KETAMA_GET, KEY("a key"), .binary_key = true), "value");
        expect(&on, GET("a key"), KETAMA_BAD_KEY);
    }
    ck_assert_uint_eq(test_counters_of(on.client).near_hits, WAYS - 1);
}

TEST_EACH(a_placeholder_is_not_kept, TEST_TRANSPORTS)
{
    test_server *server = test_start_server("");
    ketama_client *client =
        test_open_client(test_format(NEAR PATIENT "%s", test_transports[row]), server->address);
    assert_contains(test_ask(server, "mg key N30\r\n"), " W");
    test_get(client, "key");
    set_on(server, "key", "filled");
    ck_assert_str_eq(test_get(client, "key"), "filled");
}

TEST(an_invalidated_item_is_not_kept_and_an_empty_value_is)
{
    test_server *server = test_start_server("");
    ketama_client *client = test_open_client(NEAR PATIENT "#: transport = meta\n", server->address);
    set_on(server, "key", "outdated");
    ck_assert_str_eq(test_ask(server, "md key I\r\n"), "HD\r\n");
    test_get(client, "key");
    set_on(server, "key", "");
    ck_assert_str_eq(test_get(client, "key"), "");
    set_on(server, "key", "hidden");
    ck_assert_str_eq(test_get(client, "key"), "");
}

TEST(an_error_is_not_kept_and_a_hit_needs_no_server)
{
    test_server *server = test_start_server("");
    ketama_client *client = test_open_client(NEAR PATIENT, server->address);
    set_on(server, "near", "value");
    ck_assert_str_eq(test_get(client, "near"), "value");
    test_kill_server(server);
    ck_assert_str_eq(test_get(client, "near"), "value");
    const char *failure = test_get(client, "far");
    ck_assert_str_eq(failure, test_format("[%s]", ketama_strerror(KETAMA_UNAVAILABLE)));
    assert_status(test_set(client, "near", "lost"), KETAMA_UNAVAILABLE);
    ck_assert_str_eq(test_get(client, "near"), failure);
    ck_assert_uint_eq(test_counters_of(client).near_hits, 1);
}

TEST(a_probe_asks_the_server)
{
    test_server *server = test_start_server("");
    ketama_client *client = test_open_client(NEAR PATIENT, server->address);
    kt_topology *topology = NULL;
    assert_status(kt_topology_load(&topology, "pool.conf", (kt_topology_options){0}, NULL),
                  KETAMA_OK);
    set_on(server, "key", "value");
    ck_assert_str_eq(test_get(client, "key"), "value");
    assert_status(kt_trial_get(topology, NULL, kt_span_of("key")), KETAMA_OK);
    ck_assert_str_eq(test_ask(server, "delete key\r\n"), "DELETED\r\n");
    assert_status(kt_trial_get(topology, NULL, kt_span_of("key")), KETAMA_NOT_FOUND);
    kt_topology_free(topology);
}

TEST(hits_count_toward_the_hot_keys_and_show_in_the_metrics)
{
    test_server *server = test_start_server("");
    ketama_client *client = test_open_client(NEAR PATIENT "#: hot-keys = 4\n", server->address);
    set_on(server, "hot", "value");
    for (size_t i = 0; i < 20000; i++)
        test_get(client, "hot");
    char *text = NULL;
    assert_status(ketama_client_metrics(client, &text, NULL), KETAMA_OK);
    assert_contains(test_keep(text), "\nketama_near_hits_total 19999\n");
    assert_contains(text, "\nketama_near_misses_total 1\n");
    assert_contains(text, "\nketama_near_evictions_total 0\n");
    assert_contains(text, test_format("\nketama_near_bytes %zu\n",
                                      (size_t)test_counters_of(client).near_bytes));
    assert_contains(text, "ketama_hot_key_read_ratio{key=\"hot\"}");
}
