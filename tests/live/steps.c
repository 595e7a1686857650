/* The handoff commands: what they write, and what they refuse. */
#include "scene.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <sys/xattr.h>

enum { KEYS = 500 };

static test_fleet prepare(void)
{
    test_fleet fleet = test_start_fleet(3);
    scene_write("ketama.conf", "# the old pool\n", &fleet, 0, 2);
    scene_write("new.conf", "# the new pool\n", &fleet, 0, 3);
    scene_fill("ketama.conf", 0, KEYS);
    return fleet;
}

/* The command must fail, and leave the folder as it was. */
static void assert_refused(int status, const char *arguments, const char *why)
{
    const char *before = test_expect(0, "cksum ketama.conf*").out;
    assert_contains(test_expect(status, "ketama handoff %s", arguments).err, why);
    ck_assert_str_eq(test_expect(0, "cksum ketama.conf*").out, before);
}

TEST(a_step_out_of_order_is_refused)
{
    static const struct {
        const char *arguments;
        size_t from;
    } commands[] = {{"start new.conf", 0}, {"switch", 1},   {"finish --force", 2},
                    {"cancel", 1},         {"rollback", 2}, {"reverse", 1}};
    static const char *const names[] = {"is not in a handoff", "is at step 1", "is at step 2"};
    prepare();
    for (size_t step = 0; step < KT_COUNT(names); step++) {
        ck_assert_uint_eq(scene_count(scene_report(0, "handoff status"), "step"), step);
        for (size_t i = 0; i < KT_COUNT(commands); i++) {
            if (commands[i].from != step)
                assert_refused(1, commands[i].arguments, names[step]);
        }
        test_expect(0, "ketama handoff %s", commands[step].arguments);
    }
    test_expect(0, "cmp ketama.conf new.conf");
}

TEST(an_edit_in_the_middle_of_a_handoff_is_refused_unless_forced)
{
    prepare();
    static const char *const steps[] = {"start new.conf", "switch"};
    for (size_t i = 0; i < KT_COUNT(steps); i++) {
        test_expect(0, "ketama handoff %s && cp ketama.conf before", steps[i]);
        assert_contains(test_expect(1, "ketama server remove s0").err, "is in a handoff");
        assert_contains(test_expect(1, "ketama server weight s0 2").err, "is in a handoff");
        test_expect(0, "cmp ketama.conf before");
    }
    test_expect(0, "ketama server remove s0 --force");
}

TEST_EACH(an_old_server_that_dies_in_a_handoff_can_be_left_behind, 2)
{
    test_fleet fleet = prepare();
    test_expect(0, "ketama handoff start new.conf");
    test_kill_server(fleet.servers[0]);
    if (row == 1)
        test_expect(3, "ketama handoff switch && ketama sweep --drain --apply");
    test_expect(0, "ketama handoff %s --force && ketama server remove s0",
                row == 1 ? "finish" : "cancel");
    ck_assert_uint_eq(scene_hits("ketama.conf", 0, KEYS),
                      test_stat(fleet.servers[1], "curr_items"));
}

TEST(start_refuses_leftovers_at_the_new_owners)
{
    test_fleet fleet = prepare();
    scene_plant(fleet.servers[2], 0, KEYS);
    assert_refused(1, "start new.conf", "ketama sweep --also");
    test_expect(0, "ketama sweep --also new.conf --apply && ketama handoff start new.conf");
}

static const struct {
    const char *change, *report, *warning;
} unseen_on_the_ring[] = {
    {"namespace=b:", "100.00%  of all keys get a new name", ""},
    {"replicas=2", "Replicas go from 1 to 2", "does not copy keys to added replicas"},
    {"'route=t: new.conf'", "Route t:", ""},
};

TEST_EACH(start_reports_a_change_that_leaves_the_ring_as_it_was, KT_COUNT(unseen_on_the_ring))
{
    prepare();
    test_outcome result =
        test_expect(0, "ketama handoff draft draft.conf %s && ketama handoff start draft.conf",
                    unseen_on_the_ring[row].change);
    assert_contains(result.out, unseen_on_the_ring[row].report);
    assert_contains(result.err, unseen_on_the_ring[row].warning);
}

TEST(neither_way_out_leaves_keys_behind_unless_forced)
{
    prepare();
    const char *original = test_read("ketama.conf").start;
    test_expect(0, "ketama handoff start new.conf && ketama handoff switch");
    assert_refused(1, "finish", "the old owners still hold ");
    scene_fill("ketama.conf", 0, KEYS);
    test_expect(0, "ketama handoff rollback");
    assert_refused(1, "cancel", "ketama handoff reverse");
    test_expect(0, "ketama handoff cancel --force");
    ck_assert_str_eq(test_read("ketama.conf").start, original);
}

