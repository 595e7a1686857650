/* A handoff away from a server that missed more writes than the client could remember. */
#include "scene.h"

#include "base/buffer.h"
#include "support/mock.h"

#include <stdio.h>

enum { KEYS = 400 };

typedef struct aftermath {
    test_fleet fleet; /* the first missed the writes, and the third is to replace it */
    ketama_client *client;
} aftermath;

static void set_all(ketama_client *client, const char *value)
{
    for (size_t i = 0; i < KEYS; i++)
        require(test_set(client, test_key_at(i).text, value) == KETAMA_OK, "cannot set key %zu", i);
}

static void assert_none_stale(ketama_client *client)
{
    for (size_t i = 0; i < KEYS; i++) {
        const char *value = test_get(client, test_key_at(i).text);
        require(strcmp(value, "new") == 0 || strcmp(value, TEST_MISS) == 0, "key %zu: %s", i,
                value);
    }
}

/* From 1.6.27 a client can choose an item's cas value, so that no longer shows its age. */
static const char *fresh_if_provably(void)
{
    return test_memcached_is_at_least(27) ? NULL : "fresh";
}

static const char *const policies[] = {"#: replicas = 2\n", "#: failover = next\n"};

static aftermath overflow_hints(const char *policy)
{
    aftermath scene = {.fleet = test_start_fleet(3)};
    test_server *absent = scene.fleet.servers[0];
    test_write("ketama.conf",
               test_format("%s#: hint-memory = 1KiB\n#: timeout = 1s\n#: failure-limit = 1\n"
                           "#: retry-min = 500ms\n%s",
                           policy, test_server_lines(&scene.fleet, 0, 2, 0)));
    test_expect(0, "ketama handoff draft new.conf && ketama server replace s0 %s -c new.conf",
                scene.fleet.servers[2]->address);
    scene.client = test_open_file("ketama.conf", NULL);
    set_all(scene.client, "old");
    test_freeze_server(absent);
    set_all(scene.client, "new");
    test_thaw_server(absent);
    for (kt_time give_up = kt_now() + 20 * KT_SECOND; test_peek(absent, "ketama:floor") == NULL;) {
        require(kt_now() < give_up, "the client leaves no floor");
        assert_none_stale(scene.client);
        kt_sleep(10 * KT_MILLISECOND);
    }
    return scene;
}

TEST_EACH(migrate_does_not_make_distrusted_values_look_new, KT_COUNT(policies))
{
    aftermath scene = overflow_hints(policies[row]);
    const char *fresh = test_key_on(scene.client, scene.fleet.servers[0], KEYS);
    assert_status(test_set(scene.client, fresh, "fresh"), KETAMA_OK);
    assert_contains(test_expect(1, "ketama handoff start new.conf").err,
                    "more writes than a client could keep hints for");
    test_expect(0, "ketama handoff start new.conf --force && ketama handoff switch");
    json_t *report = scene_report(0, "migrate --apply --no-wait");
    ck_assert_uint_gt(scene_count(report, "deleted"), KEYS / 4);
    assert_status(ketama_client_reload(scene.client, NULL, NULL), KETAMA_OK);
    assert_none_stale(scene.client);
    ck_assert_pstr_eq(test_peek(scene.fleet.servers[2], fresh), fresh_if_provably());
}

TEST_EACH(after_a_sweep_a_client_that_saw_no_outage_reads_nothing_stale, KT_COUNT(policies))
{
    aftermath scene = overflow_hints(policies[row]);
    const char *fresh = test_key_on(scene.client, scene.fleet.servers[0], KEYS);
    assert_status(test_set(scene.client, fresh, "fresh"), KETAMA_OK);
    json_t *report = scene_report(0, "sweep --apply");
    ck_assert_uint_gt(scene_count(report, "distrusted"), KEYS / 4);
    ck_assert_uint_eq(scene_count(report, "deleted"), scene_count(report, "distrusted"));
    assert_none_stale(test_open_file("ketama.conf", NULL));
    ck_assert_pstr_eq(test_peek(scene.fleet.servers[0], fresh), fresh_if_provably());
    test_expect(0, "ketama handoff start new.conf");
}

/* Frees a page of the smallest items, and so has the server move those that are on it. */
static void have_items_moved(const test_server *server)
{
    enum { FILLERS = 30000, AT_ONCE = 1000 };
    for (int deleting = 0; deleting <= 1; deleting++) {
        for (size_t first = 0; first < FILLERS; first += AT_ONCE) {
            kt_buffer request = {0};
            for (size_t i = first; i < first + AT_ONCE; i++)
                kt_buffer_printf(&request, deleting ? "md f%zu q\r\n" : "ms f%zu 1 q\r\nx\r\n", i);
            test_ask(server, test_keep(request.data));
        }
    }
    test_ask(server, "slabs reassign 1 0\r\n");
    scene_await(server, "slab_reassign_rescues", KEYS / 4);
}

