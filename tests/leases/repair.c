/* read-repair. */
#include "async/loop.h"
#include "scene.h"
#include "support/command.h"
#include "support/files.h"
#include "support/pools.h"
#include "support/relay.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define REPAIR "#: read-repair = yes\n"
#define QUICK "#: timeout = 500ms\n"

static void restart(test_server *server)
{
    test_kill_server(server);
    test_restart_server(server);
}

enum { KEYS = 2000 };

static size_t count_hits(ketama_client *client, ketama_verb verb)
{
    size_t hits = 0;
    for (size_t i = 0; i < KEYS; i++) {
        test_key key = test_key_at(i);
        hits += ketama_client_execute(client, &REQUEST(.verb = verb, KEY(key.text)), NULL, NULL) ==
                KETAMA_OK;
    }
    return hits;
}

static const struct {
    const char *name;
    const char *directives;
    ketama_verb verb;
} readers[] = {{"without read-repair", "", KETAMA_GET},
               {"get", REPAIR, KETAMA_GET},
               {"gets, with leases", REPAIR LEASES, KETAMA_GETS},
               {"get and touch", REPAIR, KETAMA_GET_AND_TOUCH}};

/* The keys are each read once, and half of them have the restarted server as their second replica.
 */
THREADED_TEST_EACH(a_replica_that_restarts_empty_costs_no_misses_and_fills_again, KT_COUNT(readers))
{
    scene on = start_scene(REPLICAS, test_format("#: timeout = 1s\n%s", readers[row].directives));
    for (size_t i = 0; i < KEYS; i++)
        require(test_set(on.client, test_key_at(i).text, "value") == KETAMA_OK, "a set failed");
    restart(on.fleet.servers[0]);
    test_get(on.client, test_key_on(on.client, on.fleet.servers[0], 0)); /* the first lack */
    size_t hits = count_hits(on.client, readers[row].verb);
    if (row > 0)
        eventually(test_counters_of(on.client).repairs >= KEYS - KEYS / 200);
    printf("# %s: %zu hits of %d, and the server then had %lu\n", readers[row].name, hits, KEYS,
           (unsigned long)test_counters_of(on.client).repairs);
    ck_assert_int_eq(hits == KEYS, row > 0);
    test_kill_server(on.fleet.servers[1]);
    ck_assert_int_eq(count_hits(on.another, KETAMA_GET) >= KEYS - KEYS / 200, row > 0);
}

THREADED_TEST(a_replica_in_a_zone_that_nobody_reads_from_fills_again)
{
    enum { FEW = 50 };
    test_fleet fleet = test_start_fleet(2);
    test_write("pool.conf", test_format("#: replicas = 2\n" REPAIR QUICK "%s zone=a\n%s zone=b\n",
                                        fleet.servers[0]->address, fleet.servers[1]->address));
    ketama_client *client = test_open_file("pool.conf", "a");
    for (size_t i = 0; i < FEW; i++)
        test_ask(fleet.servers[0], test_format("set %s 0 0 1\r\nx\r\n", test_key_at(i).text));
    size_t reads = 0;
    eventually(test_get(client, test_key_at(reads++ % FEW).text)[0] == 'x' &&
               test_counters_of(client).repairs == FEW);
}

/* One lack earns the server its credit, and then a hot key is read far more often than that. */
THREADED_TEST(a_hot_key_does_not_keep_the_others_from_being_checked)
{
    scene on = start_scene(REPLICAS, REPAIR QUICK);
    test_server *emptied = on.fleet.servers[0];
    test_server *intact = on.fleet.servers[1];
    const char *lacking = test_key_on(on.client, emptied, 0);
    const char *hot = test_key_on(on.client, intact, 0);
    const char *cold = test_key_on(on.client, intact, 1);
    test_set(on.client, hot, "x");
    test_ask(intact, test_format("ms %s 1\r\nx\r\nms %s 1\r\nx\r\n", lacking, cold));
    test_get(on.client, lacking);
    for (size_t i = 0; i < 100; i++)
        test_get(on.client, hot);
    test_get(on.client, cold);
    eventually(count_values(&on, cold) == 2);
}

/* Of THE_KEY's own pool, in which its first replica is emptied. */
static test_server *empty_first_replica(const scene *on)
{
    char address[KETAMA_ADDRESS_SIZE];
    assert_status(ketama_client_set(on->client, TEXT(THE_KEY), TEXT("value"), 100, 5, NULL),
                  KETAMA_OK);
    ketama_client_locate(on->client, TEXT(THE_KEY), address, sizeof address, NULL);
    test_server *first = on->fleet.servers[strcmp(address, on->fleet.servers[0]->address) != 0];
    assert_contains(test_ask(first, test_format("md %s" THE_KEY "\r\n", on->namespace)), "HD");
    return first;
}

