#include "scene.h"

enum { KEYS = 4000 };

static test_fleet filled(const char *directives, size_t servers, size_t listed)
{
    test_fleet fleet = test_start_fleet(servers);
    scene_write("ketama.conf", directives, &fleet, 0, listed);
    scene_fill("ketama.conf", 0, KEYS);
    return fleet;
}

static size_t deleted_by(const char *arguments)
{
    return scene_count(scene_report(0, test_format("sweep --apply %s", arguments)), "deleted");
}

static void assert_refused(const test_fleet *fleet, const char *arguments, const char *why)
{
    size_t items = scene_items(fleet);
    assert_contains(test_expect(1, "ketama sweep --apply %s", arguments).err, why);
    ck_assert_uint_eq(scene_items(fleet), items);
}

static const char *const placements[] = {"", "#: algorithm = rendezvous\n", "#: replicas = 2\n"};

TEST_EACH(sweep_deletes_scattered_strays_and_only_with_apply, KT_COUNT(placements))
{
    test_fleet fleet = filled(placements[row], 4, 4);
    size_t items = scene_items(&fleet);
    for (size_t i = 0; i < fleet.count; i++)
        scene_plant(fleet.servers[i], KEYS, KEYS + 100);
    size_t strays = 100 * (fleet.count - items / KEYS);

    assert_contains(test_expect(0, "ketama sweep").out, test_format("Found %zu keys", strays));
    ck_assert_uint_eq(scene_items(&fleet), items + 100 * fleet.count);
    ck_assert_uint_eq(deleted_by(""), strays);
    ck_assert_uint_eq(scene_hits("ketama.conf", 0, KEYS), KEYS);
    ck_assert_uint_eq(deleted_by(""), 0);
}

static const struct {
    const char *truth, *file;
    size_t servers;
} wrong_rings[] = {
    {"", "#: dialect = twemproxy\n", 2},
    {"", "#: dialect = dalli\n", 5},
    {"#: algorithm = modulo\n", "", 3},
    {"", "#: algorithm = maglev\n", 3},
    {"#: replicas = 2\n", "#: replicas = 2\n#: dialect = dalli\n", 3},
    {"#: replicas = 2\n", "", 3},
};

TEST_EACH(sweep_refuses_a_wrong_dialect_unless_forced, KT_COUNT(wrong_rings))
{
    size_t servers = wrong_rings[row].servers;
    test_fleet fleet = filled(wrong_rings[row].truth, servers, servers);
    scene_write("wrong.conf", wrong_rings[row].file, &fleet, 0, servers);
    assert_refused(&fleet, "-c wrong.conf", "wrong pool file or dialect");
    ck_assert(json_is_string(json_object_get(scene_report(1, "sweep -c wrong.conf"), "objection")));
    ck_assert_uint_gt(deleted_by("-c wrong.conf --force"), KEYS / 4);
}

static void write_weights(const char *path, const char *directives, const test_fleet *fleet,
                          int first_weight)
{
    const char *text = test_format(PATIENT "%s%s", test_tls_directives(), directives);
    for (size_t i = 0; i < fleet->count; i++)
        text = test_format("%s%s %d name=s%zu\n", text, fleet->servers[i]->address,
                           i == 0 ? first_weight : 100, i);
    test_write(path, text);
}

static const struct {
    const char *directives;
    int weight;
} wrong_weights[] = {
    {"", 110},
    {"", 50},
    {"#: pin = 400/4\n", 90},
    {"#: pin = 400/4\n", 120},
    {"#: dialect = dalli\n", 115},
    {"#: dialect = php-memcache\n", 130},
    {"#: replicas = 2\n", 120},
};

TEST_EACH(sweep_refuses_one_wrong_weight, KT_COUNT(wrong_weights))
{
    test_fleet fleet = test_start_fleet(4);
    write_weights("ketama.conf", wrong_weights[row].directives, &fleet, 100);
    write_weights("wrong.conf", wrong_weights[row].directives, &fleet, wrong_weights[row].weight);
    scene_fill("ketama.conf", 0, KEYS);
    assert_refused(&fleet, "-c wrong.conf", "wrong weight");
}

static const struct {
    const char *directives, *prefix;
    size_t first_server, keys;
} missing_routes[] = {
    {"", "s:", 2, 1000},
    {"", "user:acme/", 1, 200},
    {"#: algorithm = rendezvous\n", "s:", 2, 100},
};

