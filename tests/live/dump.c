/* Key dumps that go wrong in ways that a real server does not show on demand. */
#include "scene.h"

#include "support/mock.h"

#include <stdio.h>

#define ENTRY "key=a exp=-1 la=1 cas=1 fetch=no cls=1 size=60\n"

static const char *const *dumps;

/* Hangs up after each dump, which comes in two parts, since no reader may count on whole lines. */
static bool answer(int connection, const char *line)
{
    if (strcmp(line, "stats") == 0)
        return dprintf(connection, "STAT curr_items 1\r\nEND\r\n") > 0;
    const char *dump = dumps[test_mock_count("lru_crawler metadump hash") - 1];
    int half = (int)strlen(dump) / 2;
    dprintf(connection, "%.*s", half, dump);
    kt_sleep(5 * KT_MILLISECOND);
    dprintf(connection, "%s", dump + half);
    return false;
}

static void start_mock(const char *const *replies)
{
    dumps = replies;
    test_write("ketama.conf", test_format(PATIENT "%s\n", test_start_mock(answer)->address));
}

TEST(a_busy_crawler_is_asked_again)
{
    start_mock((const char *[]){"BUSY currently processing crawler request\r\n",
                                "ERROR locked try again later\r\n", ENTRY ENTRY "END\r\n"});
    test_outcome outcome = test_expect(0, "ketama sweep --json");
    assert_contains(outcome.err, "is busy");
    ck_assert_uint_eq(scene_count(test_json(outcome.out), "scanned"), 2);
}

TEST(a_list_or_a_refusal_may_come_after_a_line_that_says_ok)
{
    start_mock((const char *[]){"OK\r\nERROR locked try again later\r\n", "OK\r\n" ENTRY "END\r\n",
                                "OK\r\nEND\r\n"});
    ck_assert_uint_eq(scene_count(scene_report(0, "sweep"), "scanned"), 1);
    ck_assert_uint_eq(scene_count(scene_report(0, "sweep"), "scanned"), 0);
}

static const struct {
    const char *dump, *why;
} broken[] = {
    {ENTRY, "cut short"},
    {ENTRY "key=b exp", "cut short"},
    {ENTRY "EN", "cut short"},
    {ENTRY "SERVER_ERROR \033[2J\r\n", "cut short by \"SERVER_ERROR \\x1b[2J\""},
    {ENTRY "OK\r\nEND\r\n", "cut short"},
    {"OK\r\n", "cannot list its keys"},
    {"", "cannot list its keys"},
    {"BADCLASS invalid class id\r\n", "memcached 1.6"},
    {"key=a%2 exp=-1\nEND\r\n", "cannot be decoded"},
    {"key=a%zz exp=-1\nEND\r\n", "cannot be decoded"},
    {"key= exp=-1\nEND\r\n", "cannot be decoded"},
};

TEST_EACH(a_dump_that_is_not_whole_is_a_failure, KT_COUNT(broken))
{
    start_mock(&broken[row].dump);
    test_outcome outcome = test_expect(3, "ketama sweep --apply --json");
    assert_contains(outcome.err, broken[row].why);
    ck_assert(json_is_false(json_object_get(test_json(outcome.out), "complete")));
}

TEST(the_list_is_kept_in_tmpdir_and_leaves_no_file)
{
    test_fleet fleet = test_start_fleet(1);
    scene_write("ketama.conf", "", &fleet, 0, 1);
    scene_fill("ketama.conf", 0, 10);
    assert_contains(test_expect(3, "TMPDIR=spool ketama sweep").err,
                    "in spool: No such file or directory; set TMPDIR");
    test_expect(0, "mkdir spool && TMPDIR=spool ketama sweep && rmdir spool");
}
