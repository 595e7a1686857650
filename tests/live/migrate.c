#include "scene.h"

#include "policy/handoff.h"

#include <signal.h>
#include <stdlib.h>

enum { KEYS = 3000, YEAR = 365 * 24 * 3600 };

#define MIGRATE "migrate old.conf new.conf"
#define APPLY MIGRATE " --apply --no-wait"
#define STEP_2 "#: handoff-from = old.conf\n"

/* Three servers with all the keys, and a fourth that joins them. */
static test_fleet grow(void)
{
    test_fleet fleet = test_start_fleet(4);
    scene_write("old.conf", "", &fleet, 0, 3);
    scene_write("new.conf", "", &fleet, 0, 4);
    scene_fill("old.conf", 0, KEYS);
    return fleet;
}

/* One empty server that another replaces. */
static test_fleet replace(const char *old_options, const char *new_options)
{
    test_fleet fleet = {{test_start_server(old_options), test_start_server(new_options)}, 2};
    scene_write("old.conf", "", &fleet, 0, 1);
    scene_write("new.conf", "", &fleet, 1, 2);
    return fleet;
}

static void assert_incomplete(int status, const char *arguments, const char *why)
{
    test_outcome outcome = test_expect(status, "ketama %s --json", arguments);
    assert_contains(outcome.err, why);
    ck_assert(json_is_false(json_object_get(test_json(outcome.out), "complete")));
}

TEST(without_apply_migrate_counts_and_moves_nothing)
{
    test_fleet fleet = grow();
    size_t missing = KEYS - scene_hits("new.conf", 0, KEYS);
    json_t *report = scene_report(0, MIGRATE);
    ck_assert_uint_gt(missing, KEYS / 8);
    ck_assert_uint_eq(scene_count(report, "keys"), missing);
    ck_assert_uint_eq(scene_count(report, "scanned"), KEYS);
    ck_assert_uint_gt(scene_count(report, "bytes"), missing * 50);
    assert_contains(test_expect(0, "ketama " MIGRATE).out,
                    test_format("Would move %zu keys", missing));
    ck_assert_uint_eq(test_stat(fleet.servers[3], "total_items"), 0);
}

static const struct {
    const char *old, *new;
    size_t old_end, new_first, new_end; /* servers */
    size_t copies;
} changes[] = {
    {"", "", 3, 0, 4, 1},
    {"", "", 4, 1, 4, 1},
    {"", "#: dialect = twemproxy\n", 4, 0, 4, 1},
    {"#: algorithm = modulo\n", "#: algorithm = rendezvous\n", 3, 0, 4, 1},
    {"#: namespace = a:\n", "#: namespace = b:\n", 3, 0, 3, 1},
    {"", "#: namespace = v2:\n", 3, 0, 3, 1},
    {"#: namespace = v1:\n#: namespace-hashed = yes\n", "", 3, 0, 3, 1},
    {"#: replicas = 2\n", "#: replicas = 2\n", 3, 1, 4, 2},
    {"#: replicas = 2\n", "#: replicas = 2\n", 2, 2, 4, 2},
    {"#: replicas = 3\n", "", 3, 1, 4, 1},
    {"#: failover = next\n", "#: failover = next\n", 3, 0, 4, 1},
    {"", "#: route = tenant: tenant.conf\n", 3, 0, 3, 1},
};

TEST_EACH(every_key_ends_at_its_new_owners_and_nowhere_else, KT_COUNT(changes))
{
    test_fleet fleet = test_start_fleet(4);
    scene_write("tenant.conf", "", &fleet, 3, 4);
    scene_write("old.conf", changes[row].old, &fleet, 0, changes[row].old_end);
    scene_write("new.conf", changes[row].new, &fleet, changes[row].new_first, changes[row].new_end);
    scene_fill("old.conf", 0, KEYS);
    assert_status(test_set(test_open_file("old.conf", NULL), "tenant:1", "t"), KETAMA_OK);

    json_t *report = scene_report(0, APPLY);
    ck_assert(json_is_true(json_object_get(report, "complete")));
    ck_assert_uint_gt(scene_count(report, "keys"), 0);
    ck_assert_uint_eq(scene_count(report, "moved") + scene_count(report, "deleted"),
                      scene_count(report, "keys"));
    ck_assert_uint_eq(scene_hits("new.conf", 0, KEYS), KEYS);
    ck_assert_str_eq(test_get(test_open_file("new.conf", NULL), "tenant:1"), "t");
    ck_assert_uint_eq(scene_items(&fleet), (KEYS + 1) * changes[row].copies);
    ck_assert_uint_eq(scene_count(scene_report(0, "sweep -c new.conf"), "keys"), 0);
}

