/* Whole rollouts that nothing disturbs. */
#include "hosts.h"

#define EVERY_STEP "1 0, 1 1, 2 1, 2 2, 3 2, 3 3"

static void a_server_takes_the_place_of_another(void)
{
    world stage = hosts_set_up(SEEN);
    hosts_start_proxies(&stage);
    hosts_draft(&stage, SEEN, 1, JOINER + 1);
    scene_plant(stage.fleet.servers[JOINER], 0, KEYS);
    test_outcome result = test_expect(0, ROLL_OUT " new.conf --rate 300 --json");
    ck_assert_str_eq(hosts_history(), EVERY_STEP);
    hosts_require_end("new.conf");
    assert_contains(result.err, "\nmoving: ");
    assert_lacks(result.err, "\033");
    assert_lacks(result.err, "cannot see");

    json_t *report = test_json(result.out);
    ck_assert(json_is_true(json_object_get(report, "complete")));
    ck_assert_uint_eq(scene_count(report, "swept"), KEYS);
    ck_assert_uint_gt(scene_count(report, "moved"), KEYS / 4);
    ck_assert(json_equal(json_object_get(report, "left"),
                         test_json(test_format("[\"%s\"]", stage.fleet.servers[0]->address))));
    ck_assert(json_equal(json_object_get(report, "fingerprint"),
                         json_object_get(scene_report(0, "handoff status"), "fingerprint")));
    assert_contains(test_expect(0, ROLL_OUT " new.conf").out, "Nothing to do");
    assert_contains(test_expect(0, ROLL_OUT).out, "Nothing to do");
}

static void under_tls_with_replicas(void)
{
    test_use_tls();
    hosts_set_up(SEEN "#: replicas = 2\n");
    test_expect(0, ROLL_OUT " new.conf");
    hosts_require_end("new.conf");
}

/* It leaves the fingerprint as it is, and yet every key moves. */
static void to_a_namespace_that_is_not_hashed(void)
{
    world stage = hosts_set_up(SEEN "#: namespace = a:\n#: namespace-hashed = no\n");
    hosts_draft(&stage, SEEN "#: namespace = b:\n#: namespace-hashed = no\n", 0, JOINER);
    ck_assert_uint_eq(
        scene_count(scene_report(0, "rollout new.conf --yes --deploy ./deploy"), "moved"), KEYS);
    hosts_require_end("new.conf");
}

static void to_a_new_route(void)
{
    world stage = hosts_set_up(SEEN);
    test_write("routed.conf", test_server_lines(&stage.fleet, JOINER, JOINER + 1, 0));
    const char *route = test_format(SEEN "#: route = %.1s routed.conf\n", test_key_at(0).text);
    hosts_draft(&stage, route, 0, JOINER);
    test_expect(0, ROLL_OUT " new.conf");
    hosts_require_end("new.conf");
    ck_assert_ptr_nonnull(test_peek(stage.fleet.servers[JOINER], test_key_at(0).text));
    ck_assert(kt_span_starts(test_read("runs"), "routed.conf ketama.conf.handoff-"));
}

/* With no sight of the clients, it sleeps out the reload and the timeout at each step. */
static void through_a_symlinked_file_with_no_sight(void)
{
    hosts_set_up(QUICK);
    test_expect(0, "mkdir real && mv ketama.conf real && ln -s real/ketama.conf . && "
                   "chmod 640 ketama.conf");
    kt_time began = kt_now();
    test_outcome result = test_expect(0, "ketama rollout new.conf --yes");
    ck_assert_int_ge(kt_now() - began, 3 * (3 * KT_SECOND) + 3500 * KT_MILLISECOND);
    assert_contains(result.err, "cannot see which file the clients have loaded");
    test_expect(0, "test -L ketama.conf && cmp new.conf real/ketama.conf");
    ck_assert_str_eq(test_expect(0, "stat -c %%a real/ketama.conf real/.ketama.conf.rollout").out,
                     "640\n640\n");
    ck_assert_uint_eq(hosts_hits(), KEYS);
}

static void a_change_that_moves_no_key_is_only_sent(void)
{
    world stage = hosts_set_up(QUICK);
    hosts_draft(&stage, QUICK ANNOUNCE, 0, JOINER);
    assert_contains(test_expect(0, ROLL_OUT " new.conf").out, "no handoff is needed");
    test_expect(0, "cmp new.conf host-1/ketama.conf");
    test_expect(0, ROLL_OUT " --rollback");
    ck_assert_str_eq(test_read("runs").start, "ketama.conf\nketama.conf\n");
    ck_assert_str_eq(test_read("ketama.conf").start, test_read("old.conf").start);
}

static void file_names_reach_the_deploy_command_as_text(void)
{
    hosts_set_up(SEEN);
    test_expect(0, "cp -- ketama.conf '-$(touch x); a.conf'");
    test_expect(
        1, "ketama rollout new.conf --yes --config='-$(touch x); a.conf' --deploy "
           "'printf \"%%s|\" \"$KETAMA_STEP\" $# \"$2\" \"${KETAMA_FILES##*handoff-????????}\" "
           "\"$KETAMA_FINGERPRINT\" >said; false'");
    json_t *status = scene_report(0, "handoff status --config='-$(touch x); a.conf'");
    ck_assert_str_eq(test_read("said").start,
                     test_format("1|2|./-$(touch x); a.conf|\n./-$(touch x); a.conf|%s|",
                                 json_string_value(json_object_get(status, "fingerprint"))));
    test_expect(1, "test -e x");
}

static void a_handoff_that_was_begun_by_hand(void)
{
    world stage = hosts_set_up(SEEN);
    test_write("other.conf", test_format(SEEN "%s", test_server_lines(&stage.fleet, 1, 3, 0)));
    test_expect(0, "ketama handoff start new.conf");
    assert_contains(test_expect(1, ROLL_OUT " other.conf").err, "another pool");
    test_expect(0, "cp ketama.conf kept && echo '#: max-connections = 9' >>ketama.conf");
    assert_contains(test_expect(1, ROLL_OUT " new.conf").err, "would undo");
    test_expect(0, "cp kept ketama.conf && " ROLL_OUT " new.conf");
    ck_assert_str_eq(hosts_history(), EVERY_STEP);
    hosts_require_end("new.conf");
}

/* tests/live/runbook.c runs its other commands. */
static void by_the_runbook(void)
{
    hosts_set_up(SEEN);
    const char *text = test_read(test_format("%s/docs/runbook.md", test_source_dir)).start;
    const char *steps = "";
    while ((text = strstr(text + 1, "\n    ketama rollout")) != NULL) {
        test_expect(0, "%.*s", (int)strcspn(text + 1, "\n"), text + 1);
        steps = test_format("%s%s", steps, hosts_step_of("ketama.conf"));
        ck_assert_uint_eq(hosts_hits(), KEYS);
    }
    ck_assert_str_eq(steps, "0330");
}

TEST(a_rollout_takes_every_step_and_keeps_every_key)
{
    SIDE_BY_SIDE(a_server_takes_the_place_of_another, under_tls_with_replicas,
                 to_a_namespace_that_is_not_hashed, to_a_new_route,
                 through_a_symlinked_file_with_no_sight, a_change_that_moves_no_key_is_only_sent,
                 file_names_reach_the_deploy_command_as_text, a_handoff_that_was_begun_by_hand,
                 by_the_runbook);
}
