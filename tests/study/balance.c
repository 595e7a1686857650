#include "study/support.h"

#include <math.h>

TEST_EACH(shares_are_those_that_real_lookups_give, kt_algorithm_count)
{
    enum { SERVERS = 7, KEYS = 200000 };
    const char *text = study_pool(row, SERVERS);
    const ketama_pool *pool = test_pool(text);
    double owned[SERVERS] = {0};
    for (size_t i = 0; i < KEYS; i++) {
        test_key key = test_key_at(i);
        owned[ketama_pool_locate(pool, key.text, key.length)]++;
    }
    json_t *report = study_report(text, "balance");
    for (size_t i = 0; i < SERVERS; i++)
        ck_assert_double_eq_tol(test_json_number(test_element(report, "servers", i), "share"),
                                owned[i] / KEYS, 0.004);
}

TEST(the_summary_measures_each_server_against_its_weight)
{
    static const double weights[] = {600, 300, 1000, 200};
    json_t *report = study_report(WEIGHTED, "balance");
    double highest = -1;
    double lowest = 1;
    double squares = 0;
    for (size_t i = 0; i < KT_COUNT(weights); i++) {
        json_t *server = test_element(report, "servers", i);
        double excess = test_json_number(server, "share") * 2100 / weights[i] - 1;
        ck_assert_double_eq_tol(test_json_number(server, "excess"), excess, 1e-8);
        highest = fmax(highest, excess);
        lowest = fmin(lowest, excess);
        squares += excess * excess;
    }
    json_t *busiest = json_object_get(report, "busiest");
    ck_assert_double_eq_tol(test_json_number(busiest, "excess"), highest, 1e-8);
    ck_assert_double_eq_tol(test_json_number(json_object_get(report, "idlest"), "excess"), lowest,
                            1e-8);
    ck_assert_double_eq_tol(test_json_number(report, "deviation"), sqrt(squares / 4), 1e-8);
    assert_contains(
        test_expect(0, "ketama balance").out,
        test_format("%+.1f%%  %s has", highest * 100, test_text_in(busiest, "address")));
}

TEST(a_server_of_weight_0_is_not_the_idlest_but_a_starved_one_is)
{
    json_t *report = study_report("#: dialect = spymemcached\n127.0.0.1:1 0\n127.0.0.1:2 1\n"
                                  "127.0.0.1:3 100000\n",
                                  "balance");
    json_t *idlest = json_object_get(report, "idlest");
    ck_assert_str_eq(test_text_in(idlest, "address"), "127.0.0.1:2");
    ck_assert_double_eq(test_json_number(idlest, "excess"), -1);
}

TEST(an_even_pool_names_no_busiest_server)
{
    test_write("ketama.conf", "#: algorithm = rendezvous\n" WEIGHTED);
    const char *text = test_expect(0, "ketama balance").out;
    assert_contains(text, "every server has its expected share");
    assert_lacks(text, "-0.0");
}

static const char *on_terminal(const char *locale, int columns)
{
    return test_expect(0,
                       "script -qec 'stty cols %d; NO_COLOR=1 LC_ALL=%s ketama balance' /dev/null",
                       columns, locale)
        .out;
}

TEST(bars_appear_only_on_a_terminal_and_fit_its_width_and_locale)
{
    test_write("ketama.conf", WEIGHTED);
    assert_lacks(test_expect(0, "LC_ALL=C.UTF-8 ketama balance").out, "│");
    assert_contains(on_terminal("C.UTF-8", 80), "│█");
    assert_lacks(on_terminal("C", 45), "|");

    const char *ascii = on_terminal("C", 70);
    assert_contains(ascii, "#|");
    assert_contains(ascii, "|#");
    kt_span line;
    for (kt_span rest = kt_span_of(ascii); kt_span_split(rest, '\n', &line, &rest);)
        ck_assert_uint_le(line.length, 70 + strlen("\r"));
}

static const char *const studies[] = {"balance", "ring", "ring --svg", "compare"};

TEST_EACH(a_study_says_what_its_shares_leave_out, KT_COUNT(studies))
{
    test_write("ketama.conf", "#: dialect = twemproxy\n#: hash-tag = {}\n#: namespace = {app}\n"
                              "#: namespace-hashed = yes\n#: replicas = 2\n"
                              "#: route = a: other\n" WEIGHTED);
    const char *remarks = test_expect(0, "ketama %s", studies[row]).err;
    assert_contains(remarks, "ignores the route directive");
    assert_contains(remarks, "ignores the replicas directive");
    assert_contains(remarks, "one server owns every key");
}

static const struct {
    const char *arguments, *advice;
} mistakes[] = {
    {"balance --top 3", "add --keys FILE"},
    {"balance --keys absent", "cannot open absent: No such file"},
    {"balance --keys .", "Is a directory"},
    {"balance --keys - </dev/null", "standard input has no keys"},
    {"balance -c absent", "absent: No such file"},
    {"ring --svg --json", "not both"},
    {"ring --svg -c absent", "absent: No such file"},
    {"compare -c absent", "absent: No such file"},
};

TEST_EACH(a_mistake_prints_its_cause_and_no_report, KT_COUNT(mistakes))
{
    test_write("ketama.conf", WEIGHTED);
    test_outcome result = test_expect(2, "ketama %s", mistakes[row].arguments);
    assert_contains(result.err, mistakes[row].advice);
    ck_assert_str_eq(result.out, "");
}
