/* `#: unhashed-prefix` in the commands that read files. Nothing here connects. */
#include "cli/reports.h"
#include "support/clients.h"
#include "support/files.h"

#define FOUR "127.0.0.1:1 1\n127.0.0.1:2 1\n127.0.0.1:3 1\n127.0.0.1:4 1\n"
#define APP "#: unhashed-prefix = app:\n"
#define LIBMEMCACHED "#: dialect = libmemcached\n"

/* Of keys that are dealt out afresh to four servers. */
#define REDEALT 0.75

static void write_pool(const char *path, const char *directives)
{
    test_write(path, test_format("%s" FOUR, directives));
}

TEST(locate_and_balance_place_a_key_by_its_rest)
{
    write_pool("plain.conf", "");
    write_pool("ketama.conf", APP);
    test_expect(0, "seq 200 >rests && sed s/^/app:/ rests >keys");
    ck_assert_str_eq(test_expect(0, "ketama locate <keys | sed s/^app://").out,
                     test_expect(0, "ketama locate -c plain.conf <rests").out);
    assert_contains(test_expect(0, "ketama locate --explain app:7").out,
                    "without its prefix the key is \"7\"");
    ck_assert(json_equal(
        json_object_get(test_report(0, "ketama balance --keys keys --json"), "servers"),
        json_object_get(test_report(0, "ketama balance -c plain.conf --keys rests --json"),
                        "servers")));
}

TEST(check_lists_the_prefixes_and_knows_which_stock_clients_can_skip_one)
{
    write_pool("ketama.conf", LIBMEMCACHED APP "#: unhashed-prefix = memc.sess.key.\n");
    assert_contains(test_expect(0, "ketama check --strict").out, "unhashed-prefix  app:\n");
    json_t *report = test_report(0, "ketama check --json");
    ck_assert(json_equal(json_object_get(report, "unhashed_prefixes"),
                         test_json("[\"memc.sess.key.\", \"app:\"]")));
    ck_assert(json_is_true(json_object_get(report, "stock_agrees")));

    write_pool("ketama.conf", "#: dialect = twemproxy\n" APP);
    report = test_report(0, "ketama check --json");
    ck_assert(json_is_false(json_object_get(report, "stock_agrees")));
    ck_assert_str_eq(json_string_value(test_element(report, "stock_ignores", 0)),
                     "unhashed-prefix");
}

static const struct {
    const char *directives, *warning;
} doubts[] = {
    {APP "#: route = app: routed.conf\n", "1 dead-prefix"},
    {APP "#: route = a routed.conf\n", "1 dead-prefix"},
    {APP "#: route = app:big: routed.conf\n", ""},
    {"#: unhashed-prefix = \"app:\"\n", "1 literal-prefix"},
    {"#: unhashed-prefix = app:*\n", "1 literal-prefix"},
};

TEST_EACH(check_warns_of_a_prefix_that_will_not_match, KT_COUNT(doubts))
{
    write_pool("routed.conf", "");
    write_pool("ketama.conf", doubts[row].directives);
    char *warnings = test_format("%s", test_warnings_in(test_report(0, "ketama check --json")));
    warnings[strcspn(warnings, ":")] = '\0';
    ck_assert_str_eq(warnings, doubts[row].warning);
}

static const char *const hashed_namespaces[] = {
    APP "#: namespace = ns:\n#: namespace-hashed = yes\n",
    APP "#: namespace = ns:\n#: dialect = dalli\n",
    "#: namespace = ns:\n#: namespace-hashed = yes\n#: route = app: routed.conf\n",
};

TEST_EACH(a_hashed_namespace_is_refused, KT_COUNT(hashed_namespaces))
{
    write_pool("routed.conf", APP);
    write_pool("ketama.conf", hashed_namespaces[row]);
    assert_contains(test_expect(2, "ketama check").err,
                    ".conf:1: unhashed-prefix = app:: with a namespace, it also needs \"#: "
                    "namespace-hashed = no\"");
}

TEST(diff_gives_its_shares_of_the_keys_with_a_changed_prefix)
{
    write_pool("old.conf", "#: replicas = 2\n");
    write_pool("new.conf", "#: replicas = 2\n" APP);
    json_t *report = test_report(1, "ketama diff --json --max-moved 10%% old.conf new.conf");
    ck_assert_str_eq(test_text_in(report, "changed_prefix"), "app:");
    ck_assert_double_eq_tol(test_json_number(report, "moved"), REDEALT, 0.01);
    ck_assert_double_eq_tol(test_json_number(report, "copies_moved"), 0.5, 0.02);
    const char *text = test_expect(0, "ketama diff old.conf new.conf").out;
    assert_contains(text, "keys that start with \"app:\"");
    assert_lacks(text, "of all keys");
    assert_contains(test_expect(2, "ketama diff --svg old.conf new.conf").err, "--svg cannot draw");
}

/* A new route leads to the same servers, in a file that lacks the main file's prefix. */
static const struct {
    const char *route, *changed_prefix;
} routes[] = {{"other:", NULL}, {"a", "app:"}, {"app:", "app:"}, {"app:big:", "app:big:"}};

TEST_EACH(a_new_route_moves_keys_only_if_they_lose_their_prefix, KT_COUNT(routes))
{
    write_pool("routed.conf", "");
    write_pool("old.conf", APP);
    write_pool("ketama.conf", APP);
    ketama_client *client = test_open_file("ketama.conf", NULL);
    test_replace("ketama.conf",
                 test_format(APP "#: route = %s routed.conf\n" FOUR, routes[row].route));
    double expected = routes[row].changed_prefix != NULL ? REDEALT : 0;

    ketama_change change;
    assert_status(ketama_client_reload(client, &change, NULL), KETAMA_OK);
    ck_assert_double_eq_tol(change.moved, expected, 0.01);
    json_t *report = test_report(0, "ketama diff --json old.conf ketama.conf");
    ck_assert_double_eq_tol(test_json_number(report, "moved"), expected, 0.01);
    ck_assert_pstr_eq(json_string_value(json_object_get(report, "changed_prefix")),
                      routes[row].changed_prefix);
}

TEST(an_edit_keeps_the_prefix_and_reports_what_it_would_without_one)
{
    write_pool("plain.conf", "");
    write_pool("ketama.conf", APP);
    json_t *plain = test_report(0, "ketama server add 127.0.0.1:5 3 --json -c plain.conf");
    json_t *report = test_report(0, "ketama server add 127.0.0.1:5 3 --json");
    assert_contains(test_read("ketama.conf").start, APP);
    ck_assert_double_eq(test_json_number(report, "moved"), test_json_number(plain, "moved"));
    ck_assert_double_eq(test_json_number(report, "stock_disagreement"),
                        test_json_number(plain, "stock_disagreement"));
}

TEST(export_and_import_do_not_drop_a_prefix_in_silence)
{
    write_pool("ketama.conf", LIBMEMCACHED APP);
    json_t *report = test_report(1, "ketama export php-memcached --json");
    ck_assert_double_eq(test_json_number(report, "stock_disagreement"), 0);
    assert_contains(json_string_value(test_element(report, "problems", 0)),
                    "would not follow the unhashed-prefix directive on line 2");

    write_pool("list", "");
    const char *warnings =
        test_expect(1, "ketama import list --dialect libmemcached --output ketama.conf").err;
    assert_contains(warnings, "the import drops " APP);
    assert_contains(warnings, "of keys with an unhashed prefix to another server");
}
