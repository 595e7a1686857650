/* One address under several names, in the edits and the reports. */
#include "support/command.h"
#include "support/files.h"

#define A "a.invalid:7"
#define B "b.invalid:7"
#define C "c.invalid:7"
#define S1 A " 1 name=s1 zone=x\n"
#define S2 B " 1 name=s2 zone=y\n"
#define S3 A " 1 name=s.3 zone=x\n"
#define SHARDS S1 S2 S3

static const char *const edits[][3] = {
    {SHARDS, "add " A " name=s4", SHARDS A " 1 name=s4 zone=x\n"},
    {SHARDS, "add " B " 2 --name s4", SHARDS B " 2 name=s4 zone=y\n"},
    {SHARDS, "add " C " zone=z 2 name=s4", SHARDS C " 2 name=s4 zone=z\n"},
    {SHARDS, "remove s1", S2 S3},
    {SHARDS, "remove name=s.3", S1 S2},
    {SHARDS, "remove " A, S2},
    {A " 1\n" A " 1 name=s1\n", "remove name=" A, A " 1 name=s1\n"},
    {SHARDS, "weight name=s.3 2", S1 S2 A " 2 name=s.3 zone=x\n"},
    {SHARDS, "replace " A " " C, C " 1 name=s1 zone=x\n" S2 C " 1 name=s.3 zone=x\n"},
    {SHARDS, "replace s1 " C, C " 1 name=s1 zone=x\n" S2 S3},
    {SHARDS, "replace s1 " B, B " 1 name=s1 zone=y\n" S2 S3},
    {SHARDS, "replace name=s2 " A, S1 A " 1 name=s2 zone=x\n" S3},
};

TEST_EACH(an_address_picks_all_its_lines_and_a_name_picks_one, KT_COUNT(edits))
{
    test_write("ketama.conf", edits[row][0]);
    test_expect(0, "ketama server %s --no-pin", edits[row][1]);
    ck_assert_str_eq(test_expect(0, "tr -s ' ' < ketama.conf").out, edits[row][2]);
}

static const char *const refusals[][3] = {
    {SHARDS, "add " A, "give the new line a --name"},
    {SHARDS, "add " A " name=s1", "duplicate name"},
    {SHARDS, "add " A " name=s4 zone=y", "same zone="},
    {SHARDS, "add " A " name=s4 --name s5", "the name is given twice"},
    {SHARDS, "add " A " name=", "one word"},
    {SHARDS, "weight " A " 2", "one of the names instead, such as name=s1"},
    {SHARDS, "replace " A " " B, "already on line 2"},
    {SHARDS, "replace s2 " A, "give OLD as name=NAME"},
    {SHARDS, "remove name=s9", "has no server"},
    {S1 S3, "remove " A, "last server"},
    {"#: replicas = 2\n" SHARDS, "remove s2", "only 1 server can hold keys"},
};

TEST_EACH(an_unclear_or_unsound_edit_changes_nothing, KT_COUNT(refusals))
{
    test_write("ketama.conf", refusals[row][0]);
    assert_contains(test_expect(2, "ketama server %s", refusals[row][1]).err, refusals[row][2]);
    ck_assert_str_eq(test_read("ketama.conf").start, refusals[row][0]);
}

static json_t *report(const char *arguments)
{
    return test_json(test_expect(0, "ketama %s --json", arguments).out);
}

static double server_figure(const json_t *of, size_t server, const char *name)
{
    return test_json_number(json_array_get(json_object_get(of, "servers"), server), name);
}

TEST(check_and_balance_go_by_address_and_ring_by_name)
{
    test_write("ketama.conf", SHARDS);
    assert_contains(test_expect(0, "ketama check").out, "2 under 3 names");
    ck_assert_uint_eq(json_array_size(json_object_get(report("check"), "addresses")), 2);
    assert_contains(test_expect(0, "ketama ring").out, A " name=s.3");

    json_t *ring = report("ring");
    json_t *balance = report("balance");
    ck_assert_uint_eq(json_array_size(json_object_get(balance, "servers")), 2);
    ck_assert_double_eq(server_figure(balance, 0, "weight"), 2);
    ck_assert_double_eq_tol(server_figure(balance, 0, "share"),
                            server_figure(ring, 0, "share") + server_figure(ring, 2, "share"),
                            1e-6);
    test_expect(0, "seq 500 > keys");
    json_t *logged = report("balance --keys keys");
    ck_assert_double_eq(server_figure(logged, 0, "keys") + server_figure(logged, 1, "keys"), 500);
}

TEST(a_diff_names_the_line_and_counts_no_copy_that_is_there_already)
{
    test_write("old.conf", "#: replicas = 2\n" SHARDS);
    test_write("new.conf", "#: replicas = 2\n" S1 S2);
    assert_contains(test_expect(0, "ketama diff old.conf new.conf").out, A " name=s.3");
    json_t *diff = report("diff old.conf new.conf");
    ck_assert_double_gt(test_json_number(diff, "moved"), 0);
    ck_assert_double_eq(test_json_number(diff, "copies_moved"), 0);
}
