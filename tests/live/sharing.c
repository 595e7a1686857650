/* Sweep and migrate on servers that another application uses too, with a ring of its own. */
#include "scene.h"

#include <signal.h>

enum { KEYS = 4000, SESSIONS = 200 };

#define SESSION "memc.sess.key."
#define SWEEP "sweep --also new.conf --apply"
#define MIGRATE "migrate ketama.conf new.conf --apply --no-wait"

static const char *const commands[] = {SWEEP, MIGRATE};

/* Three servers, and a fourth that is to join. Only the other application's keys are there yet. */
static test_fleet share(ketama_client **theirs)
{
    test_fleet fleet = test_start_fleet(4);
    scene_write("ketama.conf", "", &fleet, 0, 3);
    scene_write("new.conf", "", &fleet, 0, 4);
    scene_write("theirs.conf", "#: dialect = dalli\n", &fleet, 0, 3);
    *theirs = test_open_file("theirs.conf", NULL);
    for (size_t i = 0; i < SESSIONS; i++)
        assert_status(test_set(*theirs, test_format(SESSION "%zu", i), "v"), KETAMA_OK);
    return fleet;
}

static size_t session_hits(ketama_client *theirs)
{
    size_t hits = 0;
    for (size_t i = 0; i < SESSIONS; i++)
        hits += strcmp(test_get(theirs, test_format(SESSION "%zu", i)), "v") == 0;
    return hits;
}

static const json_t *group_of(const json_t *report, const char *prefix)
{
    const json_t *groups = json_object_get(report, "prefixes");
    for (size_t i = 0; i < json_array_size(groups); i++) {
        const json_t *group = json_array_get(groups, i);
        if (strcmp(json_string_value(json_object_get(group, "prefix")), prefix) == 0)
            return group;
    }
    ck_abort_msg("no keys are listed under \"%s\"", prefix);
}

TEST_EACH(another_applications_keys_are_shown_and_refused_though_ours_are_newer, 4)
{
    ketama_client *theirs = NULL;
    share(&theirs);
    if (row >= 2)
        session_hits(theirs);
    scene_fill("ketama.conf", 0, KEYS);

    const char *command = commands[row % 2];
    json_t *report = scene_report(1, command);
    ck_assert(json_is_false(json_object_get(report, "applied")));
    const json_t *group = group_of(report, SESSION);
    ck_assert_uint_gt(scene_count(group, "live"), SESSIONS / 3);
    ck_assert_uint_gt(scene_count(group, "keys"), 0);
    ck_assert_uint_lt(scene_count(group, "idle_seconds"), 60);
    assert_contains(json_string_value(json_array_get(json_object_get(group, "samples"), 2)),
                    SESSION);
    test_outcome outcome = test_expect(1, "ketama %s", command);
    assert_contains(outcome.out, "\n" SESSION " ");
    assert_contains(outcome.out, " ago ");
    assert_contains(outcome.err, "prefix \"" SESSION "\"");
    ck_assert_uint_eq(session_hits(theirs), SESSIONS);

    test_expect(0, "ketama %s --force", command);
    ck_assert_uint_lt(session_hits(theirs), SESSIONS);
}

TEST(a_shared_pool_is_changed_whole_by_skipping_the_other_applications_keys)
{
    ketama_client *theirs = NULL;
    share(&theirs);
    session_hits(theirs);
    scene_fill("ketama.conf", 0, KEYS);
    assert_contains(test_expect(1, "ketama handoff start new.conf").err, "--skip " SESSION "\n");
    test_expect(0, "set -- --skip " SESSION " --skip other: && ketama " SWEEP " \"$@\" && "
                   "ketama handoff start new.conf \"$@\" && ketama handoff switch");
    const char *out = test_expect(0, "ketama migrate --apply --skip " SESSION).out;
    test_expect(0, "%s", strstr(out, "ketama handoff finish"));
    ck_assert_uint_eq(session_hits(theirs), SESSIONS);
    ck_assert_uint_eq(scene_hits("ketama.conf", 0, KEYS), KEYS);
}

TEST_EACH(keys_that_start_as_ours_do_are_told_apart_by_their_shape, KT_COUNT(commands))
{
    ketama_client *theirs = NULL;
    share(&theirs);
    for (size_t i = 0; i < SESSIONS; i++)
        test_set(theirs, test_format("user:%zu:cart", i), "v");
    scene_fill("ketama.conf", 0, KEYS);
    assert_contains(test_expect(1, "ketama %s --skip memc", commands[row]).err, "prefix \"user:");
}

