/* What an edit does to placement, and what it refuses. */
#include "placement/algorithm.h"
#include "support/command.h"
#include "support/files.h"
#include "support/pools.h"

#define POOL "127.0.0.1:1 600\n127.0.0.1:2 300\n127.0.0.1:3 1000\n127.0.0.1:4 200\n"
#define PIN "#: pin = 2100/4\n"

static const char *file(void)
{
    return test_read("ketama.conf").start;
}

static ketama_change change_from(const char *before)
{
    ketama_change change;
    assert_status(ketama_pool_diff(test_pool(before), test_pool(file()), &change, NULL), KETAMA_OK);
    return change;
}

static const char *const edits[] = {"add 127.0.0.1:5 100", "remove 127.0.0.1:4",
                                    "weight 127.0.0.1:2 900"};

TEST_EACH(an_edit_pins_first_and_says_what_that_means, KT_COUNT(edits))
{
    test_write("ketama.conf", POOL);
    test_outcome result = test_expect(0, "ketama server %s", edits[row]);
    ketama_change change = change_from(POOL);
    assert_contains(file(), PIN);
    ck_assert(change.moved > 0 && change.needless == 0);
    assert_contains(result.out, test_format("%.2f%%  of all keys", change.moved * 100));
    assert_contains(result.err, "this edit adds a pin");
    assert_contains(result.err, "stock clients ignore the pin");
}

TEST_EACH(no_pin_stays_in_step_with_stock_clients, KT_COUNT(edits))
{
    test_write("ketama.conf", POOL);
    test_outcome result = test_expect(0, "ketama server %s --no-pin --json", edits[row]);
    assert_lacks(file(), "pin");
    ck_assert_str_eq(result.err, "");
    ck_assert_double_gt(test_json_number(test_json(result.out), "needless"), 0);
}

TEST_EACH(a_dry_run_foretells_the_edit_and_writes_nothing, KT_COUNT(edits))
{
    test_write("ketama.conf", POOL);
    json_t *foretold =
        test_json(test_expect(0, "ketama server %s --json --dry-run", edits[row]).out);
    ck_assert_str_eq(file(), POOL);
    ck_assert(json_is_false(json_object_get(foretold, "written")));
    json_object_set_new(foretold, "written", json_true());
    ck_assert(
        json_equal(foretold, test_json(test_expect(0, "ketama server %s --json", edits[row]).out)));
}

TEST(an_edit_that_moves_nothing_needlessly_does_not_pin)
{
    test_write("ketama.conf", "127.0.0.1:1 64\n127.0.0.1:2 64\n");
    ck_assert_str_eq(test_expect(0, "ketama server add 127.0.0.1:3").err, "");
    ck_assert_str_eq(file(), "127.0.0.1:1 64\n127.0.0.1:2 64\n127.0.0.1:3 64\n");
}

TEST_EACH(a_replace_moves_nothing_and_an_add_nothing_needlessly_or_else_warns, kt_dialect_count)
{
    const kt_mechanism mechanism = kt_dialects[row].mechanism;
    const char *servers = mechanism != KT_BY_HIGHEST_SCORE
                              ? "127.0.0.1 6\n[::1]:2 3\n/run/m.sock 10\n"
                              : "127.0.0.1\n[::1]:2\n/run/m.sock\n";
    const char *before = test_format("#: dialect = %s\n%s", kt_dialects[row].name, servers);
    test_write("ketama.conf", before);
    test_expect(0, "ketama server replace 127.0.0.1:11211 [::1]:7 && ketama server replace [::1]:2 "
                   "/run/n.sock &&"
                   "ketama server replace /run/m.sock 127.0.0.2");
    ketama_change change = change_from(before);
    ck_assert(change.moved == 0 && change.readdressed == 1);
    before = file();
    const char *remarks = test_expect(0, "ketama server add 127.0.0.9:1 1").err;
    change = change_from(before);
    const bool warned = strstr(remarks, "reshuffles all the keys") != NULL;
    ck_assert(warned == (mechanism == KT_BY_BUCKETS));
    ck_assert(change.moved > 0 && (warned ? change.needless > 0.5 : change.needless == 0));
}

TEST(a_replacement_warns_of_stock_clients_and_can_be_undone)
{
    test_write("ketama.conf", POOL);
    const char *remarks = test_expect(0, "ketama server replace 127.0.0.1:2 127.0.0.9:2").err;
    assert_contains(file(), "127.0.0.9:2 300 name=127.0.0.1:2\n");
    assert_contains(remarks, "stock clients ignore name=");
    assert_contains(remarks, "ketama.conf:2: the original libketama reads the weight 300 as 30");
    assert_contains(test_expect(2, "ketama server remove 127.0.0.1:2").err,
                    "The server at 127.0.0.9:2 has that as its name");
    test_expect(0, "ketama server replace 127.0.0.9:2 127.0.0.1:2");
    ck_assert_str_eq(file(), POOL);
}

TEST(an_edit_warns_only_of_what_it_brings)
{
    test_write("ketama.conf", POOL "127.0.0.1:5 500 # misread already\n");
    assert_lacks(test_expect(0, "ketama server add 127.0.0.1:6 100").err, "original libketama");
    assert_contains(test_expect(0, "ketama server add 127.0.0.1:7 100 --zone b --dry-run").err,
                    "100 as 10");
}

