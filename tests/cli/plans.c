/* locate, check and the edits on files that have the client's directives. */
#include "base/buffer.h"
#include "cli/reports.h"
#include "support/clients.h"
#include "support/files.h"
#include "support/pools.h"

#include <inttypes.h>

#define THREE "127.0.0.1:1 1\n127.0.0.1:2 1\n127.0.0.1:3 1\n"
#define OTHERS "127.0.0.2:1 1\n127.0.0.2:2 1\n"
#define ZONED "#: dialect = dalli\n127.0.0.1:1 zone=a\n127.0.0.1:2 zone=a\n127.0.0.1:3 zone=b\n"

static void set_up(const char *directives)
{
    test_write("others", OTHERS);
    test_write("nested",
               "#: route = u:1 others\n#: namespace = n:\n127.0.0.3:1 1\n127.0.0.3:2 1\n");
    test_write("ketama.conf", test_format("%s" THREE, directives));
}

static const char *const routings[] = {
    "#: namespace = app:\n",
    "#: namespace = app:\n#: namespace-hashed = yes\n",
    "#: namespace = app:\n#: dialect = dalli\n",
    "#: route = u: nested\n#: route = u:2 others\n#: namespace-hashed = yes\n",
    "#: handoff-to = others\n",
    "#: replicas = 2\n#: failover = next\n",
};

TEST_EACH(locate_and_the_fingerprint_agree_with_the_client, KT_COUNT(routings))
{
    set_up(routings[row]);
    ketama_client *client = test_open_file("ketama.conf", NULL);
    kt_buffer expected = {0};
    for (int i = 0; i < 400; i++) {
        const char *key = test_format("%s%d", i % 2 == 0 ? "u:" : "", i);
        char owner[KETAMA_ADDRESS_SIZE];
        require(ketama_client_locate(client, TEXT(key), owner, sizeof owner, NULL) == KETAMA_OK,
                "no owner");
        kt_buffer_printf(&expected, "%s\t%s\n", key, owner);
    }
    test_write("expected", test_keep(expected.data));
    test_expect(0, "cut -f1 expected | ketama locate | cmp - expected && "
                   "ketama locate $(cut -f1 expected) | cmp - expected");

    ketama_stats *stats = NULL;
    assert_status(ketama_client_stats(client, &stats, NULL), KETAMA_OK);
    const char *fingerprint = test_format("%016" PRIx64, stats->fingerprint);
    ketama_stats_free(stats);
    assert_contains(test_expect(0, "ketama check").out, fingerprint);
    assert_contains(test_expect(0, "ketama pin --json").out, fingerprint);
}

TEST(an_explanation_names_the_route_the_stored_key_and_the_other_pool)
{
    set_up("#: route = u: nested\n#: handoff-to = others\n");
    const char *text = test_expect(0, "ketama locate --explain u:5 | tr -s ' '").out;
    assert_contains(text, "route u: -> nested\n");
    assert_contains(text, "stored as n:u:5, hashed without");
    assert_contains(text,
                    test_format("handoff-to %s in others", test_owner(test_pool(OTHERS), "u:5")));
    json_t *answer = json_array_get(test_report(0, "ketama locate --json u:5"), 0);
    ck_assert_str_eq(test_text_in(answer, "file"), "nested");
    ck_assert_str_eq(test_text_in(answer, "stored_key"), "n:u:5");
    test_expect(0, "ketama locate --explain u:%05000d", 0);
}

static const struct {
    const char *directives, *complaint;
} refusals[] = {
    {"#: replicas = 4\n", "can hold keys; add servers"},
    {"#: write-quorum = 2\n", "more than replicas"},
    {"#: transport = carrier-pigeon\n", "libmemcached or meta"},
    {"#: route = u: absent\n", "ketama.conf:1: "},
    {"#: route = u: ketama.conf\n", "cycle"},
    {"#: handoff-to = ketama.conf\n", "cycle"},
};

