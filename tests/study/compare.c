#include "study/support.h"

static json_t *row_of(const json_t *report, const char *algorithm, bool adds_pin)
{
    for (size_t i = 0;; i++) {
        json_t *row = test_element(report, "algorithms", i);
        if (strcmp(test_text_in(row, "algorithm"), algorithm) == 0 &&
            json_is_true(json_object_get(row, "adds_pin")) == adds_pin)
            return row;
    }
}

static void assert_change(const json_t *row, const char *key, const char *before, const char *after)
{
    ketama_change change;
    assert_status(ketama_pool_diff(test_pool(before), test_pool(after), &change, NULL), KETAMA_OK);
    json_t *reported = json_object_get(row, key);
    ck_assert_double_eq_tol(test_json_number(reported, "moved"), change.moved, 1e-9);
    ck_assert_double_eq_tol(test_json_number(reported, "needless"), change.needless, 1e-9);
}

TEST(each_row_is_what_balance_and_diff_say_of_that_algorithm)
{
    json_t *report = study_report(study_servers(5), "compare");
    for (size_t i = 0; i < kt_algorithm_count; i++) {
        json_t *trial = row_of(report, kt_algorithms[i]->name, false);
        const char *pool = study_pool(i, 5);
        json_t *busiest = json_object_get(study_report(pool, "balance"), "busiest");
        ck_assert_double_eq(test_json_number(trial, "busiest"),
                            test_json_number(busiest, "excess"));
        assert_change(trial, "add", pool, test_format("%sadded-by-compare.invalid:11211\n", pool));

        char *without = test_format("%s", pool);
        *strstr(without, test_text_in(trial, "removed")) = '#';
        assert_change(trial, "remove", pool, without);
        ck_assert(json_is_true(json_object_get(trial, "in_use")) == (i == 0));
        ck_assert_double_gt(test_json_number(trial, "lookup_ns"), 0);
    }
    assert_change(row_of(report, "maglev", false), "switch", study_servers(5),
                  test_format("#: algorithm = maglev\n%s", study_servers(5)));
    ck_assert_str_eq(test_text_in(row_of(report, "maglev", false), "removed"), "127.0.1.3:11211");
    ck_assert_str_eq(test_text_in(row_of(report, "jump", false), "removed"), "127.0.1.5:11211");
}

static double needless_on_add(const json_t *trial)
{
    return test_json_number(json_object_get(trial, "add"), "needless");
}

TEST(an_unpinned_ring_is_tried_with_a_pin_too)
{
    json_t *report = study_report(WEIGHTED, "compare");
    ck_assert_double_gt(needless_on_add(row_of(report, "ketama", false)), 0.01);
    json_t *pinned = row_of(report, "ketama", true);
    ck_assert_double_eq(needless_on_add(pinned), 0);
    ck_assert_double_eq(test_json_number(json_object_get(pinned, "switch"), "moved"), 0);
    ck_assert_str_eq(test_read("ketama.conf").start, WEIGHTED);
}

TEST(an_algorithm_that_refuses_the_list_says_why_by_the_files_own_lines)
{
    test_write("ketama.conf", "#: pin = 2100/4\r\n#: servers = 4\r\n" WEIGHTED);
    const char *text = test_expect(0, "ketama compare").out;
    assert_contains(text, "\njump         refuses line 4: ");
    assert_contains(text, "equal weights");
    assert_lacks(text, "rendezvous   refuses");
    assert_lacks(text, "+pin");
}

TEST(the_files_own_algorithm_keeps_its_settings_and_the_others_do_without)
{
    json_t *report =
        study_report("#: algorithm = maglev\n#: table-size = 1009\n" WEIGHTED, "compare");
    json_t *maglev = row_of(report, "maglev", false);
    ck_assert_double_lt(test_json_number(maglev, "memory_bytes"), 4096);
    assert_contains(test_text_in(maglev, "warning"), "slots");
    ck_assert(json_is_null(json_object_get(row_of(report, "ketama", false), "refusal")));
}

TEST(a_lone_server_is_not_removed)
{
    json_t *trial = row_of(study_report(study_servers(1), "compare"), "rendezvous", false);
    ck_assert(json_is_null(json_object_get(trial, "remove")));
    ck_assert_double_eq_tol(test_json_number(json_object_get(trial, "add"), "moved"), 0.5, 1e-9);
}
