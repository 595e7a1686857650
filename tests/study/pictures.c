/* `ring --svg` and `diff --svg`. Both are read with xmllint, which refuses broken XML. */
#include "study/support.h"

#include <stdlib.h>

#define ANY(element) "*[local-name()='" element "']"
#define BLUE "#0072b2"
#define VERMILION "#d55e00"

enum { CELLS = 1440 };

static const char *const drawings[] = {"ring --svg -c old", "diff --svg old new"};

static void draw(const char *arguments, const char *old, const char *new)
{
    test_write("old", old);
    test_write("new", new);
    test_expect(0, "ketama %s >picture.svg", arguments);
}

static const char *query(const char *xpath)
{
    return test_expect(0, "xmllint --nonet --xpath \"%s\" picture.svg", xpath).out;
}

static double query_number(const char *xpath)
{
    return strtod(query(xpath), NULL);
}

/* The part of the circle that the dial's nth path in `colour` covers. */
static double dashed_part(const char *colour, size_t nth)
{
    const char *dashes = query(test_format(
        "string((//" ANY("g") "/*[@stroke='%s'])[%zu]/@stroke-dasharray)", colour, nth));
    double cells = 0;
    for (char *rest = test_format("%s", dashes); kt_is_digit(*rest); rest++) {
        cells += strtod(rest, &rest);
        strtod(rest, &rest);
    }
    return cells / CELLS;
}

TEST_EACH(a_picture_stands_alone_and_stays_small_for_any_algorithm, 2 * kt_algorithm_count)
{
    size_t servers = row % 2 == 0 ? 3 : 450;
    for (size_t i = 0; i < KT_COUNT(drawings); i++) {
        draw(drawings[i], study_pool(row / 2, servers), study_pool(row / 2, servers + 1));
        assert_contains(query("string(/*/" ANY("desc") ")"), kt_algorithms[row / 2]->name);
        kt_span picture = test_read("picture.svg");
        ck_assert_uint_lt(picture.length, 200000);
        static const char *const unwanted[] = {"href", "<script", "@import", "nan", "inf"};
        for (size_t j = 0; j < KT_COUNT(unwanted); j++)
            assert_lacks(picture.start, unwanted[j]);
    }
}

TEST_EACH(a_hostile_name_stays_text, KT_COUNT(drawings))
{
    const char *long_name = "</text><script>alert('&amp;')</script>]]>-and-so-on";
    const char *pool = test_format("127.0.0.1:1 name=%s\n127.0.0.1:2 name=<b>\"&\n"
                                   "127.0.0.1:3 name=a\xef\xbf\xbfz\n",
                                   long_name);
    draw(drawings[row], pool, pool);
    ck_assert_double_eq(query_number("count(//" ANY("script") "|//" ANY("b") ")"), 0);
    const char *text = query("string(/*)");
    assert_contains(text, long_name);
    assert_contains(text, "</text><script>al…nd-so-on");
    assert_contains(text, "<b>\"&");
    assert_contains(text, "a\\xef\\xbf\\xbfz");
}

TEST_EACH(the_rim_gives_each_server_its_share, 2)
{
    static const char *const colours[] = {BLUE, "#e69f00", "#009e73", "#882255"};
    const char *pool = row == 0 ? WEIGHTED : "#: algorithm = maglev\n" WEIGHTED;
    draw(drawings[0], pool, "");
    json_t *report = study_report(pool, "ring");
    for (size_t i = 0; i < KT_COUNT(colours); i++) {
        double share = test_json_number(test_element(report, "servers", i), "share");
        ck_assert_double_eq_tol(dashed_part(colours[i], 1), share, 0.005);
        assert_contains(query("string(/*)"), test_format("%.2f%%", share * 100));
    }
}

TEST(a_large_pool_shows_its_busiest_and_its_idlest)
{
    draw(drawings[0], study_servers(300), "");
    json_t *report = study_report(study_servers(300), "balance");
    assert_contains(query("string((//*[@class='name'])[1])"),
                    test_text_in(json_object_get(report, "busiest"), "address"));
    assert_contains(query("string((//*[@class='name'])[last()])"),
                    test_text_in(json_object_get(report, "idlest"), "address"));
}

/* The part of a lane's area that marks of `colour` fill. */
static double inked_part(const char *colour, size_t lane)
{
    double lane_width = query_number(
        test_format("string((//" ANY("g") "/*[@stroke='#eef1f4'])[%zu]/@stroke-width)", lane));
    const char *marks = test_format("(//" ANY("g") "/*[@stroke='%s'])", colour);
    double part = 0;
    for (size_t nth = (size_t)query_number(test_format("count(%s)", marks)); nth > 0; nth--)
        part += dashed_part(colour, nth) / lane_width *
                query_number(test_format("string(%s[%zu]/@stroke-width)", marks, nth));
    return part;
}

TEST(each_kind_of_move_has_its_own_lane_drawn_to_scale)
{
    const char *grown = WEIGHTED "127.0.0.1:5 900\n";
    ketama_change change;
    assert_status(ketama_pool_diff(test_pool(WEIGHTED), test_pool(grown), &change, NULL),
                  KETAMA_OK);
    draw(drawings[1], WEIGHTED, grown);
    ck_assert_double_eq_tol(inked_part(BLUE, 1) / (change.moved - change.needless), 1, 0.1);
    ck_assert_double_eq_tol(inked_part(VERMILION, 2) / change.needless, 1, 0.1);
    assert_contains(query("string(/*/" ANY("title") ")"),
                    test_format("%.2f%% of keys, %.2f%% needlessly", change.moved * 100,
                                change.needless * 100));
    assert_contains(query("string(/*)"), "#: pin = 2100/4");
    assert_contains(query("string((//*[@class='name'])[1])"), "127.0.0.1:5");
}

TEST(a_pinned_change_has_no_needless_marks)
{
    draw(drawings[1], WEIGHTED, "#: pin = 2100/4\n" WEIGHTED "127.0.0.1:5 900\n");
    ck_assert_double_eq(inked_part(VERMILION, 2), 0);
    ck_assert_double_eq(query_number("count(//*[@fill='url(#hatch)'])"), 1); /* in the legend */
}

/* To draw it again: seq -f 127.0.1.%g:11211 100 >pool; ketama ring --svg -c pool >docs/ring.svg */
TEST(the_manuals_picture_is_what_the_tool_draws)
{
    draw(drawings[0], study_servers(100), "");
    test_expect(0, "cmp picture.svg '%s/docs/ring.svg'", test_source_dir);
}
