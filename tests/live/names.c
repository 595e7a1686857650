/* One address under several names, on real servers. */
#include "scene.h"

#include "support/proxy.h"

enum { KEYS = 400 };

/* Shard i, named si, is on the server that digit i of `layout` gives. */
static void write_shards(const char *path, const char *directives, const test_fleet *fleet,
                         const char *layout)
{
    const char *text = test_format(PATIENT "#: dialect = twemproxy\n#: hash = md5\n%s", directives);
    for (size_t i = 0; layout[i] != '\0'; i++)
        text = test_format("%s%s name=s%zu\n", text, fleet->servers[layout[i] - '0']->address, i);
    test_replace(path, text);
}

static size_t times_in(const char *text, const char *part)
{
    size_t times = 0;
    for (const char *at = text; (at = strstr(at, part)) != NULL; at++)
        times++;
    return times;
}

TEST(two_replicas_are_on_two_servers_and_none_is_misplaced)
{
    test_fleet fleet = test_start_fleet(2);
    write_shards("ketama.conf", "#: replicas = 2\n", &fleet, "00");
    assert_contains(test_expect(2, "ketama check").err,
                    "can hold keys; add servers, or lower replicas");
    write_shards("ketama.conf", "#: replicas = 2\n", &fleet, "000100");
    scene_fill("ketama.conf", 0, KEYS);
    for (size_t i = 0; i < fleet.count; i++)
        ck_assert_uint_eq(test_stat(fleet.servers[i], "curr_items"), KEYS);
    ck_assert_uint_eq(scene_count(scene_report(0, "sweep --apply"), "deleted"), 0);
    test_kill_server(fleet.servers[0]);
    ck_assert_uint_eq(scene_hits("ketama.conf", 0, KEYS), KEYS);
}

TEST(the_fallback_is_another_server_and_hints_reach_the_keys_of_every_name)
{
    test_fleet fleet = test_start_fleet(2);
    write_shards("ketama.conf", "#: failover = next\n#: retry-min = 1ms\n#: retry-max = 5ms\n",
                 &fleet, "000100");
    ketama_client *client = test_open_file("ketama.conf", NULL);
    const char *own = test_key_on(client, fleet.servers[0], KEYS);
    test_kill_server(fleet.servers[0]);
    for (size_t i = 0; i < KEYS / 4; i++)
        assert_status(test_set(client, test_key_at(i).text, "new"), KETAMA_OK);
    ck_assert_uint_ge(test_stat(fleet.servers[1], "curr_items"), KEYS / 4);

    test_restart_server(fleet.servers[0]);
    scene_plant(fleet.servers[0], 0, KEYS / 4);
    test_await_return(client, fleet.servers[0], own);
    for (size_t i = 0; i < KEYS / 4; i++)
        ck_assert_str_ne(test_get(client, test_key_at(i).text), "stale");
}

TEST(a_server_has_one_connection_and_one_series_across_reloads)
{
    test_fleet fleet = test_start_fleet(2);
    uint64_t connections = test_stat(fleet.servers[0], "total_connections");
    write_shards("ketama.conf", "", &fleet, "0101");
    ketama_client *client = test_open_file("ketama.conf", NULL);
    static const char *const layouts[] = {"0101", "10", "11000"};
    for (size_t step = 0; step < KT_COUNT(layouts); step++) {
        write_shards("ketama.conf", "", &fleet, layouts[step]);
        assert_status(ketama_client_reload(client, NULL, NULL), KETAMA_OK);
        for (size_t i = 0; i < 40; i++)
            require(test_set(client, test_key_at(i).text, "v") == KETAMA_OK, "set %zu", i);
    }
    ck_assert_uint_eq(test_stat(fleet.servers[0], "total_connections"), connections + 2);
    char *metrics = NULL;
    assert_status(ketama_client_metrics(client, &metrics, NULL), KETAMA_OK);
    ck_assert_uint_eq(times_in(test_keep(metrics),
                               test_format("_count{server=\"%s\"}", fleet.servers[0]->address)),
                      1);
}

