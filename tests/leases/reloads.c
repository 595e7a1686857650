/* Loads that outlast a change of the pool. */
#include "scene.h"
#include "support/files.h"

static void move_the_pool(void *context)
{
    const scene *on = context;
    test_write("pool.conf", test_format(LEASES "%s", test_server_lines(&on->fleet, 1, 2, 0)));
    assert_status(ketama_client_reload(on->client, NULL, NULL), KETAMA_OK);
    test_set(on->another, "unrelated", "");
    test_ask(on->fleet.servers[1], "set " THE_KEY " 0 0 5\r\nnewer\r\n");
}

TEST(a_lease_does_not_follow_its_key_to_another_server)
{
    scene on = {.fleet = test_start_fleet(2)};
    on.client = test_open_client(LEASES, test_server_lines(&on.fleet, 0, 1, 0));
    on.another = test_open_file("pool.conf", NULL);
    database *source = open_database();
    source->meanwhile = move_the_pool;
    source->context = &on;
    assert_loads(on.client, source, "v1");
    ck_assert_str_eq(test_get(on.client, THE_KEY), "newer");
}

/* Of a pool that replaces its first server with its last. */
static void take_step(const scene *on, ketama_client *client, size_t step)
{
    static const char *const handoffs[] = {"", "#: handoff-to = other.conf\n",
                                           "#: handoff-from = other.conf\n", ""};
    const char *common = test_format(LEASES "#: timeout = 2s\n#: reload-interval = off\n"
                                            "#: replicas = %zu\n",
                                     on->copies);
    size_t own = step / 2;
    test_write("other.conf",
               test_format("%s%s", common,
                           test_server_lines(&on->fleet, 1 - own, 1 - own + on->copies, 0)));
    test_write("pool.conf", test_format("%s%s%s", common, handoffs[step],
                                        test_server_lines(&on->fleet, own, own + on->copies, 0)));
    assert_status(ketama_client_reload(client, NULL, NULL), KETAMA_OK);
}

/* A load lasts from step `first` to `last`, and its key is deleted at step `deleted`. */
static void load_through_steps(const scene *on, size_t first, size_t deleted, size_t last)
{
    for (size_t i = 0; i < on->fleet.count; i++)
        test_ask(on->fleet.servers[i], "delete " THE_KEY "\r\n");
    take_step(on, on->client, first);
    database *source = open_database();
    caller *slow = start_held_caller(on->client, source);
    take_step(on, on->another, deleted);
    test_delete(on->another, THE_KEY);
    take_step(on, on->client, last);
    source->is_held = false;
    ck_assert_str_eq(join_caller(slow), "v1");
    require(count_values(on, THE_KEY) == 0, "stale after steps %zu, %zu and %zu", first, deleted,
            last);
}

THREADED_TEST_EACH(a_load_that_outlasts_steps_of_a_rollout_is_still_cancelled, 2)
{
    scene on = {.fleet = test_start_fleet(row + 2), .copies = row + 1};
    on.client = test_open_client("", test_server_lines(&on.fleet, 0, 1, 0));
    on.another = test_open_file("pool.conf", NULL);
    for (size_t first = 0; first < 4; first++) {
        for (size_t last = first; last < 4; last++) {
            for (size_t deleted = first; deleted <= last; deleted++)
                load_through_steps(&on, first, deleted, last);
        }
    }
}