/* Without -c, a pasted command would take the step on some other pool file. */
TEST(the_next_command_names_the_same_pool_file)
{
    prepare();
    assert_contains(
        test_expect(0, "cp ketama.conf 'my pool' && ketama handoff start new.conf -c 'my pool'")
            .out,
        "run: ketama handoff switch -c 'my pool'\n");
    assert_contains(
        test_expect(0, "ketama handoff switch -c 'my pool'").out,
        "run: ketama migrate --apply -c 'my pool' && ketama handoff finish -c 'my pool'\n");
    assert_contains(test_expect(0, "ketama handoff start new.conf").out,
                    "run: ketama handoff switch\n");
}

TEST(a_refusal_says_what_to_run_and_where_the_pool_stands)
{
    test_fleet fleet = prepare();
    scene_plant(fleet.servers[2], 0, KEYS);
    assert_refused(1, "start new.conf", "`ketama sweep --also new.conf --apply`");
    test_expect(0, "ketama sweep --also new.conf --apply && ketama handoff start new.conf && "
                   "ketama handoff switch");
    assert_refused(1, "finish", "nothing was changed: ketama.conf is still at step 2");
}

TEST(a_step_that_cannot_look_is_refused_unless_forced)
{
    test_fleet fleet = prepare();
    test_kill_server(fleet.servers[2]);
    assert_refused(3, "start new.conf", fleet.servers[2]->address);
    test_expect(0, "ketama handoff start new.conf --force");
    assert_refused(3, "cancel", "--force");
}

TEST(a_step_names_the_files_to_deploy_and_they_are_all_that_a_client_needs)
{
    prepare();
    ck_assert(chmod("ketama.conf", 0640) == 0);
    bool has_attribute = setxattr("ketama.conf", "user.team", "web", 3, 0) == 0; /* as an ACL is */
    test_expect(0, "mkdir 'my host' && mv ketama.conf 'my host/a pool'");
    json_t *deploy =
        json_object_get(scene_report(0, "handoff start new.conf -c 'my host/a pool'"), "deploy");
    const char *side = json_string_value(json_array_get(deploy, 0));
    ck_assert_pstr_eq(json_string_value(json_array_get(deploy, 1)), "my host/a pool");
    ck_assert_str_eq(test_expect(0, "stat -c %%a '%s'", side).out, "640\n");
    ck_assert_int_eq(getxattr(side, "user.team", NULL, 0) == 3, has_attribute);
    test_expect(0, "cmp '%s' new.conf && rm new.conf && mv 'my host' elsewhere", side);

    ketama_stats *stats = NULL;
    ketama_client_stats(test_open_file("elsewhere/a pool", NULL), &stats, NULL);
    assert_contains(test_expect(0, "ketama handoff status -c 'elsewhere/a pool'").out,
                    test_format("%016llx", (unsigned long long)stats->fingerprint));
    ketama_stats_free(stats);
}

TEST(two_handoffs_never_share_the_name_of_a_side_file)
{
    prepare();
    const char *first = test_expect(0, "ketama handoff start new.conf --json").out;
    test_expect(0, "ketama handoff cancel && ketama handoff draft other.conf dialect=dalli");
    ck_assert_str_ne(test_expect(0, "ketama handoff start other.conf --json").out, first);
}

TEST(a_handoff_that_was_begun_by_hand_can_go_on)
{
    test_fleet fleet = prepare();
    scene_write("ketama.conf", "#: handoff-to = new.conf\n", &fleet, 0, 2);
    scene_write("new.conf", "#: handoff-from = ketama.conf\n", &fleet, 0, 3);
    test_expect(0, "ketama handoff switch && ketama migrate --apply --no-wait");
    test_expect(0, "ketama handoff finish --force");
    ck_assert_uint_eq(scene_hits("ketama.conf", 0, KEYS), KEYS);
}

TEST(no_step_writes_a_file_that_clients_would_refuse_or_misread)
{
    test_fleet fleet = prepare();
    assert_refused(1, "start ketama.conf", "nothing to hand off");
    test_expect(0, "ketama handoff draft plain.conf transport=libmemcached tls-ca-file= "
                   "tls-server-name= && mkdir away");
    bool unreachable = test_tls_directives()[0] != '\0'; /* so no check of the servers could pass */
    assert_refused(2, unreachable ? "start plain.conf --force" : "start plain.conf",
                   "needs the meta transport");

    scene_write("away/new.conf", "#: route = t: tenant.conf\n", &fleet, 0, 2);
    scene_write("away/tenant.conf", "", &fleet, 2, 3);
    assert_refused(2, "start away/new.conf", "relative paths");
    scene_write("tenant.conf", "", &fleet, 1, 2);
    assert_refused(2, "start away/new.conf", "relative paths");
}

