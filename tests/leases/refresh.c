/* refresh-ahead. */
#include "scene.h"

#define AHEAD "#: refresh-ahead = 30s\n"

static void plant(const scene *on, const char *value, uint32_t ttl)
{
    assert_status(ketama_client_set(on->another, TEXT(THE_KEY), TEXT(value), ttl, 0, NULL),
                  KETAMA_OK);
}

static const char *load(ketama_client *client, uint32_t ttl, database *source)
{
    return test_format("%s", get_or_load(client, THE_KEY, ttl, source).text);
}

THREADED_TEST_EACH(one_caller_reloads_while_the_others_hit, 2 * SETUPS)
{
    scene on = start_scene(row % SETUPS, row >= SETUPS ? LEASES AHEAD : AHEAD);
    database *source = open_database();
    plant(&on, "old", 40);
    ck_assert_str_eq(load(on.client, 100, source), "old");
    plant(&on, "old", 20);
    caller *refresher = start_held_caller(on.client, source);
    ck_assert_str_eq(load(on.client, 100, source), "old");
    ck_assert_str_eq(load(on.another, 100, source), "old");
    source->is_held = false;
    ck_assert_str_eq(join_caller(refresher), "v1");
    ck_assert_str_eq(load(on.another, 100, source), "v1");
    ck_assert_uint_eq(source->loads, 1);
    ck_assert_uint_eq(test_counters_of(on.client).refreshes, 1);
    for (size_t i = 0; i < on.fleet.count; i++)
        assert_lacks(
            test_ask(on.fleet.servers[i], test_format("get %s" THE_KEY "\r\n", on.namespace)),
            "old");
}

THREADED_TEST_EACH(a_write_cancels_a_refresh, 2)
{
    scene on = start_scene(REPLICAS, AHEAD);
    database *source = open_database();
    plant(&on, "old", 20);
    caller *refresher = start_held_caller(on.client, source);
    if (row == 0)
        test_delete(on.another, THE_KEY);
    else
        plant(&on, "newer", 0);
    source->is_held = false;
    join_caller(refresher);
    ck_assert_str_eq(test_get(on.client, THE_KEY), row == 0 ? TEST_MISS : "newer");
}

TEST(a_refresh_that_fails_gives_the_cached_value_and_leaves_it)
{
    scene on = start_scene(REPLICAS, LEASES AHEAD);
    database *source = open_database();
    source->status = KETAMA_IO_ERROR;
    plant(&on, "old", 20);
    ck_assert_str_eq(load(on.client, 100, source), "old");
    ck_assert_uint_eq(source->loads, 1);
    ck_assert_uint_eq(count_values(&on, THE_KEY), 2);
}

TEST(no_value_is_refreshed_that_is_new_or_empty_or_never_expires)
{
    scene on = start_scene(PLAIN, AHEAD);
    database *source = open_database();
    load(on.client, 20, source);
    load(on.client, 20, source);
    plant(&on, "", 20);
    ck_assert_str_eq(load(on.client, 100, source), "");
    plant(&on, "lasting", 0);
    ck_assert_str_eq(load(on.client, 100, source), "lasting");
    ck_assert_uint_eq(source->loads, 1);
}

TEST(for_a_ttl_within_refresh_ahead_half_of_it_counts)
{
    scene on = start_scene(PLAIN, AHEAD);
    database *source = open_database();
    plant(&on, "recent", 25);
    ck_assert_str_eq(load(on.client, 30, source), "recent");
    ck_assert_str_eq(load(on.client, 40, source), "v1");
    plant(&on, "due", 15);
    ck_assert_str_eq(load(on.client, 30, source), "v1");
}

TEST_EACH(a_refresh_that_finds_the_row_gone_deletes_the_item, 2)
{
    scene on = start_scene(REPLICAS, row == 1 ? LEASES AHEAD : AHEAD);
    database *source = open_database();
    source->status = KETAMA_NOT_FOUND;
    plant(&on, "old", 20);
    ck_assert_str_eq(load(on.client, 100, source), TEST_MISS);
    ck_assert_uint_eq(count_values(&on, THE_KEY), 0);
}

TEST_EACH(a_fallbacks_short_lived_copy_is_not_due_at_once, 2)
{
    scene on = start_scene(
        FAILOVER, test_format("%s" AHEAD "#: failover-ttl = 20s\n", row == 1 ? LEASES : ""));
    const char *key = test_key_on(on.client, on.fleet.servers[0], 0);
    test_kill_server(on.fleet.servers[0]);
    database *source = open_database();
    for (size_t i = 0; i < 3; i++)
        get_or_load(on.client, key, 100, source);
    ck_assert_uint_eq(source->loads, 1);
}

/* The server's clock moves in whole seconds, so the item lasts for more than three. */
TEST_EACH(a_key_that_is_read_all_the_time_is_refreshed_before_it_expires, 2)
{
    scene on = start_scene(REPLICAS, row == 1 ? LEASES AHEAD "#: near-cache = 1MiB\n"
                                                             "#: near-cache-ttl = 100ms\n"
                                              : AHEAD);
    database *source = open_database();
    load(on.client, 4, source);
    source->version = 2;
    eventually(strcmp(get_or_load(on.client, THE_KEY, 4, source).text, "v2") == 0);
    ck_assert_str_eq(test_get(on.client, THE_KEY), "v2");
    ck_assert_uint_eq(source->loads, 2);
    ck_assert_uint_eq(test_counters_of(on.client).refreshes, 1);
}
