/* The form of the log, and a standard error that nobody reads. */
#include "daemon/rig.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/stat.h>

/* Starts a proxy on pool.conf after some lines of shell. */
static test_server *start_after(const char *setup)
{
    test_server *proxy = test_reserve_server();
    write_pool(UNWATCHED, test_start_server("")->address);
    test_launch(proxy, test_format("%s\nexec ketama proxy -c pool.conf --listen %s", setup,
                                   proxy->address));
    test_ask(proxy, ""); /* it listens before it reads the file */
    return proxy;
}

static void fail_a_reload(const test_server *proxy, size_t ordinal)
{
    test_replace("pool.conf", test_format("#: mistake-%zu = 1\n", ordinal));
    ck_assert(kill(proxy->process, SIGHUP) == 0);
    await(strstr(test_ask(proxy, "stats pool\r\n"), test_format("mistake-%zu", ordinal)) != NULL);
}

#define STAMP "[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}\\.[0-9]{3}Z"

static const struct {
    const char *journal; /* the file that JOURNAL_STREAM names */
    const char *info;
    const char *error;
} styles[] = {{"log", "<6>", "<3>"}, {"pool.conf", STAMP " info: ", STAMP " error: "}};

TEST_EACH(a_line_has_a_priority_for_the_journal_and_otherwise_a_time_and_a_level, KT_COUNT(styles))
{
    test_server *proxy = start_after(test_format(
        "exec 2>log; export JOURNAL_STREAM=$(stat -c %%d:%%i %s)", styles[row].journal));
    fail_a_reload(proxy, 1);
    ck_assert_int_eq(test_stop_proxy(proxy), 0);
    test_expect(0, "grep -E '^%slistening on %s$' log", styles[row].info, proxy->address);
    test_expect(0, "grep -E '^%sreload failed' log", styles[row].error);
    test_expect(1, "grep -Ev '^(%s|%s)[a-z]' log", styles[row].info, styles[row].error);
}

TEST(a_log_at_the_file_size_limit_does_not_end_the_proxy)
{
    test_server *proxy = start_after("exec 2>log; ulimit -c 0; ulimit -f 0");
    fail_a_reload(proxy, 1);
    assert_serves(test_dial(proxy), "k");
    ck_assert_int_eq(test_stop_proxy(proxy), 0);
    ck_assert_str_eq(test_read("log").start, "");
}

TEST(text_from_outside_cannot_forge_a_line)
{
    test_rig rig = start_rig(1, "", "--listen './a\nerror: \033[2J'");
    test_await_log(rig.proxy, "listening on ./a\\x0aerror: \\x1b[2J\n", 1);
}

/* Both ends of a pipe, as the file "pipe". */
static int open_pipe(void)
{
    ck_assert(mkfifo("pipe", 0600) == 0);
    int ends = open("pipe", O_RDWR | O_NONBLOCK | O_CLOEXEC);
    ck_assert_int_ge(ends, 0);
    return ends;
}

TEST(a_full_pipe_costs_lines_which_are_counted_later)
{
    char block[PIPE_BUF] = "";
    int ends = open_pipe();
    while (write(ends, block, sizeof block) > 0)
        continue;
    test_server *proxy = start_after("exec 2>pipe");
    fail_a_reload(proxy, 1);
    fail_a_reload(proxy, 2);
    assert_serves(test_dial(proxy), "k");

    while (read(ends, block, sizeof block) > 0)
        continue;
    ck_assert_int_eq(test_stop_proxy(proxy), 0);
    ck_assert(read(ends, block, sizeof block - 1) > 0);
    assert_contains(block, "warning: log lines lost while standard error was full: ");
    assert_contains(block, "stopped\n");
}

TEST_EACH(a_broken_pipe_or_a_closed_stream_stops_nothing, 2)
{
    int ends = open_pipe();
    test_server *proxy = start_after(row == 0 ? "exec 2>pipe" : "exec <&- >&- 2>&-");
    close(ends);
    int client = test_dial(proxy);
    fail_a_reload(proxy, 1);
    assert_serves(client, "k");
    ck_assert_int_eq(test_stop_proxy(proxy), 0);
}