static const char *const circumstances[] = {"", "#: namespace = app:\n", "#: near-cache = 1MiB\n"};

THREADED_TEST_EACH(the_copy_has_the_flags_and_the_ttl_and_comes_a_timeout_later, 3 + 2)
{
    if (row == 3)
        test_use_tls();
    scene on = start_scene(row == 4 ? REPLICAS_IN_HANDOFF : REPLICAS,
                           test_format(REPAIR QUICK "%s", row < 3 ? circumstances[row] : ""));
    on.namespace = row == 1 ? "app:" : "";
    test_server *first = empty_first_replica(&on);
    kt_time began = kt_now();
    ck_assert_str_eq(test_get(on.client, THE_KEY), "value");
    ck_assert_uint_eq(test_counters_of(on.client).repairs, 0);
    eventually(test_counters_of(on.client).repairs == 1);
    ck_assert_int_ge(kt_now() - began, 500 * KT_MILLISECOND);
    ck_assert_uint_eq(test_counters_of(on.client).repair_hits, 1);
    const char *copy = test_ask(first, test_format("mg %s" THE_KEY " f v\r\n", on.namespace));
    ck_assert_str_eq(copy, "VA 5 f5\r\nvalue\r\n");
    assert_lacks(test_ask(first, test_format("mg %s" THE_KEY " t\r\n", on.namespace)), "t-1");
}

static ketama_client *open_closable(void)
{
    ketama_client *client = NULL;
    assert_status(ketama_client_open(&client, "pool.conf", NULL, NULL), KETAMA_OK);
    return client;
}

/* The source's delete is the late half of one that has already been to the first replica. */
THREADED_TEST_EACH(a_write_during_the_wait_is_not_undone, 3)
{
    scene on = start_scene(REPLICAS, REPAIR "#: timeout = 1s\n");
    test_server *first = empty_first_replica(&on);
    ketama_client *reader = open_closable();
    test_get(reader, THE_KEY);
    eventually(count_placeholders(&on, THE_KEY) == 1);
    ck_assert_str_eq(test_get(on.another, THE_KEY), "value");
    if (row == 0)
        test_ask(on.fleet.servers[first == on.fleet.servers[0]], "md " THE_KEY "\r\n");
    else if (row == 1)
        test_delete(on.another, THE_KEY);
    else
        test_set(on.another, THE_KEY, "newer");
    ketama_client_close(reader);
    ck_assert_uint_eq(count_placeholders(&on, THE_KEY), 0);
    ck_assert_str_eq(test_get(on.another, THE_KEY), row == 2 ? "newer" : TEST_MISS);
}

THREADED_TEST(closing_cancels_a_repair_that_has_long_to_wait)
{
    scene on = start_scene(REPLICAS, REPAIR "#: timeout = 50s\n");
    empty_first_replica(&on);
    ketama_client *reader = open_closable();
    test_get(reader, THE_KEY);
    eventually(count_placeholders(&on, THE_KEY) == 1);
    ketama_client_close(reader);
    ck_assert_uint_eq(count_placeholders(&on, THE_KEY), 0);
    ck_assert_uint_eq(count_values(&on, THE_KEY), 1);
}

/* Else the old value could be copied back to the replica that had already deleted it. */
TEST(no_write_outlasts_the_wait_of_a_repair)
{
    scene on = start_scene(REPLICAS, REPAIR "#: timeout = 100ms\n");
    test_freeze_server(on.fleet.servers[1]);
    ketama_request delete = REQUEST(.verb = KETAMA_DELETE, KEY(THE_KEY), .timeout_ms = 40000);
    kt_time began = kt_now();
    assert_status(ketama_client_execute(on.client, &delete, NULL, NULL), KETAMA_NOT_FOUND);
    ck_assert_int_lt(kt_now() - began, 10 * KT_SECOND);
}

TEST(a_forked_child_makes_its_own_repairs_and_leaves_its_parents)
{
    scene on = start_scene(REPLICAS, REPAIR QUICK);
    empty_first_replica(&on);
    const char *key = test_key_on(on.client, on.fleet.servers[0], 0);
    test_ask(on.fleet.servers[1], test_format("set %s 0 0 1\r\nx\r\n", key));
    test_get(on.client, THE_KEY);
    eventually(count_placeholders(&on, THE_KEY) == 1);
    pid_t child = fork();
    if (child == 0) {
        test_get(on.client, key);
        ketama_client_close(on.client);
        _exit(0);
    }
    ck_assert_int_eq(test_wait(child), 0);
    ck_assert_uint_eq(count_values(&on, key), 2);
    eventually(test_counters_of(on.client).repairs == 1);
}