TEST(the_step_2_file_serves_as_new_or_alone)
{
    test_fleet fleet = grow();
    scene_write("ketama.conf", STEP_2, &fleet, 0, 4);
    size_t to_move = scene_count(scene_report(0, MIGRATE), "keys");
    ck_assert_uint_eq(scene_count(scene_report(0, "migrate old.conf ketama.conf"), "keys"),
                      to_move);
    ck_assert_uint_eq(scene_count(scene_report(0, "migrate --apply --no-wait"), "moved"), to_move);
    ck_assert_uint_eq(scene_hits("new.conf", 0, KEYS), KEYS);

    scene_write("ketama.conf", "#: handoff-to = new.conf\n", &fleet, 0, 3);
    assert_contains(test_expect(2, "ketama migrate --apply").err, "is not at step 2");
    assert_contains(test_expect(2, "ketama migrate old.conf").err,
                    "either two pool files, OLD and NEW");
    assert_contains(test_expect(2, "ketama migrate old.conf gone.conf").err, "gone.conf");
}

static long ttl_at(const test_server *server, const char *key)
{
    const char *reply = test_ask(server, test_format("mg %s t\r\n", key));
    assert_contains(reply, "HD t");
    return strtol(reply + strlen("HD t"), NULL, 10);
}

TEST(a_move_keeps_the_value_the_flags_and_the_time_left)
{
    enum { LARGE = 700000, LARGE_KEYS = 12 };
    static const char odd_key[] = "50%+caf\xc3\xa9=\xff";
    static const char odd_value[] = "a\0b\r\nEND\r\n";
    test_fleet fleet = replace("", "");
    ketama_client *old = test_open_file("old.conf", NULL);
    const char *longest = memset(test_keep(calloc(KT_KEY_LIMIT + 1, 1)), '%', KT_KEY_LIMIT);
    const char *large = memset(test_keep(calloc(LARGE + 1, 1)), 'v', LARGE);
    ketama_client_set(old, TEXT(odd_key), odd_value, sizeof odd_value, 1000, UINT32_MAX, NULL);
    ketama_client_set(old, TEXT(longest), "", 0, YEAR, 0, NULL);
    for (size_t i = 0; i < LARGE_KEYS; i++)
        test_set(old, test_key_at(i).text, large);
    ck_assert_uint_eq(scene_count(scene_report(0, APPLY), "moved"), LARGE_KEYS + 2);

    ketama_client *new = test_open_file("new.conf", NULL);
    ketama_item item;
    assert_status(ketama_client_get(new, TEXT(odd_key), &item, NULL), KETAMA_OK);
    ck_assert(item.length == sizeof odd_value && item.flags == UINT32_MAX);
    ck_assert_mem_eq(test_keep(item.value), odd_value, sizeof odd_value);
    ck_assert_str_eq(test_get(new, longest), "");
    ck_assert(strcmp(test_get(new, test_key_at(0).text), large) == 0);
    ck_assert_int_le(labs(ttl_at(fleet.servers[1], odd_key) - 970), 30);
    ck_assert_int_le(labs(ttl_at(fleet.servers[1], longest) - YEAR), 60);
    ck_assert_int_eq(ttl_at(fleet.servers[1], test_key_at(0).text), -1);
}

TEST(a_newer_value_at_the_new_owner_wins)
{
    test_fleet fleet = replace("", "");
    scene_plant(fleet.servers[0], 0, 10);
    scene_fill("new.conf", 0, 10);
    ck_assert_uint_eq(scene_count(scene_report(0, APPLY), "superseded"), 10);
    ck_assert_uint_eq(scene_hits("new.conf", 0, 10), 10);
    ck_assert_uint_eq(scene_items(&fleet), 10);
}

TEST(leftovers_and_other_peoples_keys_do_not_travel)
{
    test_fleet fleet = test_start_fleet(3);
    scene_write("old.conf", "#: namespace = k\n", &fleet, 0, 2);
    scene_write("new.conf", "#: namespace = k\n", &fleet, 2, 3);
    const char *key = test_key_on(test_open_file("old.conf", NULL), fleet.servers[0], 0);
    test_ask(
        fleet.servers[1],
        test_format("ms k%s 1\r\nx\r\nms theirs 1\r\nx\r\nms " KT_PROBE_KEY " 1\r\nx\r\n", key));
    test_ask(fleet.servers[0], "ms theirs 1\r\nx\r\nms " KT_PROBE_KEY " 1\r\nx\r\n");
    ck_assert_uint_eq(scene_count(scene_report(0, APPLY), "keys"), 0);
    ck_assert_uint_eq(test_stat(fleet.servers[2], "total_items"), 0);
    ck_assert_uint_eq(scene_items(&fleet), 5);
}

