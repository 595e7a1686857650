/* The command runs as if `ketama run` were not there. */
#include "tree.h"

#include <signal.h>

TEST(the_command_has_the_process_id_the_streams_and_the_exit_status)
{
    tree_enter();
    test_outcome result = test_expect(42, "echo input | sh -c 'echo $$; exec ketama run -- "
                                          "sh -c \"echo \\$\\$; cat >&2; exit 42\"'");
    const char *line = test_format("%.*s", (int)strcspn(result.out, "\n") + 1, result.out);
    ck_assert_str_eq(result.out, test_format("%s%s", line, line));
    ck_assert_str_eq(result.err, "input\n");
}

TEST(a_signal_reaches_the_command)
{
    tree_enter();
    test_expect(0, "mkfifo ready");
    pid_t process = test_spawn("exec ketama run -- sh -c 'trap \"exit 7\" USR1; echo >ready; "
                               "for i in $(seq 2000); do sleep 0.01; done'");
    test_expect(0, "cat ready");
    kill(process, SIGUSR1);
    ck_assert_int_eq(test_wait(process), 7);
    test_expect(128 + SIGTERM, "exec ketama run -- sh -c 'kill $$'");
}

TEST(ignored_and_blocked_signals_stay_as_they_were)
{
    static const char *const settings[] = {"--default-signal",
                                           "--ignore-signal=PIPE,HUP --block-signal=USR1,TERM"};
    static const char show[] = "grep '^Sig[BI]' /proc/self/status";
    tree_enter();
    test_write("ketama.conf", "127.0.0.1:1\n");
    const char *plain[KT_COUNT(settings)];
    for (size_t i = 0; i < KT_COUNT(settings); i++) {
        plain[i] = test_expect(0, "env %s %s", settings[i], show).out;
        ck_assert_str_eq(test_expect(0, "env %s ketama run --all -- %s", settings[i], show).out,
                         plain[i]);
    }
    ck_assert_str_ne(plain[0], plain[1]);
}

TEST(closed_descriptors_stay_closed_and_open_ones_open)
{
    tree_enter();
    test_write("ketama.conf", "127.0.0.1:1\n");
    test_write("show", "for n in 0 1 2 3 4 5 6 7 8 9; do\n"
                       "    if [ -L /proc/$$/fd/$n ]; then open=$open$n; fi\n"
                       "done\n"
                       "echo $open >&7\n");
    static const char streams[] = "7>&1 <&- >&- 2>&- 3>&- 4>&- 5>&- 6>&- 8>&- 9>&-";
    ck_assert_str_eq(test_expect(0, "ketama run --all -- sh show %s", streams).out, "7\n");
}

TEST(the_words_after_the_command_are_its_own)
{
    tree_enter();
    ck_assert_str_eq(test_expect(0, "ketama run printf '<%%s>' -c 'a b' '' --help -- '$HOME'").out,
                     "<-c><a b><><--help><--><$HOME>");
}

static const struct {
    const char *command;
    int status;
    const char *cause;
} failures[] = {
    {"no-such-command", 127, "cannot run no-such-command: No such file"},
    {"./absent", 127, "cannot run ./absent: No such file"},
    {"./text", 126, "cannot run ./text: Permission denied"},
    {"./lib", 126, "cannot run ./lib: Permission denied"},
};

TEST(a_command_that_cannot_start_has_a_shells_status)
{
    tree_enter();
    test_write("text", "true\n");
    for (size_t i = 0; i < KT_COUNT(failures); i++) {
        test_expect(failures[i].status, "%s", failures[i].command);
        assert_contains(
            test_expect(failures[i].status, "ketama run -- %s", failures[i].command).err,
            failures[i].cause);
    }
}

static const struct {
    const char *arguments, *advice;
} mistakes[] = {
    {"", "run needs COMMAND"},
    {"-c ketama.conf -- true", "-c needs --all"},
    {"--json -- true", "--json needs --print"},
    {"--print shell -- true", "not both"},
    {"--print fish", "takes shell, systemd, php-fpm, dockerfile or docker, not \"fish\""},
};

TEST_EACH(a_mistake_exits_with_2_and_gets_advice, KT_COUNT(mistakes))
{
    assert_contains(test_expect(2, "ketama run %s", mistakes[row].arguments).err,
                    mistakes[row].advice);
}
