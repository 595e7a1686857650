/* ketama publish */
#include "etcd/rig.h"

static const char *flags;

static test_outcome publish(int status, const char *arguments)
{
    return test_expect(status, "ketama publish --pool web %s %s", flags, arguments);
}

static cli_etcd *start(void)
{
    flags = test_start_etcd((test_etcd_options){0})->flags;
    return connect_with(flags);
}

TEST(publish_sends_every_pool_file_and_no_secret)
{
    cli_etcd *etcd = start();
    test_expect(0, "mkdir -p pools copy && echo me:hunter2 >login");
    test_write("ketama.conf", POOL_A "#: route = s: ./pools/sessions.conf\n#: sasl-file = login\n");
    test_write("pools/sessions.conf", "127.0.0.5:11211 # caf\xe9\n#: route = s:x ../far.conf\n");
    test_write("far.conf", "127.0.0.6:11211\n");
    assert_contains(publish(0, "--dry-run").out, "Would publish");
    assert_contains(publish(1, "--if-revision 7").err,
                    "not in etcd, though revision 7 was expected");
    ck_assert_int_eq(revision_of(etcd), 0);
    assert_contains(publish(0, "--if-revision 0").out,
                    "added    ketama.conf\nadded    pools/sessions.conf\nadded    far.conf\n"
                    "Published pool web as revision 2");
    assert_lacks(value_of(etcd, POOL_KEY), "hunter2");
    assert_contains(publish(0, "").out, "unchanged at revision 2");

    test_write("far.conf", "127.0.0.6:11211\n127.0.0.7:11211\n");
    assert_contains(publish(1, "--if-revision 1").err, "is at revision 2 by ");
    assert_contains(publish(1, "--if-revision 1").err, ", not at 1; fetch it");
    assert_contains(publish(1, "--if-revision 0").err, ", so it is not new; fetch it");
    const json_t *result = test_json(publish(0, "--if-revision 2 --json").out);
    ck_assert(test_json_number(result, "revision") == 3 &&
              test_json_number(result, "previous_revision") == 2);
    ck_assert(json_equal(json_object_get(result, "files"),
                         test_json("[{\"name\": \"ketama.conf\", \"change\": \"none\"},"
                                   "{\"name\": \"pools/sessions.conf\", \"change\": \"none\"},"
                                   "{\"name\": \"far.conf\", \"change\": \"changed\"}]")));
    const char *fingerprint = json_string_value(json_object_get(result, "fingerprint"));
    assert_contains(test_expect(0, "ketama check").out, fingerprint);

    const char *fetch = test_format("ketama agent --pool web %s -c copy/web.conf --once", flags);
    assert_contains(test_expect(2, "%s", fetch).err, "copy/login");
    assert_contains(test_expect(0, "cp login copy && %s --json", fetch).out, fingerprint);
    test_expect(
        0,
        "cmp ketama.conf copy/web.conf && cmp far.conf copy/far.conf && diff -r pools copy/pools");
    ck_assert_str_eq(report_of(etcd, "copy").host, "");

    test_write("ketama.conf", POOL_B);
    const char *out = publish(0, "").out;
    assert_contains(out, "127.0.0.3:11211");
    assert_contains(out, "changed  ketama.conf\nremoved  pools/sessions.conf\nremoved  far.conf\n");

    assert_ok(cli_etcd_put(etcd, POOL_KEY, kt_span_of("garbage"), 0, &diag));
    assert_contains(publish(1, "").err, "replace it with `ketama publish --force`");
    assert_contains(publish(0, "--force").out, "Published");
    cli_etcd_close(etcd);
}

static const struct {
    const char *text, *message;
} bad_files[] = {
    {"", "no servers"},
    {POOL_A "#: replicas = 3\n", "can hold keys; add servers"},
    {POOL_A "#: route = s: none.conf\n", "ketama.conf:5"},
    {POOL_A "#: route = s: ketama.conf\n", "a cycle"},
    {POOL_A "#: route = s: ../outside.conf\n", "put it in that folder"},
    {POOL_A "#: handoff-to = ../in/side.conf\n", "put it in that folder"},
    {POOL_A "#: route = s: .hidden.conf\n", "put it in that folder"},
    {POOL_A "#: route = s: side.conf\n#: sasl-file = ./side.conf\n", "never published"},
};