TEST(the_proxy_flushes_a_server_once_and_status_shows_it_once)
{
    test_fleet fleet = test_start_fleet(2);
    write_shards("ketama.conf", "", &fleet, "0010");
    scene_fill("ketama.conf", 0, KEYS);
    ck_assert_uint_eq(times_in(test_expect(0, "ketama status").out, fleet.servers[0]->address), 1);
    json_t *servers = json_object_get(scene_report(0, "status"), "servers");
    ck_assert_uint_eq(json_array_size(servers), 2);
    ck_assert_double_eq_tol(test_json_number(json_array_get(servers, 0), "expected_share"),
                            test_json_number(json_array_get(servers, 0), "item_share"), 0.07);
    test_expect(0, "ketama locate --probe %s", test_key_at(0).text);

    test_server *proxy = test_start_proxy("ketama.conf", "");
    assert_contains(test_ask(proxy, "stats pool\r\n"), "STAT servers 2\r\n");
    ck_assert_str_eq(test_ask(proxy, "flush_all\r\n"), "OK\r\n");
    for (size_t i = 0; i < fleet.count; i++)
        ck_assert_uint_eq(test_stat(fleet.servers[i], "cmd_flush"), 1);
}

TEST(sweep_reads_a_server_once_and_deletes_only_what_no_name_of_it_owns)
{
    test_fleet fleet = test_start_fleet(2);
    write_shards("ketama.conf", "", &fleet, "0101");
    for (size_t i = 0; i < fleet.count; i++)
        scene_plant(fleet.servers[i], KEYS, KEYS + 20);
    scene_fill("ketama.conf", 0, KEYS);
    json_t *report = scene_report(0, "sweep --apply");
    ck_assert_uint_eq(scene_count(report, "scanned"), KEYS + 40);
    ck_assert_uint_eq(scene_count(report, "deleted"), 20);
    ck_assert_uint_eq(scene_hits("ketama.conf", 0, KEYS), KEYS);
}

/* A shard goes to another server; shards are added; shards are dropped. */
static const char *const next_layouts[] = {"0121", "0101002", "01"};

TEST_EACH(a_handoff_moves_only_the_keys_that_change_server, KT_COUNT(next_layouts))
{
    test_fleet fleet = test_start_fleet(3);
    write_shards("old.conf", "", &fleet, "0101");
    write_shards("new.conf", "", &fleet, next_layouts[row]);
    write_shards("ketama.conf", "#: handoff-from = old.conf\n", &fleet, next_layouts[row]);
    const ketama_pool *old = test_pool(test_read("old.conf").start);
    const ketama_pool *new = test_pool(test_read("new.conf").start);
    size_t due = 0;
    for (size_t i = KEYS / 2; i < KEYS; i++) {
        test_key key = test_key_at(i);
        due += strcmp(test_owner(old, key.text), test_owner(new, key.text)) != 0;
    }
    scene_fill("old.conf", 0, KEYS);
    scene_fill("ketama.conf", 0, KEYS / 4);
    ck_assert_uint_eq(scene_hits("ketama.conf", 0, KEYS / 2), KEYS / 2);
    ck_assert_uint_eq(scene_count(scene_report(0, "migrate --apply --no-wait"), "moved"), due);
    ck_assert_uint_eq(scene_hits("new.conf", 0, KEYS), KEYS);
    ck_assert_uint_eq(scene_items(&fleet), KEYS);
}

TEST(detect_recognises_a_pool_of_shards)
{
    test_fleet fleet = test_start_fleet(3);
    write_shards("ketama.conf", "", &fleet, "0010212");
    scene_fill("ketama.conf", 0, KEYS);
    ck_assert(json_is_true(json_object_get(scene_report(0, "detect"), "file_matches")));
}