TEST(keys_that_were_read_long_ago_are_refused_if_the_file_does_not_fit_them)
{
    ketama_client *theirs = NULL;
    share(&theirs);
    session_hits(theirs);
    scene_fill("ketama.conf", 0, KEYS);
    kt_sleep(2500 * KT_MILLISECOND);
    assert_contains(test_expect(1, "ketama " SWEEP " --idle 1").err, SESSION);
}

TEST(outside_a_handoff_migrate_moves_no_key_that_is_in_use)
{
    test_fleet fleet = test_start_fleet(2);
    scene_write("ketama.conf", "", &fleet, 0, 1);
    scene_write("new.conf", "", &fleet, 0, 2);
    scene_fill("ketama.conf", 0, KEYS);
    scene_hits("ketama.conf", 0, KEYS);
    assert_contains(test_expect(0, "ketama migrate ketama.conf new.conf").err, "would be refused");
    assert_contains(test_expect(1, "ketama " MIGRATE).err, "in use");
    ck_assert_uint_eq(scene_hits("ketama.conf", 0, KEYS), KEYS);
    test_expect(0, "ketama " MIGRATE " --idle 0");
}

/* One misplaced key, which starts as ours do and is older than they are. */
static test_fleet plant_one(const char **key)
{
    test_fleet fleet = test_start_fleet(4);
    scene_write("ketama.conf", "", &fleet, 0, 3);
    scene_write("new.conf", "", &fleet, 0, 4);
    *key = test_key_on(test_open_file("ketama.conf", NULL), fleet.servers[1], KEYS);
    test_ask(fleet.servers[0], test_format("ms %s 1\r\n1\r\n", *key));
    scene_fill("ketama.conf", 0, KEYS);
    return fleet;
}

TEST_EACH(one_misplaced_key_that_was_read_is_refused_until_it_is_idle, KT_COUNT(commands))
{
    const char *key = NULL;
    test_fleet fleet = plant_one(&key);
    test_peek(fleet.servers[0], key);
    assert_contains(test_expect(1, "ketama %s", commands[row]).err, "1 misplaced key is in use");
    ck_assert_uint_eq(scene_items(&fleet), KEYS + 1);
    test_expect(2, "ketama %s --idle soon", commands[row]);
    test_expect(0, "ketama %s --idle 0", commands[row]);
}

/* Repeats the request for as long as the command runs, and gives its exit status. */
static int run_beside(const char *command, const test_server *server, const char *request)
{
    pid_t user = scene_fork();
    for (kt_time end = kt_now() + 60 * KT_SECOND; user == 0 && kt_now() < end;) {
        test_ask(server, request);
        kt_sleep(50 * KT_MILLISECOND);
    }
    require(user != 0, "the command never ends");
    int status = test_run("ketama %s", command).status;
    kill(user, SIGKILL);
    test_wait(user);
    return status;
}

static const struct {
    const char *verb, *rest;
} writes[] = {{"set", "0 0 1\r\n1"}, {"incr", "1"}, {"append", "0 0 0\r\n"}};

static void run_write(size_t row)
{
    const char *key = NULL;
    test_fleet fleet = plant_one(&key);
    const char *request =
        test_format("%s %s %s\r\n", writes[row / 2].verb, key, writes[row / 2].rest);
    ck_assert_int_eq(run_beside(commands[row % 2], fleet.servers[0], request), 1);
    ck_assert_uint_eq(scene_items(&fleet), KEYS + 1);
}

TEST(one_misplaced_key_that_is_being_written_is_refused)
{
    scene_side_by_side(2 * KT_COUNT(writes), run_write);
}

TEST(a_key_that_is_being_read_is_refused_though_the_server_notes_no_use)
{
    test_fleet fleet = {{test_start_server("-o no_lru_maintainer")},
                        1}; /* it notes one read a minute */
    fleet.servers[fleet.count++] = test_start_server("");
    scene_write("ketama.conf", "", &fleet, 0, 2);
    const char *key = test_key_on(test_open_file("ketama.conf", NULL), fleet.servers[1], KEYS);
    test_ask(fleet.servers[0], test_format("ms %s 1\r\n1\r\nget %s\r\nget %s\r\n", key, key, key));
    scene_fill("ketama.conf", 0, KEYS);
    ck_assert_int_eq(
        run_beside("sweep --apply --idle 0", fleet.servers[0], test_format("get %s\r\n", key)), 1);
}

/* For a key that the sweep would not take, so that only the server's counters show it. */
static const char *const uses[] = {"touch n 100\r\n", "gat 100 n\r\n", "mg n T100\r\n",
                                   "incr n 1\r\n",    "decr n 1\r\n",  "delete gone\r\n",
                                   "get gone\r\n"};

