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
    ck_assert_uint_eq(counters_of(on.client).refreshes, 1);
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
