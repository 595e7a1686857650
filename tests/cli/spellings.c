/* Edits of lines in other spellings, and those spellings as operands. */
#include "support/command.h"
#include "support/files.h"

#define HEAD "#: Dialect: TwemProxy\n"

static const struct {
    const char *before, *arguments, *after;
} edits[] = {
    {"#: PIN: 9/3 # old\n127.0.0.1:1 2\n", "pin --reset", "#: PIN: 2/1 # old\n127.0.0.1:1 2\n"},
    {"#: Pin := 9/3\n127.0.0.1:1 2\n", "pin --remove", "127.0.0.1:1 2\n"},
    {"#: Servers: 1\n127.0.0.1:1\n", "server add tcp://127.0.0.1:2/ weight=3 --no-pin",
     "#: Servers: 2\n127.0.0.1:1\n127.0.0.1:2 3\n"},
    {"tcp://127.0.0.1:1 Weight=2\n", "server add unix:///run/a.sock 3 --no-pin",
     "tcp://127.0.0.1:1 Weight=2\n/run/a.sock Weight=3\n"},
    {"tcp://127.0.0.1:1 zone=a weight=2 # x\n", "server weight 127.0.0.1:1 Weight=30 --no-pin",
     "tcp://127.0.0.1:1 zone=a weight=30 # x\n"},
    {"tcp://127.0.0.1:1:2\n", "server weight memcached://127.0.0.1:1 3 --no-pin",
     "tcp://127.0.0.1:1:3\n"},
    {"127.0.0.1:1:2\ntcp://127.0.0.1:2/\n", "server weight 127.0.0.1:2 3 --no-pin",
     "127.0.0.1:1:2\ntcp://127.0.0.1:2/ 3\n"},
    {"unix:/run/a.sock\ntcp://127.0.0.1\n", "server remove unix:///run/a.sock --no-pin",
     "tcp://127.0.0.1\n"},
    {"memcached://127.0.0.1 weight=2\n", "server replace 127.0.0.1 tcp://127.0.0.2:1",
     "127.0.0.2:1 weight=2 name=127.0.0.1\n"},
    {"127.0.0.2:1 Name=127.0.0.1:1\n", "server replace 127.0.0.2:1 tcp://127.0.0.1:1",
     "127.0.0.1:1\n"},
};

TEST_EACH(an_edit_changes_only_its_part_of_a_line_however_that_is_spelled, KT_COUNT(edits))
{
    test_write("ketama.conf", edits[row].before);
    test_expect(0, "ketama %s", edits[row].arguments);
    ck_assert_str_eq(test_read("ketama.conf").start, edits[row].after);
}

TEST(a_draft_sets_a_directive_in_any_spelling)
{
    test_write("ketama.conf", HEAD "#: Hash_Tag: {}\n127.0.0.1:1\n");
    test_expect(0, "ketama handoff draft new.conf DIALECT=Dalli hash_tag=");
    ck_assert_str_eq(test_read("new.conf").start, "#: Dialect: Dalli\n127.0.0.1:1\n");
}

#define LONG_HOST(number) "sessions.abc123.000" number ".use1.cache.invalid"

static const struct {
    const char *typed, *advice;
} absentees[] = {
    {"127.0.0.2", "; did you mean 127.0.0.2:21211?\n"},
    {"tcp://127.0.0.2:21212", "; did you mean 127.0.0.2:21211?\n"},
    {"127.0.0.3", "; did you mean 127.0.0.3:1 or 127.0.0.3:2?\n"},
    {"127.0.0.22", "; did you mean 127.0.0.2:21211?\n"},
    {"cache-2", "; did you mean cache-2.invalid:7?\n"},
    {"Shard-B", "; did you mean shard-b?\n"},
    {"name=shrad-b", "; did you mean shard-b?\n"},
    {"sesions.abc123.0002.use1.cache.invalid:7", "; did you mean " LONG_HOST("2") ":7?\n"},
    {"127.0.0.9",
     "; did you mean 127.0.0.1:21211 or 127.0.0.2:21211? The file has 2 more like them\n"},
    {"elsewhere", "has no server elsewhere; give an address or a name from that file\n"},
};

TEST(an_edit_of_an_absent_server_suggests_the_one_that_was_meant)
{
    test_write("ketama.conf",
               "127.0.0.1:21211\n127.0.0.2:21211\n127.0.0.3:1\n127.0.0.3:2\n"
               "cache-1.invalid:7 name=shard-a\ncache-2.invalid:7 name=shard-b\n" LONG_HOST(
                   "1") ":7\n" LONG_HOST("2") ":7\n");
    for (size_t i = 0; i < KT_COUNT(absentees); i++)
        assert_contains(test_expect(2, "ketama server remove %s", absentees[i].typed).err,
                        absentees[i].advice);
    assert_contains(test_expect(2, "ketama server weight 127.0.0.2 2").err, absentees[0].advice);
    assert_contains(test_expect(2, "ketama server replace 127.0.0.2 127.0.0.4").err,
                    absentees[0].advice);
}