static void run_use(size_t row)
{
    test_fleet fleet = test_start_fleet(2);
    scene_write("ketama.conf", "#: namespace = a:\n", &fleet, 0, 1);
    scene_write("new.conf", "#: namespace = a:\n", &fleet, 1, 2);
    scene_fill("new.conf", 0, 100);
    test_ask(fleet.servers[1], "ms n 1\r\n1\r\n");
    ck_assert_int_eq(run_beside(SWEEP, fleet.servers[1], uses[row]), 1);
    ck_assert_uint_eq(scene_count(scene_report(0, SWEEP), "deleted"), 100);
}

TEST(any_command_is_a_use_of_a_server_outside_the_pool)
{
    scene_side_by_side(KT_COUNT(uses), run_use);
}

TEST(a_key_that_comes_into_use_during_a_sweep_is_kept)
{
    test_fleet fleet = test_start_fleet(3);
    scene_write("ketama.conf", "", &fleet, 0, 1);
    scene_write("new.conf", "", &fleet, 1, 3);
    scene_fill("new.conf", 0, 200);
    const char *key = test_key_on(test_open_file("new.conf", NULL), fleet.servers[2], 0);
    pid_t sweep = test_spawn("exec ketama " SWEEP " --rate 50 >out 2>log");
    scene_await(fleet.servers[1], "delete_hits", 1);
    test_peek(fleet.servers[2], key);
    ck_assert_int_eq(test_wait(sweep), 1);
    assert_contains(test_read("log").start, "kept 1 key that came into use");
    ck_assert_uint_eq(scene_items(&fleet), 1);
}

static const struct {
    const char *first, *second, *prefix;
} families[] = {
    {"user:1:name", "user:2:name", "user:"},
    {":1:views.page.a", ":1:views.page.b", ":1:views.page."},
    {"sess_ab12", "sess_cd34", "sess_"},
    {"cart17", "cart18", "cart"},
    {"3f2a9c-01", "deadbeef01", ""},
    {"\xff\"<:a", "\xff\"<:b", "\\xff\"<:"},
};

TEST(keys_are_grouped_by_how_they_start)
{
    test_fleet fleet = test_start_fleet(2);
    scene_write("ketama.conf", "", &fleet, 0, 1);
    scene_write("new.conf", "", &fleet, 1, 2);
    for (size_t i = 0; i < KT_COUNT(families); i++)
        test_ask(fleet.servers[0], test_format("ms %s 1\r\nx\r\nms %s 1\r\nx\r\n",
                                               families[i].first, families[i].second));
    json_t *report = scene_report(0, "migrate ketama.conf new.conf");
    for (size_t i = 0; i < KT_COUNT(families); i++)
        ck_assert_uint_eq(scene_count(group_of(report, families[i].prefix), "keys"), 2);
}

TEST(more_prefixes_than_can_be_listed_lose_no_key_from_the_count)
{
    enum { PREFIXES = 26 * 26 * 4 };
    test_fleet fleet = test_start_fleet(2);
    scene_write("ketama.conf", "", &fleet, 0, 1);
    scene_write("new.conf", "", &fleet, 1, 2);
    ketama_client *client = test_open_file("ketama.conf", NULL);
    for (int i = 0; i < PREFIXES; i++)
        test_set(client, test_format("%c%c%c:k", 'a' + i % 26, 'a' + i / 26 % 26, 'a' + i / 676),
                 "v");
    const json_t *groups =
        json_object_get(scene_report(0, "migrate ketama.conf new.conf"), "prefixes");
    size_t keys = 0;
    for (size_t i = 0; i < json_array_size(groups); i++)
        keys += scene_count(json_array_get(groups, i), "keys");
    ck_assert_uint_eq(keys, PREFIXES);
    assert_contains(test_expect(0, "ketama migrate ketama.conf new.conf").out,
                    "--json lists them all");
}

static void run_advice(size_t row)
{
    test_fleet fleet = test_start_fleet(2);
    scene_write("my pool", "", &fleet, 0, 1);
    scene_write("new.conf", "", &fleet, 1, 2);
    scene_fill("my pool", 0, 10);
    if (row == 0) {
        const char *out = test_expect(0, "ketama migrate 'my pool' new.conf --apply").out;
        assert_contains(out, "You can now deploy new.conf");
        assert_lacks(out, "handoff finish");
        return;
    }
    test_expect(0,
                "ketama handoff start new.conf -c 'my pool' && ketama handoff switch -c 'my pool'");
    const char *out = test_expect(0, "ketama migrate --apply -c 'my pool'").out;
    assert_contains(out, "ketama handoff finish");
    test_expect(0, "%s", strstr(out, "ketama handoff finish"));
}

TEST(migrate_advises_a_next_step_that_works)
{
    scene_side_by_side(2, run_advice);
}