TEST(a_key_that_is_no_text_moves_and_never_becomes_a_command)
{
    test_fleet fleet = replace("", "");
    scene_fill("old.conf", 0, 10);
    /* "a\r\nflush_all\r\n" and "a b" */
    test_ask(fleet.servers[0], "ms YQ0KZmx1c2hfYWxsDQo= 1 b\r\nx\r\nms YSBi 1 b\r\ny\r\n");
    scene_plant_unsendable(fleet.servers[0]);
    assert_incomplete(1, APPLY, "1 key cannot move");
    ck_assert_uint_eq(scene_hits("new.conf", 0, 10), 10);
    ck_assert_uint_eq(test_stat(fleet.servers[0], "curr_items"), 1);
    const char *moved = "";
    for (size_t i = 1; i < fleet.count; i++)
        moved = test_format(
            "%s%s", moved,
            test_ask(fleet.servers[i], "mg YQ0KZmx1c2hfYWxsDQo= b v\r\nmg YSBi b v\r\n"));
    assert_contains(moved, "\r\nx\r\n");
    assert_contains(moved, "\r\ny\r\n");
    for (size_t i = 0; i < fleet.count; i++)
        ck_assert_uint_eq(test_stat(fleet.servers[i], "cmd_flush"), 0);
}

static const struct {
    const char *old_options, *new_options, *why;
} obstacles[] = {
    {"-X", "", "refuses to list its keys"},
    {"-o no_lru_crawler", "", "refuses to list its keys"},
    {"-C", "", "has cas values turned off"},
    {"", "-C", "has cas values turned off"},
};

TEST_EACH(a_server_that_cannot_take_part_fails_the_run_and_loses_nothing, KT_COUNT(obstacles))
{
    replace(obstacles[row].old_options, obstacles[row].new_options);
    scene_fill("old.conf", 0, 100);
    assert_incomplete(3, APPLY, obstacles[row].why);
    ck_assert_uint_eq(scene_hits("old.conf", 0, 100), 100);
}

TEST(one_server_under_two_addresses_is_refused_and_keeps_its_keys)
{
    const test_server *alias = test_reserve_server();
    test_fleet fleet = {{test_start_server(test_format("-l %s", alias->address))}, 1};
    scene_write("old.conf", "", &fleet, 0, 1);
    test_write("new.conf", test_format(PATIENT "%s%s\n", test_tls_directives(), alias->address));
    scene_fill("old.conf", 0, 100);
    assert_incomplete(3, APPLY, "the same server as");
    assert_incomplete(3, "sweep -c old.conf --also new.conf --apply", "the same server as");
    assert_contains(test_expect(3, "ketama handoff start new.conf -c old.conf").err, "same server");
    ck_assert_uint_eq(scene_items(&fleet), 100);
}

TEST(nothing_moves_while_a_new_owner_is_down)
{
    test_fleet fleet = grow();
    test_kill_server(fleet.servers[3]);
    assert_incomplete(3, APPLY, fleet.servers[3]->address);
    ck_assert_uint_eq(scene_hits("old.conf", 0, KEYS), KEYS);
}

TEST(a_dead_old_owner_fails_the_run_but_not_the_other_servers_keys)
{
    test_fleet fleet = test_start_fleet(3);
    scene_write("old.conf", "", &fleet, 0, 2);
    scene_write("new.conf", "", &fleet, 2, 3);
    scene_fill("old.conf", 0, KEYS);
    size_t survivors = test_stat(fleet.servers[1], "curr_items");
    test_kill_server(fleet.servers[0]);
    assert_incomplete(3, APPLY, fleet.servers[0]->address);
    ck_assert_uint_eq(scene_hits("new.conf", 0, KEYS), survivors);
}

TEST(migrate_says_when_a_new_owner_evicts)
{
    enum { SIZE = 20000, COUNT = 400 };
    test_fleet fleet = replace("", "-m 2");
    ketama_client *client = test_open_file("old.conf", NULL);
    const char *value = memset(test_keep(calloc(SIZE + 1, 1)), 'v', SIZE);
    for (size_t i = 0; i < COUNT; i++)
        test_set(client, test_key_at(i).text, value);
    /* Under such pressure it may run out of memory too. */
    assert_contains(test_run("ketama " APPLY).err,
                    test_format("%s is evicting", fleet.servers[1]->address));
}

