#include "support/command.h"
#include "support/files.h"
#include "support/pools.h"

#define OLD "127.0.0.1:1 600\n127.0.0.1:2 300\n127.0.0.1:3 1000\n127.0.0.1:4 200\n"
#define NEW "127.0.0.1:1 600\n127.0.0.1:2 400\n127.0.0.1:3 1000\n127.0.0.1:5 50\n"

static ketama_change set_up(void)
{
    test_write("old", OLD);
    test_write("new", NEW);
    test_write("pinned", "#: pin = 2100/4\n" NEW);
    ketama_change change;
    assert_status(ketama_pool_diff(test_pool(OLD), test_pool(NEW), &change, NULL), KETAMA_OK);
    return change;
}

TEST(json_has_the_librarys_shares_and_every_server)
{
    ketama_change change = set_up();
    json_t *report = test_json(test_expect(0, "ketama diff --json old new").out);
    ck_assert_double_eq_tol(test_json_number(report, "moved"), change.moved, 1e-9);
    ck_assert_double_eq_tol(test_json_number(report, "needless"), change.needless, 1e-9);
    ck_assert_double_eq_tol(test_json_number(report, "ideal"), 200.0 / 2100, 1e-9);

    static const char *const changes[] = {"none", "reweighted", "none", "removed", "added"};
    json_t *servers = json_object_get(report, "servers");
    ck_assert_uint_eq(json_array_size(servers), KT_COUNT(changes));
    double gains = 0;
    for (size_t i = 0; i < KT_COUNT(changes); i++) {
        json_t *server = json_array_get(servers, i);
        ck_assert_str_eq(json_string_value(json_object_get(server, "change")), changes[i]);
        gains += test_json_number(server, "gains");
    }
    ck_assert_double_eq_tol(gains, change.moved, 1e-9);
}

TEST(the_report_lists_servers_and_names_the_pin_that_would_help)
{
    ketama_change change = set_up();
    test_outcome result = test_expect(0, "ketama diff old new");
    assert_contains(result.out, test_format("%.2f%%  of all keys", change.moved * 100));
    assert_contains(result.out, "300 -> 400");
    assert_lacks(result.out, "sampled");
    assert_lacks(result.out, "\033");
    assert_contains(result.err, "#: pin = 2100/4");
    assert_contains(test_expect(0, "ketama diff old pinned").err, "stock clients ignore the pin");
}

TEST(a_limit_passes_up_to_the_share_and_fails_beyond_it)
{
    ketama_change change = set_up();
    for (int over = 0; over <= 1; over++) {
        double margin = over ? -1e-6 : 1e-6;
        test_expect(over, "ketama diff old new --max-moved %.7f", change.moved + margin);
        test_expect(over, "ketama diff old new --max-needless=%.5f%%",
                    (change.needless + margin) * 100);
    }
    test_expect(0, "ketama diff old old --max-moved 0%%");
    test_expect(0, "ketama diff old pinned --max-needless 0 --max-moved 100%%");
    test_outcome refused = test_expect(1, "ketama diff old new --json --max-needless 0");
    test_json(refused.out);
    assert_contains(refused.err, "over --max-needless 0");
}

static const struct {
    const char *share, *advice;
} bad_shares[] = {
    {"5", "ambiguous"},    {"1", "ambiguous"},     {"1.5", "ambiguous"},  {"101%", "such as 5%"},
    {"-1%", "such as 5%"}, {"0,05", "such as 5%"}, {"nan", "such as 5%"}, {"0x0", "such as 5%"},
    {"%", "such as 5%"},   {"", "such as 5%"},
};

TEST_EACH(an_unclear_limit_is_refused, KT_COUNT(bad_shares))
{
    set_up();
    assert_contains(
        test_expect(2, "ketama diff old new --max-moved='%s'", bad_shares[row].share).err,
        bad_shares[row].advice);
}

TEST(sampling_and_new_addresses_are_said)
{
    test_write("old", "127.0.0.1:1 name=a\n");
    test_write("new", "127.0.0.1:2 name=a\n");
    test_write("other", "#: dialect = twemproxy\n127.0.0.1:1 name=a\n");
    const char *report = test_expect(0, "ketama diff old new --max-moved 0").out;
    assert_contains(report, "readdressed  100.00%");
    assert_contains(report, "127.0.0.1:1 -> 127.0.0.1:2");
    assert_contains(test_expect(0, "ketama diff old other").out, "sampled");
}

TEST(an_invalid_file_on_either_side_exits_with_2)
{
    set_up();
    test_write("bad", "127.0.0.1:0\n");
    assert_contains(test_expect(2, "ketama diff bad new").err, "bad:1: ");
    assert_contains(test_expect(2, "ketama diff old bad").err, "bad:1: ");
}