TEST(a_draft_changes_only_the_directives_that_it_is_given)
{
    test_write("ketama.conf", "# ours\r\n#: pin = 1/1\r\n#: dialect = dalli\r\n127.0.0.1:1\r\n");
    test_expect(0, "ketama handoff draft new.conf dialect=twemproxy pin=");
    ck_assert_str_eq(test_read("new.conf").start,
                     "# ours\r\n#: dialect = twemproxy\r\n127.0.0.1:1\r\n");
    assert_refused(1, "draft new.conf", "--force");
    assert_refused(2, "draft ./ketama.conf --force pin=", "the pool file itself");
    assert_refused(2, "draft bad.conf dialect=klingon", "unknown dialect");
    assert_refused(2, "draft bad.conf dialekt=dalli", "a draft cannot set");
    assert_refused(2, "draft bad.conf handoff-to=new.conf", "a draft cannot set");
    assert_refused(2, "draft bad.conf 'timeout=1s\n127.0.0.1:2'", "NAME=VALUE");
    test_expect(1, "test -e bad.conf");
}

TEST(the_end_of_a_handoff_is_told_in_plain_words)
{
    prepare();
    assert_contains(test_expect(0, "ketama handoff start new.conf").out, "No key moves yet.\n");
    assert_contains(test_expect(0, "ketama handoff cancel").out, "Handoff cancelled.\nDeploy ");
    test_expect(0, "ketama handoff start new.conf && ketama handoff switch");
    assert_contains(test_expect(0, "ketama handoff finish --force").out,
                    "Handoff finished.\nDeploy ");
}

TEST(start_gives_one_reason_for_a_new_server_that_is_down)
{
    test_fleet fleet = prepare();
    const char *address = fleet.servers[2]->address;
    test_kill_server(fleet.servers[2]);
    const char *errors = test_expect(3, "ketama handoff start new.conf").err;
    const char *reason = test_format("%s: ", address);
    assert_contains(errors, reason);
    assert_lacks(strstr(errors, reason) + 1, reason);
    assert_contains(errors, test_format("every key can move: %s failed.", address));
}

/* Each file has the first so many servers. The pool's route leads to old-route.conf. */
static const struct {
    size_t servers, routed_servers;
    const char *warned_of;
} departures[] = {{2, 3, "new-route.conf:"}, {3, 2, "ketama.conf:"}, {2, 2, NULL}};

TEST_EACH(finish_warns_if_another_file_lists_a_server_that_left_one, KT_COUNT(departures))
{
    test_fleet fleet = test_start_fleet(3);
    scene_write("old-route.conf", "", &fleet, 0, 3);
    scene_write("ketama.conf", "#: route = r: old-route.conf\n", &fleet, 0, 3);
    scene_write("new-route.conf", "", &fleet, 0, departures[row].routed_servers);
    scene_write("new.conf", "#: route = r: new-route.conf\n", &fleet, 0, departures[row].servers);
    test_expect(0, "ketama handoff start new.conf --force && ketama handoff switch");
    const char *errors = test_expect(0, "ketama handoff finish --force").err;
    if (departures[row].warned_of == NULL) {
        assert_lacks(errors, "still lists");
    } else {
        assert_contains(errors, departures[row].warned_of);
        assert_contains(errors, test_format("still lists %s;", fleet.servers[2]->address));
    }
}

TEST_EACH(start_foretells_the_misses_that_more_replicas_bring, 2)
{
    test_fleet fleet = prepare();
    assert_contains(test_expect(0, "ketama handoff draft draft.conf replicas=2").err,
                    "Do not change servers or placement in the same handoff");
    if (row == 1)
        test_expect(0, "ketama server add %s 1 -c draft.conf", fleet.servers[2]->address);
    const char *figure = strstr(test_expect(0, "ketama handoff start draft.conf").err, "about ");
    test_expect(0, "ketama handoff switch && ketama migrate --apply --no-wait");
    size_t misses = KEYS - scene_hits("ketama.conf", 0, KEYS);
    ck_assert_int_eq(figure != NULL, row == 1);
    if (figure == NULL)
        ck_assert_uint_eq(misses, 0);
    else
        ck_assert_double_eq_tol(strtod(figure + strlen("about "), NULL),
                                100.0 * (double)misses / KEYS, 10);
}