TEST(a_pool_behind_sasl_is_refused)
{
    test_write("secret", "user:password\n");
    test_write("ketama.conf",
               test_format("#: sasl-file = secret\n%s\n", test_reserve_server()->address));
    test_expect(0, "chmod 600 secret");
    assert_contains(test_expect(2, "ketama migrate ketama.conf ketama.conf").err, "SASL");
    assert_contains(test_expect(2, "ketama sweep").err, "SASL");
    assert_contains(test_expect(2, "ketama detect").err, "SASL");
}

TEST(migrate_moves_keys_between_a_plain_pool_and_one_with_tls)
{
    test_use_tls();
    test_fleet fleet = replace("", "");
    test_write("new.conf", test_format(PATIENT "%s:%u\n", fleet.servers[1]->host,
                                       fleet.servers[1]->plain_port));
    scene_fill("old.conf", 0, KEYS);
    ck_assert_uint_eq(scene_count(scene_report(0, APPLY), "moved"), KEYS);
    ck_assert_uint_eq(scene_hits("new.conf", 0, KEYS), KEYS);
}

TEST(rate_holds_the_moves_back)
{
    replace("", "");
    scene_fill("old.conf", 0, 600);
    ck_assert_double_ge(test_json_number(scene_report(0, APPLY " --rate 2000"), "seconds"), 0.3);
    test_expect(2, "ketama " APPLY " --rate 0");
}

THREADED_TEST(an_interrupted_run_loses_no_key)
{
    enum { MANY = 40000 };
    test_fleet fleet = replace("", "");
    scene_fill("old.conf", 0, MANY);
    pid_t process = test_spawn("exec ketama " MIGRATE " --apply >log 2>&1");
    scene_await(fleet.servers[1], "curr_items", 1);
    kill(process, SIGTERM);
    ck_assert_int_eq(test_wait(process), 128 + SIGTERM);
    scene_report(0, APPLY);
    ck_assert_uint_eq(scene_hits("new.conf", 0, MANY), MANY);
}

TEST(a_progress_bar_appears_only_on_a_terminal)
{
    grow();
    assert_lacks(test_expect(0, "ketama " MIGRATE).err, "keys scanned");
    assert_contains(test_expect(0, "script -qec 'ketama " APPLY "' /dev/null </dev/null").out,
                    "keys scanned");
}

static void reserve(const test_server *server, const char *key, int seconds)
{
    assert_contains(test_ask(server, test_format("mg %s N%d\r\n", key, seconds)), " W");
}

static void retries_keys_that_a_killed_run_has_blocked(const test_fleet *fleet)
{
    reserve(fleet->servers[1], test_key_at(0).text, KT_PLACEHOLDER_TTL);
    scene_report(0, APPLY);
    ck_assert_uint_eq(scene_hits("new.conf", 0, 10), 10);
}

static void gives_up_on_a_key_that_never_leaves(const test_fleet *fleet)
{
    reserve(fleet->servers[1], test_key_at(0).text, 1000);
    assert_incomplete(1, MIGRATE " --apply", "the old owners still had 1 key.");
    ck_assert_uint_eq(scene_hits("old.conf", 0, 10), 1);
}

static void waits_out_a_placeholder_whose_key_is_gone(const test_fleet *fleet)
{
    assert_lacks(test_expect(0, "ketama " APPLY).out, "finish");
    reserve(fleet->servers[1], "orphan", KT_PLACEHOLDER_TTL);
    assert_contains(test_expect(0, "ketama " MIGRATE " --apply").out, "or finish the handoff");
    ck_assert_str_eq(test_ask(fleet->servers[1], "get orphan\r\n"), "END\r\n");
}

static void (*const placeholder_cases[])(const test_fleet *fleet) = {
    retries_keys_that_a_killed_run_has_blocked,
    gives_up_on_a_key_that_never_leaves,
    waits_out_a_placeholder_whose_key_is_gone,
};

static void run_placeholder_case(size_t row)
{
    test_fleet fleet = replace("", "");
    scene_fill("old.conf", 0, 10);
    placeholder_cases[row](&fleet);
}

TEST(migrate_succeeds_only_when_no_key_and_no_placeholder_is_left)
{
    scene_side_by_side(KT_COUNT(placeholder_cases), run_placeholder_case);
}
