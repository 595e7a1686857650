/* A touch in a handoff, and the copies besides the one that it finds. */
#include "scene.h"

#include "admin/ask.h"
#include "connection/topology.h"
#include "policy/replica_op.h"

/* Two replicas hand off to two other servers, at step 1. */
typedef struct copies {
    ketama_client *client;
    const char *key;
    test_server *first, *second, *joining;
} copies;

static copies store_twice(const char *directives)
{
    test_fleet fleet = test_start_fleet(4);
    const char *settings = test_format("#: replicas = 2\n#: timeout = 2s\n%s", directives);
    test_write("new.conf", test_format("%s%s", settings, test_server_lines(&fleet, 2, 4, 0)));
    ketama_client *client = test_open_client(test_format("%s#: handoff-to = new.conf\n", settings),
                                             test_server_lines(&fleet, 0, 2, 0));
    const char *key = test_key_on(client, fleet.servers[0], 0);
    assert_status(test_set(client, key, "v2"), KETAMA_OK);
    return (copies){client, key, fleet.servers[0], fleet.servers[1], fleet.servers[2]};
}

static void store_on(const test_server *server, const char *key, const char *value)
{
    test_ask(server, test_format("ms %s %zu\r\n%s\r\n", key, strlen(value), value));
}

static ketama_status touch(const copies *of)
{
    return ketama_client_touch(of->client, TEXT(of->key), 5500, NULL);
}

TEST(a_replica_that_differs_is_deleted_rather_than_made_to_look_new)
{
    copies key = store_twice("");
    store_on(key.second, key.key, "v1");
    assert_status(touch(&key), KETAMA_OK);
    ck_assert_pstr_eq(test_peek(key.first, key.key), "v2");
    ck_assert_ptr_null(test_peek(key.second, key.key));
}

TEST(a_frozen_replica_leaves_time_for_the_copy_in_the_other_pool)
{
    copies key = store_twice("");
    store_on(key.joining, key.key, "v2");
    test_freeze_server(key.second);
    assert_status(touch(&key), KETAMA_OK);
    assert_contains(test_ask(key.joining, test_format("mg %s t\r\n", key.key)), "HD t5");
}

TEST(a_touch_needs_its_quorum)
{
    copies key = store_twice("#: write-quorum = 2\n");
    assert_status(touch(&key), KETAMA_OK);
    test_kill_server(key.second);
    assert_status(touch(&key), KETAMA_UNAVAILABLE);
}

static bool run_round(kt_replica_op *op)
{
    kt_replica_op_plan(op, &(kt_standing){0});
    kt_routed_request *routed = &op->attempts->routed;
    kt_ask(routed->target, routed, kt_now() + 20 * KT_SECOND, (char[KT_REASON_SIZE]){0});
    return kt_replica_op_absorb(op);
}

TEST(a_write_that_comes_between_the_look_and_the_renewal_stands)
{
    copies key = store_twice("");
    kt_topology *fleet = NULL;
    assert_status(kt_topology_load(&fleet, "pool.conf", (kt_topology_options){0}, NULL), KETAMA_OK);
    kt_replica_set second = kt_replica_set_at(
        kt_topology_target(fleet, fleet->route_table.pools[0], 1), kt_span_of(key.key));
    kt_attempt attempt;
    kt_replica_op op = {.attempts = &attempt};
    kt_replica_op_begin_renewal(&op, &second, &(kt_command){.verb = KT_SET, .value = {"v2", 2}}, 1);
    ck_assert(!run_round(&op));
    store_on(key.second, key.key, "v3");
    ck_assert(run_round(&op));
    ck_assert_pstr_eq(test_peek(key.second, key.key), "v3");
    kt_topology_free(fleet);
}
