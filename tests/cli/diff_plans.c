/* diff on files with routes, replicas and namespaces. */
#include "cli/reports.h"
#include "support/files.h"

#define THREE "127.0.0.1:1 1\n127.0.0.1:2 1\n127.0.0.1:3 1\n"
#define FOUR THREE "127.0.0.1:4 1\n"
#define HASHED "#: namespace = app:\n#: namespace-hashed = yes\n"
#define ZONES(third) "127.0.0.1:1 zone=a\n127.0.0.1:2 zone=b\n127.0.0.1:3 zone=" third "\n"

static json_t *diff(const char *old, const char *now)
{
    test_write("three", THREE);
    test_write("four", FOUR);
    test_write("apart", "127.0.0.2:1 1\n");
    test_write("old", old);
    test_write("new", now);
    return test_report(0, "ketama diff --json old new");
}

/* Counts, over keys with that prefix, the places that `locate` gives in the new file only. */
static double counted(const char *prefix, int old_replicas, int new_replicas)
{
    const char *share =
        test_expect(
            0,
            "seq -f '%s%%g' 20000 >keys; ketama locate -c old --replicas %d <keys | cut -f2- >a\n"
            "ketama locate -c new --replicas %d <keys | cut -f2- | paste -d'|' a - | awk -F'|' "
            "'{ n = split($2, to, \"\\t\"); for (i = 1; i <= n; i++) { all++; fresh += !index($1, "
            "to[i]) } }"
            " END { printf \"{\\\"share\\\": %%f}\", fresh / all }'",
            prefix, old_replicas, new_replicas)
            .out;
    return test_json_number(test_json(share), "share");
}

static const struct {
    const char *old, *now, *change;
} reroutings[] = {
    {THREE, "#: route = u: four\n" THREE, "added"},
    {THREE, "#: route = u: apart\n" THREE, "added"},
    {"#: route = u: four\n" THREE, THREE, "removed"},
    {"#: route = u: three\n" THREE, "#: route = u: four\n" THREE, "changed"},
};

TEST_EACH(a_route_moves_its_own_keys_and_must_keep_the_limits, KT_COUNT(reroutings))
{
    json_t *report = diff(reroutings[row].old, reroutings[row].now);
    json_t *route = test_element(report, "routes", 1);
    ck_assert_str_eq(test_text_in(route, "prefix"), "u:");
    ck_assert_str_eq(test_text_in(route, "change"), reroutings[row].change);
    ck_assert_double_eq_tol(test_json_number(route, "moved"), counted("u:", 1, 1), 0.015);
    ck_assert_double_eq(test_json_number(report, "moved"), test_json_number(route, "moved"));
    ck_assert_double_eq(test_json_number(test_element(report, "routes", 0), "moved"), 0);

    test_outcome result = test_expect(1, "ketama diff old new --max-moved 10%%");
    assert_contains(result.out, "(old -> new): no change");
    assert_contains(result.err, "route \"u:\": ");
}

TEST(the_top_level_has_each_share_at_its_worst)
{
    json_t *report = diff("127.0.0.1:1 9\n127.0.0.1:2 4\n",
                          "#: route = u: apart\n127.0.0.1:1 9\n127.0.0.1:2 4\n127.0.0.1:3 1\n");
    ck_assert_double_eq_tol(test_json_number(report, "moved"), 1, 1e-9);
    ck_assert_double_gt(test_json_number(report, "needless"), 0);
    ck_assert_double_eq(test_json_number(test_element(report, "routes", 1), "needless"), 0);
}

static const struct {
    const char *old, *now;
    int before, after;
} replications[] = {
    {THREE, FOUR, 2, 2},
    {THREE, THREE, 1, 2},
    {THREE, THREE, 3, 1},
    {ZONES("a"), ZONES("b"), 2, 2},
};

TEST_EACH(the_share_of_copies_that_move_is_that_of_counted_keys, KT_COUNT(replications))
{
    int before = replications[row].before;
    int after = replications[row].after;
    json_t *report = diff(test_format("#: replicas = %d\n%s", before, replications[row].old),
                          test_format("#: replicas = %d\n%s", after, replications[row].now));
    double copies = test_json_number(report, "copies_moved");
    ck_assert_double_eq_tol(copies, counted("k", before, after), 0.015);
    assert_contains(
        test_expect(copies > 0, "ketama diff old new --max-moved 1%%").out,
        test_format("%s  of all copies", copies > 0 ? test_format("%.2f%%", copies * 100) : "0%"));
}

TEST(a_new_namespace_loses_every_key)
{
    json_t *report = diff("#: namespace = v1:\n" THREE, "#: namespace = v2:\n" THREE);
    ck_assert_double_eq(test_json_number(report, "moved"), 1);
    ck_assert(json_is_true(json_object_get(report, "namespace_changed")));
    ck_assert(json_is_true(json_object_get(report, "changed")));
    assert_contains(test_expect(1, "ketama diff old new --max-moved 99%%").out, "namespace");
    ck_assert_str_eq(test_expect(2, "ketama diff old new --svg").out, "");
}

TEST(hashing_the_namespace_moves_keys_and_an_unchanged_one_keeps_the_shares_exact)
{
    json_t *report = diff("#: namespace = app:\n" THREE, HASHED THREE);
    ck_assert_double_eq_tol(test_json_number(report, "moved"), counted("k", 1, 1), 0.015);
    ck_assert_double_eq(test_json_number(report, "needless"), test_json_number(report, "moved"));
    ck_assert(json_is_true(json_object_get(report, "sampled")));
    ck_assert(json_is_false(json_object_get(diff(HASHED THREE, HASHED FOUR), "sampled")));
}

TEST(a_handoff_is_said_to_cover_only_the_pool_that_it_names)
{
    diff(THREE, "#: handoff-from = three\n" FOUR);
    assert_contains(test_expect(0, "ketama diff old new").err, "handoff from three, clients find");
    assert_lacks(test_expect(0, "ketama diff apart new").err, "handoff");
}

TEST(the_picture_is_of_the_route_that_moves_most_and_keeps_the_limits)
{
    json_t *report = diff(THREE, "#: route = u: four\n" THREE);
    test_outcome result = test_expect(1, "ketama diff old new --svg --max-moved 1%%");
    assert_contains(result.out, test_format("%.2f%%", test_json_number(report, "moved") * 100));
    ck_assert_str_eq(strstr(result.out, "</svg>"), "</svg>\n");
    assert_contains(result.err, "only this route");
    assert_contains(test_expect(2, "ketama diff old new --svg --json").err, "not both");
}
