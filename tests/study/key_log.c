/* `balance --keys` */
#include "study/support.h"

#include <stdio.h>

static void assert_hot(const json_t *report, size_t rank, const char *key, double requests)
{
    json_t *hot = test_element(report, "hottest", rank);
    ck_assert_str_eq(test_text_in(hot, "key"), key);
    ck_assert_str_eq(test_text_in(hot, "address"), test_owner(test_pool(WEIGHTED), key));
    ck_assert_double_le(test_json_number(hot, "requests"), requests);
    ck_assert_double_ge(test_json_number(hot, "requests_at_most"), requests);
}

TEST(a_short_log_is_counted_exactly)
{
    enum { KEYS = 60 };
    const ketama_pool *pool = test_pool(WEIGHTED);
    double keys[4] = {0};
    double requests[4] = {0};
    FILE *log = fopen("log", "w");
    for (size_t pass = 0; pass < KEYS; pass++) {
        for (size_t i = pass; i < KEYS; i++) {
            test_key key = test_key_at(i);
            uint32_t owner = ketama_pool_locate(pool, key.text, key.length);
            fprintf(log, "%s\r\n", key.text);
            keys[owner] += pass == 0;
            requests[owner]++;
        }
    }
    fclose(log);

    json_t *report = study_report(WEIGHTED, "balance --keys - --top 3 <log");
    ck_assert(json_is_false(json_object_get(report, "keys_sampled")));
    for (size_t i = 0; i < KT_COUNT(keys); i++) {
        json_t *server = test_element(report, "servers", i);
        ck_assert_double_eq(test_json_number(server, "keys"), keys[i]);
        ck_assert_double_eq(test_json_number(server, "requests"), requests[i]);
        ck_assert_double_eq_tol(test_json_number(server, "share"), requests[i] / 1830, 1e-9);
    }
    ck_assert_uint_eq(json_array_size(json_object_get(report, "hottest")), 3);
    for (size_t rank = 0; rank < 3; rank++)
        assert_hot(report, rank, test_key_at(KEYS - 1 - rank).text, (double)(KEYS - rank));

    const char *text = test_expect(0, "ketama balance --keys log").out;
    assert_contains(text, "1,830 requests for 60 different keys");
    assert_lacks(text, ">=");
}

TEST(a_log_with_too_many_keys_to_keep_still_gives_true_bounds)
{
    enum { COLD = 1200000 };
    FILE *log = fopen("log", "w");
    fputs("late\n", log);
    for (size_t i = 0; i < COLD; i++) {
        fprintf(log, "%zu\n", i);
        if (i % 1000 == 0)
            fputs("steady\n", log);
        if (i >= COLD - 500)
            fputs("late\n", log);
    }
    fclose(log);

    json_t *report = study_report(WEIGHTED, "balance --keys log");
    ck_assert_double_eq(test_json_number(report, "requests"), COLD + 1200 + 501);
    ck_assert(json_is_true(json_object_get(report, "keys_sampled")));
    ck_assert_double_eq_tol(test_json_number(report, "keys"), COLD, COLD * 0.005);
    ck_assert_uint_eq(json_array_size(json_object_get(report, "hottest")), 2);
    assert_hot(report, 0, "steady", 1200);
    assert_hot(report, 1, "late", 501);
    ck_assert_double_eq(test_json_number(test_element(report, "hottest", 0), "requests_at_most"),
                        1200);
    ck_assert_double_eq(test_json_number(test_element(report, "hottest", 1), "requests"), 500);
}

TEST(keys_that_are_forgotten_do_not_hide_those_that_stay)
{
    enum { WARM = 5000, ROUNDS = 40 };
    FILE *log = fopen("log", "w");
    for (size_t i = 0; i < WARM * ROUNDS; i++)
        fprintf(log, "warm-%zu\n%zu\n", i % WARM, i);
    fclose(log);
    json_t *report = study_report(WEIGHTED, "balance --keys log --top 10000");
    ck_assert_uint_eq(json_array_size(json_object_get(report, "hottest")), WARM);
    ck_assert_double_eq(test_json_number(test_element(report, "hottest", WARM - 1), "requests"),
                        ROUNDS);
    ck_assert_double_eq(test_json_number(report, "keys"), WARM + WARM * ROUNDS);
}

TEST(a_hot_key_cannot_drive_the_terminal)
{
    static const char log[] = "\033[2J\xff\0end\n\033[2J\xff\0end\n";
    test_write("ketama.conf", WEIGHTED);
    test_write_bytes("log", (kt_span){log, sizeof log - 1});
    assert_contains(test_expect(0, "ketama balance --keys log").out, "\\x1b[2J\\xff\\x00end\n");
}

TEST(a_log_with_other_columns_gets_a_warning)
{
    test_write("ketama.conf", WEIGHTED);
    test_outcome result = test_expect(0, "printf 'get a\\nb\\n' | ketama balance --keys -");
    assert_contains(result.err, "other columns");
    assert_contains(result.out, "No key repeats");
}

TEST_EACH(a_logs_keys_count_where_the_client_keeps_them_under_a_namespace, 2)
{
    test_expect(0, "seq 500 > log");
    const char *pool = test_format("#: namespace = app:\n#: namespace-hashed = %s\n" WEIGHTED,
                                   row == 0 ? "no" : "yes");
    json_t *server = test_element(study_report(pool, "balance --keys log"), "servers", 0);
    ck_assert_str_eq(test_format("%.0f\n", test_json_number(server, "requests")),
                     test_expect(0, "ketama locate < log | grep -c ':1$'").out);
    ck_assert_str_eq(test_expect(0, "ketama balance --keys log").err, "");
}