TEST_EACH(sweep_refuses_a_file_that_lacks_a_route, KT_COUNT(missing_routes))
{
    const char *directives = missing_routes[row].directives;
    const char *prefix = missing_routes[row].prefix;
    test_fleet fleet = filled(directives, 4, 4);
    scene_write("routed.conf", directives, &fleet, missing_routes[row].first_server, 4);
    scene_write("true.conf", test_format("%s#: route = %s routed.conf\n", directives, prefix),
                &fleet, 0, 4);
    ketama_client *client = test_open_file("true.conf", NULL);
    for (size_t i = 0; i < missing_routes[row].keys; i++)
        test_set(client, test_format("%s%zu", prefix, i), "v");
    assert_refused(&fleet, "", "missing or wrong route");
    ck_assert_uint_eq(deleted_by("-c true.conf"), 0);
}

TEST(a_wrong_dialect_is_refused_whatever_also_names)
{
    test_fleet fleet = filled("", 4, 3);
    scene_write("wrong.conf", "#: dialect = dalli\n", &fleet, 0, 3);
    scene_write("next.conf", "#: dialect = dalli\n", &fleet, 0, 4);
    assert_refused(&fleet, "-c wrong.conf --also next.conf", "wrong pool file or dialect");
}

TEST(a_server_that_is_to_join_may_hold_nothing_but_leftovers)
{
    test_fleet fleet = filled("", 4, 3);
    scene_write("new.conf", "", &fleet, 0, 4);
    scene_plant(fleet.servers[3], 0, KEYS);
    ck_assert_uint_eq(deleted_by("--also new.conf"), KEYS);
    ck_assert_uint_eq(scene_hits("ketama.conf", 0, KEYS), KEYS);
}

TEST(a_server_outside_the_pool_is_spared_while_somebody_uses_it)
{
    test_fleet fleet = filled("", 2, 1);
    scene_write("theirs.conf", "", &fleet, 1, 2);
    scene_fill("theirs.conf", 0, KEYS);
    /* The sweep has seen this server's counters once it has asked, and then waits for the other. */
    test_freeze_server(fleet.servers[0]);
    uint64_t connections = test_stat(fleet.servers[1], "total_connections");
    pid_t sweep = test_spawn("exec ketama sweep --apply --also theirs.conf >out 2>log");
    while (test_stat(fleet.servers[1], "total_connections") == ++connections)
        kt_sleep(KT_MILLISECOND);
    kt_sleep(TEST_NOISE);
    scene_fill("theirs.conf", 0, 1);
    test_thaw_server(fleet.servers[0]);
    ck_assert_int_eq(test_wait(sweep), 1);
    assert_contains(test_read("log").start, "but something is using it");
    ck_assert_uint_eq(scene_hits("theirs.conf", 0, KEYS), KEYS);
}

static const char *const switches[] = {"", "#: dialect = dalli\n"};

TEST_EACH(old_owners_are_swept_after_a_switch_if_the_old_file_is_named, KT_COUNT(switches))
{
    test_fleet fleet = filled("", 4, 3);
    scene_write("new.conf", switches[row], &fleet, 1, 4);
    size_t kept = scene_hits("new.conf", 0, KEYS);
    assert_refused(&fleet, "-c new.conf", "--also");
    ck_assert_uint_eq(deleted_by("-c new.conf --also ketama.conf"), KEYS - kept);
    ck_assert_uint_eq(scene_items(&fleet), kept);
}

TEST_EACH(old_owners_are_swept_after_a_switch_once_newer_writes_fit_the_file, KT_COUNT(switches))
{
    test_fleet fleet = filled("", 4, 3);
    scene_write("new.conf", switches[row], &fleet, 0, 4);
    size_t kept = scene_hits("new.conf", 0, KEYS);
    scene_fill("new.conf", KEYS, KEYS + 1000);
    ck_assert_uint_eq(deleted_by("-c new.conf"), KEYS - kept);
    ck_assert_uint_eq(scene_items(&fleet), kept + 1000);
}