TEST_EACH(stale_items_stay_distrusted_when_the_server_moves_them_in_memory, 2 * KT_COUNT(policies))
{
    aftermath scene = overflow_hints(policies[row / 2]);
    have_items_moved(scene.fleet.servers[0]);
    if (row % 2 == 1)
        test_ask(scene.fleet.servers[0], "stats reset\r\n");
    assert_none_stale(scene.client);
    assert_contains(test_expect(1, "ketama handoff start new.conf").err,
                    "more writes than a client could keep hints for");
    test_expect(0, "ketama sweep --apply");
    assert_none_stale(test_open_file("ketama.conf", NULL));

    set_all(scene.client, "new");
    ck_assert_uint_eq(scene_count(scene_report(0, "sweep --apply"), "deleted"), 0);
}

TEST(a_sweep_ends_a_clients_distrust)
{
    aftermath scene = overflow_hints(policies[0]);
    test_expect(0, "ketama sweep --apply");
    for (kt_time give_up = kt_now() + 20 * KT_SECOND;
         test_stats_of(scene.client, scene.fleet.servers[0]).distrusted;
         kt_sleep(50 * KT_MILLISECOND)) {
        require(kt_now() < give_up, "the distrust never ends");
        assert_none_stale(scene.client);
    }
}

TEST(a_sweep_of_one_namespace_does_not_end_the_distrust_of_another)
{
    test_fleet fleet = test_start_fleet(1);
    const char *hints =
        "#: hint-memory = 1KiB\n#: timeout = 1s\n#: failure-limit = 1\n#: retry-min = 500ms\n";
    const char *server = test_server_lines(&fleet, 0, 1, 0);
    test_write("routed.conf", test_format("%s#: namespace = b:\n%s", hints, server));
    ketama_client *client = test_open_client(
        test_format("%s#: namespace = a:\n#: route = r routed.conf\n", hints), server);
    set_all(client, "old");
    test_freeze_server(fleet.servers[0]);
    for (size_t i = 0; i < KEYS; i++)
        test_delete(client, test_key_at(i).text);
    test_thaw_server(fleet.servers[0]);
    for (int i = 0; test_peek(fleet.servers[0], "ketama:floor") == NULL; i++) {
        require(i < 2000, "the client leaves no floor");
        test_get(client, "r");
        kt_sleep(10 * KT_MILLISECOND);
    }
    test_expect(0, "ketama sweep -c routed.conf --apply");
    kt_sleep(2500 * KT_MILLISECOND);
    test_get(client, "r");
    assert_none_stale(client);
}

static const struct {
    const char *statistics;
    size_t distrusted;
} servers[] = {
    {"STAT version 1.6.23\r\n", 1},
    {"STAT version 1.6.23\r\nSTAT total_items 6\r\n", 2}, /* it was reset */
    {"STAT version 1.6.23\r\nSTAT slab_reassign_running 1\r\n", 2},
    {"STAT version 1.6.23\r\nSTAT recache_from_extstore 1\r\n", 2},
    {"STAT version 1.6.26\r\nSTAT slab_reassign_rescues 9\r\n", 1},
    {"STAT version 1.6.27\r\n", 2},
    {"STAT version 1.10.0\r\n", 2},
    {"", 2},
};

static const char *statistics;

/* It has one item with a cas below its floor's, and one above. */
static bool answer_with_a_floor(int connection, const char *line)
{
    if (strcmp(line, "stats") == 0)
        return dprintf(connection, "%sSTAT total_items 7\r\nEND\r\n", statistics) > 0;
    if (strncmp(line, "ms ", 3) == 0)
        return dprintf(connection, "HD%s\r\n", strrchr(line, ' ')) > 0;
    if (strncmp(line, "mg ketama:probe ", 16) == 0)
        return dprintf(connection, "HD c7%s\r\n", strrchr(line, ' ')) > 0;
    if (line[0] == '\0') /* the probe's value */
        return true;
    if (strncmp(line, "mg ketama:floor ", 16) == 0)
        return dprintf(connection, "VA 12 c5%s\r\nketama:floor\r\n", strrchr(line, ' ')) > 0;
    return dprintf(connection, line[0] == 'm' ? "EN\r\n" : "key=a cas=4\nkey=b cas=6\nEND\r\n") > 0;
}

TEST_EACH(a_cas_above_the_floor_counts_only_where_the_server_keeps_them_in_order, KT_COUNT(servers))
{
    statistics = servers[row].statistics;
    test_write("ketama.conf", test_format(PATIENT "#: hint-memory = 1MiB\n%s\n",
                                          test_start_mock(answer_with_a_floor)->address));
    ck_assert_uint_eq(scene_count(scene_report(0, "sweep"), "distrusted"), servers[row].distrusted);
}

static const struct {
    const char *directives, *request;
} false_floors[] = {
    {"", "ms ketama:floor 12\r\nketama:floor\r\n"}, /* of another pool, which keeps hints */
    {"#: hint-memory = 1MiB\n", "ms ketama:floor 1\r\nx\r\n"},
};

TEST_EACH(a_floor_that_is_not_this_pools_deletes_nothing, KT_COUNT(false_floors))
{
    test_fleet fleet = test_start_fleet(1);
    scene_write("ketama.conf", false_floors[row].directives, &fleet, 0, 1);
    scene_fill("ketama.conf", 0, KEYS);
    test_ask(fleet.servers[0], false_floors[row].request);
    ck_assert_uint_eq(scene_count(scene_report(0, "sweep --apply"), "deleted"), 0);
}
