/* Help, mistakes on the command line, and finding the pool file. */
#include "support/command.h"
#include "support/files.h"

#include <sys/socket.h>

TEST(every_listed_command_has_help_with_an_example_of_itself)
{
    size_t commands = 0;
    kt_span line;
    for (kt_span rest = kt_span_of(test_expect(0, "ketama --help").out); rest.length > 0;) {
        kt_span_split(rest, '\n', &line, &rest);
        if (!kt_span_starts(line, "  "))
            continue;
        char *name = test_format("%.*s  ", KT_SPAN_ARGS(kt_span_trim(line)));
        *strstr(name, "  ") = '\0';
        const char *help = test_expect(0, "ketama %s --help", name).out;
        assert_contains(help, test_format("Usage: ketama %s ", name));
        assert_contains(strstr(help, "\nExample:\n"), test_format("ketama %s", name));
        commands++;
    }
    ck_assert_uint_ge(commands, 8);
}

TEST(the_help_leads_with_five_common_commands_and_lists_each_command_once)
{
    const char *names = "sed -nE 's/^  ([a-z]+( [a-z]+)?)  .*/\\1/p'";
    ck_assert_str_eq(test_expect(0, "ketama --help | head -12 | %s | xargs", names).out,
                     "check locate status run proxy\n");
    ck_assert_str_eq(test_expect(0, "ketama --help | %s | sort | uniq -d", names).out, "");
    ck_assert_str_eq(test_expect(0, "ketama help").out, test_expect(0, "ketama --help").out);
    ck_assert_str_eq(test_expect(0, "ketama help server add").out,
                     test_expect(0, "ketama server add -h").out);
}

TEST(without_a_command_the_help_fits_one_screen)
{
    const char *help = test_expect(2, "ketama").err;
    assert_contains(help, "\n  status  ");
    assert_contains(help, "`ketama --help`");
    ck_assert_str_eq(test_expect(0, "ketama 2>&1 | tail -n +24").out, "");
}

/* The completion and the man page tell an option's value from its help by the gap. */
TEST(an_option_stands_apart_from_its_help_and_a_quoted_command_stays_on_one_line)
{
    test_expect(0, "ketama --help | sed -nE 's/^  ([a-z]+( [a-z]+)?)  .*/\\1 --help/p' | xargs -L1 "
                   "ketama > help");
    test_expect(1, "grep -E '^  (-., )?--' help | grep -vE '^  (-., )?--[^ ]+( [^ a-z]+)?(  |$)'");
    assert_contains(test_expect(0, "ketama server add -h").out, "`ketama rollout --help`");
    assert_contains(test_expect(0, "ketama status -h").out, "\n  HIT RATE     Of gets");
}

static const struct {
    const char *arguments, *advice;
} mistakes[] = {
    {"", "Usage: ketama COMMAND"},
    {"server", "server replace"},
    {"lcoate key", "did you mean \"locate\""},
    {"CHECK", "did you mean \"check\""},
    {"server ad 127.0.0.1", "did you mean \"server add\""},
    {"sever remove 127.0.0.1", "did you mean \"server remove\""},
    {"replace a b", "did you mean \"server replace\""},
    {"xyzzy", "`ketama --help` lists the commands"},
    {"server foo", "`ketama server --help` lists the commands"},
    {"server rm 127.0.0.1", "`ketama server --help` lists the commands"},
    {"help xyzzy", "unknown command \"xyzzy\""},
    {"--verison", "did you mean --version"},
    {"--json check", "give a command before --json;"},
    {"--auth=secret get", "give a command before --auth;"},
    {"check --json=yes", "--json takes no value"},
    {"check --hepl", "did you mean --help"},
    {"status -x", "unknown option -x\n"},
    {"check --stirct", "did you mean --strict"},
    {"check --stri", "did you mean --strict"},
    {"locate -k", "put -- before"},
    {"locate -c", "needs a value"},
    {"diff one", "diff needs OLD NEW"},
    {"pin extra", "unexpected argument \"extra\"\n"},
    {"detect /dev/null", "if it is the pool file, put -c before it"},
    {"pin --reset --remove", "not both"},
    {"check -c one two", "not both"},
    {"locate -c absent key", "absent: No such file"},
    {"pin -c absent", "absent: No such file"},
    {"pin -c .", "not a regular file"},
};

TEST_EACH(a_mistake_exits_with_2_and_gets_advice, KT_COUNT(mistakes))
{
    test_outcome result = test_expect(2, "ketama %s", mistakes[row].arguments);
    assert_contains(result.err, mistakes[row].advice);
    ck_assert_str_eq(result.out, "");
}

TEST(the_option_comes_before_the_environment_and_that_before_the_working_directory)
{
    test_write("ketama.conf", "127.0.0.1:1\n");
    test_write("two", "127.0.0.1:2\n");
    test_write("three", "127.0.0.1:3\n");
    ck_assert_str_eq(test_expect(0, "KETAMA_CONF= ketama locate k").out, "k\t127.0.0.1:1\n");
    ck_assert_str_eq(test_expect(0, "KETAMA_CONF=two ketama locate k").out, "k\t127.0.0.1:2\n");
    ck_assert_str_eq(test_expect(0, "KETAMA_CONF=two ketama locate k -c three").out,
                     "k\t127.0.0.1:3\n");
    ck_assert_str_eq(test_expect(0, "ketama -c three locate -- -k").out, "-k\t127.0.0.1:3\n");
}

TEST(output_that_cannot_be_written_is_an_error)
{
    test_write("ketama.conf", "127.0.0.1:1\n");
    assert_contains(test_expect(2, "ketama check >/dev/full").err, "cannot write");
    assert_contains(test_expect(2, "seq 100000 | ketama locate >/dev/full").err, "No space left");
}

/* Else another process's output can land inside it. A datagram socket shows each write apart. */
TEST(a_remark_is_written_in_one_piece)
{
    int ends[2];
    ck_assert_int_eq(socketpair(AF_UNIX, SOCK_DGRAM, 0, ends), 0);
    test_expect(2, "bash -c 'ketama check absent 2>&%d'", ends[1]);
    char remark[100] = "";
    ck_assert_int_gt(recv(ends[0], remark, sizeof remark - 1, MSG_DONTWAIT), 0);
    ck_assert_str_eq(remark, "ketama: cannot open absent: No such file or directory\n");
}