TEST(in_a_handoff_both_places_are_kept_unless_step_2_is_drained)
{
    test_fleet fleet = filled("", 4, 3);
    scene_write("new.conf", "", &fleet, 0, 4);
    scene_write("1.conf", "#: handoff-to = new.conf\n", &fleet, 0, 3);
    scene_write("2.conf", "#: handoff-from = ketama.conf\n", &fleet, 0, 4);
    ck_assert_uint_eq(scene_hits("2.conf", 0, KEYS / 2), KEYS / 2);
    size_t unmoved = KEYS - scene_hits("new.conf", 0, KEYS);
    const char *stray = test_key_on(test_open_file("new.conf", NULL), fleet.servers[0], 0);
    test_ask(fleet.servers[3], test_format("ms %s 1\r\nx\r\n", stray));

    ck_assert_uint_eq(deleted_by("-c 1.conf --drain"), 1);
    ck_assert_uint_eq(scene_count(scene_report(0, "sweep -c 2.conf --apply"), "unmoved"), unmoved);
    ck_assert_uint_eq(scene_hits("1.conf", 0, KEYS), KEYS);
    ck_assert_uint_eq(deleted_by("-c 2.conf --drain"), unmoved);
    ck_assert_uint_eq(scene_count(scene_report(0, "migrate -c 2.conf"), "keys"), 0);
}

TEST(what_failover_put_at_a_spare_stays_until_the_spare_is_to_own_it)
{
    test_fleet fleet = test_start_fleet(3);
    /* So that the reader has no hints, which would send it on to the spares. */
    scene_write("ketama.conf", "#: failover = next\n#: hint-dir = off\n", &fleet, 0, 3);
    scene_write("new.conf", "#: failover = next\n#: pin = 3/3\n", &fleet, 1, 3);
    test_kill_server(fleet.servers[0]);
    scene_fill("ketama.conf", 0, KEYS);
    test_restart_server(fleet.servers[0]);
    size_t at_spares = KEYS - scene_hits("ketama.conf", 0, KEYS);
    ck_assert_uint_gt(at_spares, 0);
    ck_assert_uint_eq(deleted_by(""), 0);
    ck_assert_uint_eq(deleted_by("--also new.conf"), at_spares);
}

TEST(keys_outside_the_namespace_or_routed_to_a_shared_server_stay)
{
    test_fleet fleet = test_start_fleet(3);
    scene_write("theirs.conf", "#: namespace = b:\n#: dialect = dalli\n", &fleet, 0, 3);
    scene_write("tenant.conf", "#: namespace = t:\n", &fleet, 1, 3);
    scene_write("shared.conf", "#: dialect = dalli\n", &fleet, 0, 2);
    scene_write("ketama.conf",
                "#: namespace = a:\n#: route = one: tenant.conf\n#: route = two: shared.conf\n",
                &fleet, 0, 3);
    scene_fill("theirs.conf", 0, KEYS);
    scene_fill("ketama.conf", 0, KEYS);
    ketama_client *client = test_open_file("ketama.conf", NULL);
    for (size_t i = 0; i < 100; i++)
        test_set(client, test_format("%s:%zu", i % 2 == 0 ? "one" : "two", i), "v");
    ck_assert_uint_eq(deleted_by(""), 0);
    test_ask(fleet.servers[2], "ms a:two:1 1\r\nx\r\n");
    ck_assert_uint_eq(deleted_by(""), 1);
    ck_assert_uint_eq(scene_items(&fleet), 2 * KEYS + 100);
}

TEST(the_clients_probe_stays_and_a_stray_that_no_command_can_name_is_reported)
{
    test_fleet fleet = filled("", 2, 2);
    for (size_t i = 0; i < fleet.count; i++) {
        test_ask(fleet.servers[i], "ms ketama:probe 1\r\nx\r\n");
        scene_plant_unsendable(fleet.servers[i]);
    }
    assert_contains(test_expect(1, "ketama sweep --apply").err, "1 key cannot be deleted");
    ck_assert_uint_eq(scene_items(&fleet), KEYS + 4);
}

TEST(a_stray_that_is_no_text_is_deleted_like_any_other)
{
    test_fleet fleet = filled("", 2, 2);
    for (size_t i = 0; i < fleet.count; i++)
        test_ask(fleet.servers[i], "ms YSBi 1 b\r\nx\r\n");
    test_expect(0, "ketama sweep --apply --force");
    ck_assert_uint_eq(scene_items(&fleet), KEYS + 1);
}

TEST(a_sweep_that_misses_a_server_fails)
{
    test_fleet fleet = filled("", 3, 3);
    test_kill_server(fleet.servers[1]);
    assert_contains(test_expect(3, "ketama sweep --apply").err,
                    test_format("sweep incomplete: %s failed.", fleet.servers[1]->address));
    test_kill_server(fleet.servers[2]);
    assert_contains(
        test_expect(3, "ketama sweep --apply").err,
        test_format("sweep incomplete: %s and 1 more failed.", fleet.servers[1]->address));
}