TEST(pin_moves_no_key_and_its_ways_out_print_what_they_move)
{
    test_write("ketama.conf", POOL);
    assert_contains(test_expect(0, "ketama pin").err, "stock clients ignore the pin");
    ck_assert_str_eq(file(), PIN POOL);
    ck_assert(!change_from(POOL).changed);

    const char *grown = PIN POOL "127.0.0.1:5 100\n";
    test_write("ketama.conf", grown);
    assert_contains(test_expect(0, "ketama pin").err, "already pinned");
    ck_assert_str_eq(file(), grown);
    json_t *reset = test_json(test_expect(0, "ketama pin --reset --json").out);
    ck_assert_str_eq(file(), "#: pin = 2200/5\n" POOL "127.0.0.1:5 100\n");
    ck_assert_double_eq_tol(test_json_number(reset, "moved"), change_from(grown).moved, 1e-9);
    ck_assert_double_eq(test_json_number(reset, "stock_disagreement"), 0);

    test_write("ketama.conf", grown);
    const char *report = test_expect(0, "ketama pin --remove").out;
    ck_assert_str_eq(file(), POOL "127.0.0.1:5 100\n");
    assert_contains(report, test_format("%.2f%%  of all keys", change_from(grown).moved * 100));
}

TEST(a_dialect_of_absolute_weights_is_not_pinned)
{
    test_write("ketama.conf", "#: dialect = memcached-fast\n127.0.0.1:1 1.5\n");
    assert_contains(test_expect(0, "ketama pin").err, "needs no pin");
    test_expect(0, "ketama server add 127.0.0.1:2");
    ck_assert_str_eq(file(), "#: dialect = memcached-fast\n127.0.0.1:1 1.5\n127.0.0.1:2 1.5\n");
}

static const struct {
    const char *edit, *reason;
} extremes[] = {
    {"add 127.0.0.1:5 1", "127.0.0.1:5, of weight 1, would have no points"},
    {"weight 127.0.0.1:2 60000", "over 16,000"},
    {"add 127.0.0.1:5 100000 --no-pin", "127.0.0.1:2, of weight 300, would have no points"},
};

TEST_EACH(too_few_or_too_many_points_need_force_once, KT_COUNT(extremes))
{
    test_write("ketama.conf", POOL);
    assert_contains(test_expect(1, "ketama server %s", extremes[row].edit).err,
                    extremes[row].reason);
    ck_assert_str_eq(file(), POOL);
    test_expect(0, "ketama server %s --force", extremes[row].edit);
    ck_assert(change_from(POOL).changed);
    test_expect(0, "ketama server remove 127.0.0.1:1");
}

static const struct {
    const char *text, *edit, *reason;
} refusals[] = {
    {POOL, "add 127.0.0.1:5", "give a WEIGHT"},
    {POOL, "add 127.0.0.1:2 5", "already on line 2"},
    {"a.invalid\n", "add A.invalid:11211", "already on line 1"},
    {POOL, "add 127.0.0.1:5:100 100", "twice"},
    {POOL, "add 127.0.0.1:5 1G", "bad weight \"1G\""},
    {POOL, "add 127.0.0.1:5 ''", "bad weight"},
    {POOL, "add 127.0.0.1:5 0 --force", "needs a weight above 0"},
    {POOL, "add ::1 100", "brackets"},
    {POOL, "add '#x' 100", "bad address"},
    {POOL, "add '/run/a 5 #' 100", "one word"},
    {POOL, "add 127.0.0.1:5 100 --name 'a zone=b'", "one word"},
    {POOL, "add 127.0.0.1:5 100 --zone 'a\n127.0.0.1:6'", "control character"},
    {POOL, "add 127.0.0.1:5 100 --name 127.0.0.1:1", "duplicate name"},
    {POOL, "weight 127.0.0.1:1 '5 # x'", "bad weight"},
    {PIN POOL, "weight 127.0.0.1:1 4000000000 --force", "16,000,000 points"},
    {POOL, "remove 127.0.0.1:9", "has no server 127.0.0.1:9"},
    {"127.0.0.1:1\n", "remove 127.0.0.1:1 --force", "last server"},
    {POOL, "replace 127.0.0.1:1 127.0.0.1:2", "already on line 2"},
    {POOL, "replace 127.0.0.1:1 127.0.0.1:5:100", "keeps the weight"},
    {"127.0.0.1:1 1G\n", "add 127.0.0.1:2", "ketama.conf:1: bad weight"},
};

TEST_EACH(a_refused_edit_says_why_and_leaves_no_trace, KT_COUNT(refusals))
{
    test_write("ketama.conf", refusals[row].text);
    test_outcome result =
        test_expect(2, "ketama server %s; status=$?; ls -A; exit $status", refusals[row].edit);
    assert_contains(result.err, refusals[row].reason);
    ck_assert_str_eq(result.out, "ketama.conf\n");
    ck_assert_str_eq(file(), refusals[row].text);
}

static const struct {
    const char *edit;
    bool warns;
} departures[] = {{"remove 127.0.0.1:2", true},
                  {"replace 127.0.0.1:2 127.0.0.9:2", true},
                  {"remove 127.0.0.1:3", false},
                  {"weight 127.0.0.1:2 400", false}};

TEST_EACH(an_edit_warns_once_if_a_routed_file_lists_the_server_that_leaves, KT_COUNT(departures))
{
    test_write("inner.conf", "127.0.0.1:1\n127.0.0.1:2\n");
    test_write("outer.conf",
               "#: route = a:b: inner.conf\n#: route = a:c: inner.conf\n127.0.0.1:1\n");
    test_write("ketama.conf", "#: route = a: outer.conf\n" POOL);
    test_outcome outcome = test_expect(0, "ketama server %s --json", departures[row].edit);
    const char *rest = outcome.err;
    if (departures[row].warns) {
        assert_contains(outcome.out, "\"still-listed\"");
        assert_contains(rest, "inner.conf:2: this file still lists 127.0.0.1:2;");
        rest = strstr(rest, "still lists") + 1;
    }
    assert_lacks(rest, "still lists");
}