TEST(a_process_that_ends_finishes_its_repairs_first)
{
    scene on = start_scene(REPLICAS, REPAIR QUICK);
    empty_first_replica(&on);
    assert_contains(test_expect(0, "ketama get -c pool.conf " THE_KEY).out, "value");
    ck_assert_uint_eq(count_values(&on, THE_KEY), 2);
}

TEST(an_invalidated_item_and_a_key_with_a_routing_key_of_its_own_are_not_copied)
{
    scene on = start_scene(REPLICAS, REPAIR QUICK);
    test_server *first = empty_first_replica(&on);
    test_ask(on.fleet.servers[first == on.fleet.servers[0]], "md " THE_KEY " I\r\n");
    ketama_client *reader = open_closable();
    ck_assert_str_eq(test_get(reader, THE_KEY), "value");

    const char *key = test_key_on(reader, on.fleet.servers[1], 0);
    const char *group = test_key_on(reader, on.fleet.servers[0], 0);
    test_ask(on.fleet.servers[1], test_format("set %s 0 0 1\r\nx\r\n", key));
    assert_status(ketama_client_execute(reader, &REQUEST(KEY(key), ROUTING_KEY(group)), NULL, NULL),
                  KETAMA_OK);
    ketama_client_close(reader);
    ck_assert_ptr_null(test_peek(first, THE_KEY));
    ck_assert_ptr_null(test_peek(on.fleet.servers[0], key));
}

/* The reader is on a host that the writer's hint does not reach. */
THREADED_TEST_EACH(a_hint_deletes_the_copy_that_a_repair_has_made, 2)
{
    test_fleet fleet = test_start_fleet(2);
    test_relay *relay = test_start_relay(fleet.servers[1]);
    test_fleet fronts = {{fleet.servers[0], relay->front}, 2};
    const char *namespace = row == 1 ? "app:" : "";
    const char *directives =
        test_format("#: replicas = 2\n#: hint-dir = off\n#: retry-max = 10ms\n" REPAIR QUICK "%s",
                    row == 1 ? "#: namespace = app:\n" : "");
    ketama_client *reader = test_open_client(directives, test_server_lines(&fleet, 0, 2, 0));
    test_write("writer.conf", test_format("%s%s", directives, test_server_lines(&fronts, 0, 2, 0)));
    ketama_client *writer = test_open_file("writer.conf", NULL);
    const char *key = test_key_on(reader, fleet.servers[0], 0);
    test_set(reader, key, "stale");
    test_relay_refuse(relay);
    assert_status(test_delete(writer, key), KETAMA_OK);
    ck_assert_str_eq(test_get(reader, key), "stale");
    eventually(test_counters_of(reader).repairs == 1);

    test_relay_mend(relay);
    test_await_return(writer, relay->front, test_key_on(writer, relay->front, 0));
    for (size_t i = 0; i < 2; i++)
        ck_assert_ptr_null(test_peek(fleet.servers[i], test_format("%s%s", namespace, key)));
}

TEST(so_does_a_touch_that_ends_the_hint)
{
    test_fleet fleet = test_start_fleet(2);
    test_relay *relay = test_start_relay(fleet.servers[1]);
    test_fleet fronts = {{fleet.servers[0], relay->front}, 2};
    ketama_client *client = test_open_client("#: replicas = 2\n#: failure-limit = 100\n" REPAIR,
                                             test_server_lines(&fronts, 0, 2, 0));
    const char *key = test_key_on(client, relay->front, 0);
    test_relay_refuse(relay);
    assert_status(test_set(client, key, "value"), KETAMA_OK);
    test_ask(fleet.servers[0],
             test_format("set %s 0 0 5\r\nstale\r\n", key)); /* as a repair would */
    test_relay_mend(relay);
    assert_status(ketama_client_touch(client, TEXT(key), 0, NULL), KETAMA_NOT_FOUND);
    ck_assert_ptr_null(test_peek(fleet.servers[0], key));
}

TEST(a_frozen_second_replica_leaves_a_miss_a_miss)
{
    scene on = start_scene(REPLICAS, REPAIR QUICK);
    test_freeze_server(on.fleet.servers[1]);
    ck_assert_str_eq(test_get(on.client, test_key_on(on.client, on.fleet.servers[0], 0)),
                     TEST_MISS);
}
