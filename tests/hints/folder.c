/* Which folder the hints go in, who may write it, and what it costs. */
#include "engine/recovery.h"
#include "hints/host.h"
#include "support/command.h"
#include "support/files.h"
#include "support/proxy.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

static void forbid_system_calls(void)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_exit_group, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
    };
    struct sock_fprog program = {KT_COUNT(rules), rules};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) != 0)
        _exit(2);
}

/* With news it must make one, which shows that the filter works. */
TEST_EACH(with_no_news_judging_a_server_makes_no_system_call, 2)
{
    test_host host = test_start_host(2, REPLICAS, 2);
    const kt_target *target = test_first_target(test_open_file("pool.conf", NULL));
    kt_time now = kt_now();
    kt_standing_of(target, kt_span_of("k"), now);
    test_cut_off(&host);
    if (row == 1)
        test_update_elsewhere(0, 1);
    pid_t child = fork();
    if (child == 0) {
        prctl(PR_SET_DUMPABLE, 0);
        forbid_system_calls();
        syscall(SYS_exit_group, kt_standing_of(target, kt_span_of("k"), now).trust.suspect);
    }
    ck_assert_int_eq(test_wait(child), row == 0 ? 0 : 128 + SIGSYS);
}

static const char *folder_of(const char *path)
{
    const kt_hint_dir *dir = test_first_target(test_open_file(path, NULL))->hint_dir;
    return dir != NULL ? test_format("%s", kt_hint_dir_path(dir, (char[PATH_MAX]){0})) : NULL;
}

TEST(the_folder_is_the_files_or_else_the_environments_or_else_the_users_own)
{
    const char *here = test_keep(getcwd(NULL, 0));
    test_expect(0, "mkdir etc");
    test_write("etc/routed.conf", "#: failover = next\n127.0.0.1:1\n127.0.0.1:2\n");
    test_write("etc/main.conf", "#: hint-dir = my hints\n#: route = r: routed.conf\n127.0.0.1:1\n");
    test_write("etc/plain.conf", "#: hint-dir = hints\n127.0.0.1:1\n");
    ck_assert_pstr_eq(folder_of("etc/main.conf"), test_format("%s/etc/my hints", here));
    ck_assert_pstr_eq(folder_of("etc/plain.conf"), NULL);
    setenv("KETAMA_HINT_DIR", "mine", 1);
    ck_assert_pstr_eq(folder_of("etc/routed.conf"), test_format("%s/mine", here));
    setenv("KETAMA_HINT_DIR", "off", 1);
    ck_assert_pstr_eq(folder_of("etc/routed.conf"), NULL);
    unsetenv("KETAMA_HINT_DIR");
    ck_assert_pstr_eq(folder_of("etc/routed.conf"), test_format("/var/tmp/ketama-%u", geteuid()));
}

TEST_EACH(the_files_let_in_whoever_the_folder_does, 2)
{
    test_expect(0, row == 0 ? "true" : "mkdir -m 2770 \"$KETAMA_HINT_DIR\"");
    umask(row == 0 ? 0 : 077);
    test_host host = test_start_host(2, REPLICAS, 1);
    test_cut_off(&host);
    test_update_elsewhere(0, 1);
    ck_assert_str_eq(test_expect(0, "cd \"$KETAMA_HINT_DIR\" && stat -c %%a . *").out,
                     row == 0 ? "700\n600\n600\n" : "2770\n660\n660\n");
}

TEST(the_files_follow_a_folder_that_is_given_to_a_group_later)
{
    test_host host = test_start_host(2, REPLICAS, 1);
    test_cut_off(&host);
    test_update_elsewhere(0, 1);
    test_expect(0, "chmod 2770 \"$KETAMA_HINT_DIR\"");
    test_expect(1, "ketama get -c pool.conf any");
    ck_assert_str_eq(test_expect(0, "cd \"$KETAMA_HINT_DIR\" && stat -c %%a *").out, "660\n660\n");
}

static const struct {
    const char *directives;
    bool warns;
} checked[] = {
    {"#: hint-dir = hints\n", true},
    {"#: hint-dir = off\n", false},
    {"#: hint-dir = hints\n#: hint-memory = 1MiB\n", false},
    {"#: hint-dir = hints\n#: route = r: routed.conf\n", false},
};

TEST_EACH(check_warns_of_a_hint_dir_that_has_no_effect, KT_COUNT(checked))
{
    test_write("routed.conf", REPLICAS "127.0.0.1:1\n127.0.0.1:2\n");
    test_write("ketama.conf", test_format("%s127.0.0.1:1\n", checked[row].directives));
    const char *report = test_expect(0, "ketama check --json").out;
    ck_assert((strstr(report, "dead-hint-dir") != NULL) == checked[row].warns);
}

TEST(a_folder_that_anyone_can_write_is_refused_and_each_way_in_says_so)
{
    test_expect(0, "mkdir -m 1777 \"$KETAMA_HINT_DIR\"");
    test_host host = test_start_host(2, REPLICAS, 1);
    test_await_log(test_start_proxy("pool.conf", ""), "any user can write to it", 1);
    ketama_client *client = test_open_file("pool.conf", NULL);
    ck_assert_str_eq(test_get(client, "any"), TEST_MISS);
    ck_assert_uint_eq(test_first_server_stats(client, &host).hint_dir_errors, 1);
    test_cut_off(&host);
    assert_contains(test_expect(0, "ketama set -c pool.conf k v").err, "any user can write to it");
    ck_assert_str_eq(test_expect(0, "ls \"$KETAMA_HINT_DIR\"").out, "");
}

TEST(the_logs_of_servers_that_left_long_ago_are_removed)
{
    test_host host = test_start_host(2, REPLICAS, 1);
    test_expect(0, "cd \"$KETAMA_HINT_DIR\" && touch -d '-31 days' 0000000000000001.v1 notes.v1 && "
                   "touch -d '-29 days' 0000000000000002.v1");
    test_cut_off(&host);
    test_update_elsewhere(0, 1);
    ck_assert_str_eq(test_expect(0, "cd \"$KETAMA_HINT_DIR\" && ls 00000000* notes*").out,
                     "0000000000000002.v1\nnotes.v1\n");
}