/* Nothing listens at that address, so a file that got past would give another exit status. */
TEST(publish_refuses_a_bad_file_before_it_asks_etcd)
{
    flags = test_format("--etcd http://%s -c in/ketama.conf", test_reserve_server()->address);
    test_expect(0,
                "mkdir in && echo 127.0.0.9:11211 | tee outside.conf in/side.conf in/.hidden.conf");
    for (size_t i = 0; i < KT_COUNT(bad_files); i++) {
        test_write("in/ketama.conf", bad_files[i].text);
        assert_contains(publish(2, "").err, bad_files[i].message);
    }
    test_expect(
        0, "printf '127.0.0.1:11211\n#: route = s: %%s/in/side.conf\n' \"$PWD\" >in/ketama.conf");
    assert_contains(publish(2, "").err, "relative path");
}

#define A_TO_B POOL_A "#: handoff-to = b.conf\n"
#define B_FROM_A POOL_B "#: handoff-from = a.conf\n"
#define ROUTED(file) POOL_C "#: route = s: " file "\n"

static const struct {
    const char *before, *after;
    enum { EDIT, STEP, JUMP } kind;
} changes[] = {
    {POOL_A, POOL_B, EDIT},
    {A_TO_B, A_TO_B "# a comment\n", EDIT},
    {POOL_A, A_TO_B, STEP},
    {A_TO_B, B_FROM_A, STEP},
    {B_FROM_A, POOL_B, STEP},
    {B_FROM_A, A_TO_B, STEP},
    {A_TO_B, POOL_A, STEP},
    {A_TO_B, POOL_A "#: handoff-from = b.conf\n", STEP},
    {POOL_A, B_FROM_A, JUMP},
    {A_TO_B, POOL_B, JUMP},
    {B_FROM_A, POOL_A, JUMP},
    {POOL_B, B_FROM_A, JUMP},
    {POOL_C, A_TO_B, JUMP},
    {A_TO_B, POOL_C "#: handoff-from = a.conf\n", JUMP},
    {ROUTED("a.conf"), ROUTED("a-to-b.conf"), STEP},
    {ROUTED("a-to-b.conf"), ROUTED("b.conf"), JUMP},
};

TEST(publish_takes_one_handoff_step_at_a_time_and_only_with_every_host)
{
    cli_etcd *etcd = start();
    test_write("a.conf", POOL_A);
    test_write("b.conf", POOL_B);
    test_write("a-to-b.conf", A_TO_B);
    assert_ok(cli_etcd_put(etcd, "/ketama/v1/web/agents/stuck", kt_span_of("{}"), 0, &diag));
    for (size_t i = 0; i < KT_COUNT(changes); i++) {
        static const char *const messages[] = {
            [EDIT] = "warning: some hosts have not loaded revision",
            [STEP] = ": stuck (agent, silent, cannot read this agent's report",
            [JUMP] = "more than one handoff step"};
        cli_revision before = publish_text(etcd, changes[i].before);
        test_write("ketama.conf", changes[i].after);
        assert_contains(publish(changes[i].kind != EDIT, "").err, messages[changes[i].kind]);
        ck_assert_int_eq(revision_of(etcd) > before, changes[i].kind == EDIT);
    }
    assert_contains(publish(0, "--force").out, "Published");
    assert_ok(cli_agent_forget(etcd, "stuck", &diag));
    test_write("ketama.conf", ROUTED("b-to-a.conf"));
    test_write("b-to-a.conf", POOL_B "#: handoff-to = a.conf\n");
    assert_contains(publish(0, "").out, "Published");
    cli_etcd_close(etcd);
}