TEST_EACH(what_the_client_refuses_every_command_refuses, KT_COUNT(refusals))
{
    static const char *const commands[] = {"check", "locate k", "diff others ketama.conf", "pin",
                                           "status"};
    set_up(refusals[row].directives);
    for (size_t i = 0; i < KT_COUNT(commands); i++)
        assert_contains(test_expect(2, "ketama %s", commands[i]).err, refusals[row].complaint);
}

TEST(no_secret_needs_to_be_readable)
{
    set_up("#: route = u: secure\n#: tls-ca-file = absent\n");
    test_write("secure", "#: tls = no\n#: sasl-file = absent\n" OTHERS);
    test_expect(0, "ketama check --strict && ketama locate k && ketama diff others ketama.conf && "
                   "ketama server add 127.0.0.1:4");
}

TEST(an_edit_may_mend_the_clients_directives_but_not_break_them)
{
    set_up("#: replicas = 4\n");
    assert_contains(test_expect(0, "ketama server add 127.0.0.1:4").out, "copies");
    const char *before = test_read("ketama.conf").start;
    assert_contains(test_expect(2, "ketama server remove 127.0.0.1:4 --force").err, "replicas = 4");
    ck_assert_str_eq(test_read("ketama.conf").start, before);
}

TEST(check_says_what_stock_clients_ignore)
{
    set_up("#: route = u: others\n#: handoff-from = nested\n#: replicas = 2\n#: failover = next\n");
    const char *text = test_expect(0, "ketama check --strict | tr -s ' '").out;
    assert_contains(text, "ignore route, handoff-from, replicas, failover");
    assert_contains(text, "route u: -> others\n");
    assert_contains(text, "file nested\n");
    assert_contains(text, "replicas 2, with no zone=");
    ck_assert(
        json_is_false(json_object_get(test_report(0, "ketama check --json"), "stock_agrees")));
    set_up("#: replicas = 1\n#: failover = off\n");
    assert_contains(test_expect(0, "ketama check").out, "stock clients  agree");
}

TEST(a_routed_file_is_reviewed_once_under_its_own_name)
{
    set_up("#: route = a: others\n#: route = b: others\n");
    test_write("others", "127.0.0.2:1 300");
    test_outcome result = test_expect(1, "ketama check --strict");
    assert_contains(result.out, "others:1  misread");
    assert_contains(result.out, "stock clients  may fail");
    assert_contains(result.err, "1 warning,");
    json_t *warning = test_element(test_report(0, "ketama check --json"), "warnings", 0);
    ck_assert_str_eq(test_text_in(warning, "file"), "others");
}

TEST(replicas_that_outnumber_the_zones_get_a_warning_from_check_and_from_an_edit)
{
    test_write("ketama.conf", "#: replicas = 3\n" ZONED);
    assert_contains(test_warnings_in(test_report(0, "ketama check --json")), "1 too-few-zones");
    test_write("ketama.conf", "#: replicas = 2\n" ZONED);
    test_expect(0, "ketama check --strict");
    assert_contains(test_expect(0, "ketama server remove 127.0.0.1:3").err,
                    "all of a key's copies");
}

static const struct {
    const char *directives;
    bool dead;
} routes[] = {
    {"#: route = u: nested\n", false},
    {"#: route = u:12 nested\n", false},
    {"#: route = u: nested\n#: route = u:12 others\n", false},
    {"#: handoff-to = nested\n", false},
    {"#: route = v: nested\n", true},
    {"#: route = u nested\n#: route = u: others\n", true},
    {"#: route = u: nested\n#: route = u:1 others\n", true},
};

TEST_EACH(a_route_gets_a_warning_just_if_no_key_can_take_it, KT_COUNT(routes))
{
    set_up(routes[row].directives);
    const char *warnings =
        test_warnings_in(test_report(routes[row].dead, "ketama check --strict --json"));
    ck_assert(routes[row].dead == (strstr(warnings, "1 dead-route") != NULL));
}

TEST(no_key_can_take_a_route_that_is_too_long_with_its_namespace)
{
    set_up(test_format("#: namespace = app:\n#: dialect = dalli\n#: route = %0247d others\n", 0));
    assert_contains(test_warnings_in(test_report(0, "ketama check --json")), "3 dead-route");
}
