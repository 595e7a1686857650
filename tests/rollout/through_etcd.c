/* Rollouts through etcd, to three hosts that each have an agent and a proxy. The figures are in the
 * test's log. */
#include "hosts.h"

#include "live/traffic.h"
#include "support/etcd.h"

#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>

enum { FLEET = 3, STUCK = FLEET - 1 };

/* An agent waits for the timeout at each step. */
#define UNSEEN "#: reload-interval = 200ms\n#: timeout = 2s\n"
#define WATCHED UNSEEN ANNOUNCE

typedef struct fleet {
    world stage;
    test_etcd *etcd;
    const char *flags;
    pid_t agents[FLEET];
    const test_server *proxies[FLEET];
    traffic *load; /* NULL for none */
} fleet;

static fleet start_fleet(const char *directives, size_t members)
{
    fleet all = {.stage = hosts_set_up(directives)};
    all.etcd = test_start_etcd((test_etcd_options){.members = members});
    all.flags = test_format("%s --pool web", all.etcd->flags);
    test_expect(0, "rm -r host-*; mkdir host-0 host-1 host-2 && ketama publish %s", all.flags);
    for (size_t i = 0; i < FLEET; i++)
        all.agents[i] = test_spawn(test_format(
            "exec ketama agent %s -c host-%zu/ketama.conf --host host-%zu 2>agent-%zu.log",
            all.flags, i, i, i));
    for (size_t i = 0; i < FLEET; i++)
        hosts_await_file(i, all.flags);
    return all;
}

static void start_traffic(fleet *all)
{
    for (size_t i = 0; i < FLEET; i++)
        all->proxies[i] = hosts_start_proxy(i);
    all->load = traffic_start_behind(all->proxies, FLEET);
    traffic_release(all->load);
}

static void stop_traffic(fleet *all, const char *title)
{
    const traffic_counts *counts = traffic_stop(all->load);
    const char *figures = traffic_figures(counts);
    printf("%s: %s\n", title, figures);
    ck_assert_msg(traffic_hit_rate(counts) >= 0.999 &&
                      counts->stale + counts->undead + counts->empty == 0,
                  "%s", figures);
}

static void stop_agents(const fleet *all)
{
    for (size_t i = 0; i < FLEET; i++)
        kill(all->agents[i], SIGTERM);
    for (size_t i = 0; i < FLEET; i++)
        ck_assert_int_eq(test_wait(all->agents[i]), 0);
}

static pid_t start_rollout(const fleet *all, const char *arguments)
{
    test_write("log", "");
    return test_spawn(
        test_format("exec ketama rollout --yes %s %s >log 2>&1", all->flags, arguments));
}

/* Keeps the traffic going until the rollout has said `text`, or with NULL has exited with `status`.
 */
static void attend(const fleet *all, pid_t rollout, const char *text, int status)
{
    int found = 0;
    while (text == NULL || strstr(test_read("log").start, text) == NULL) {
        if (waitpid(rollout, &found, WNOHANG) != 0) {
            require(text == NULL && WIFEXITED(found) && WEXITSTATUS(found) == status,
                    "the rollout ended with %#x:\n%.3000s", found, test_read("log").start);
            return;
        }
        if (all->load != NULL)
            traffic_release(all->load);
        kt_sleep(100 * KT_MILLISECOND);
    }
}

static void require_steps(const char *expected)
{
    ck_assert_str_eq(
        test_expect(0, "echo $(for file in host-*/ketama.conf; do ./step $file; done)").out,
        test_format("%s\n", expected));
}

static void etcd_loses_its_leader_midway(void)
{
    fleet all = start_fleet(WATCHED, 3);
    start_traffic(&all);
    pid_t rollout = start_rollout(&all, "new.conf --rate 5000");
    attend(&all, rollout, "Step 1", 0);
    test_etcd_kill_leader(all.etcd);
    attend(&all, rollout, NULL, 0);
    require_steps("3 3 3");
    ck_assert_uint_gt(test_stat(all.stage.fleet.servers[JOINER], "curr_items"), TRAFFIC_KEYS / 8);
    stop_traffic(&all, "etcd loses its leader");
    ck_assert_str_eq(test_read("ketama.conf").start, test_read("new.conf").start);
    stop_agents(&all);
}

/* Its agent is frozen, while its proxy goes on serving. */
static void one_host_is_stuck(void)
{
    fleet all = start_fleet(WATCHED, 1);
    start_traffic(&all);
    kill(all.agents[STUCK], SIGSTOP);
    attend(&all, start_rollout(&all, "new.conf --wait 3s"), NULL, 1);
    assert_contains(test_read("log").start, "host-2 (agent is still at ");
    require_steps("1 1 0");
    assert_contains(test_expect(1, "ketama handoff switch %s", all.flags).err, "host-2 (agent");

    kill(all.agents[STUCK], SIGCONT);
    hosts_await_file(STUCK, all.flags);
    kill(all.agents[STUCK], SIGSTOP);
    attend(&all, start_rollout(&all, "--wait 3s"), NULL, 1);
    assert_contains(test_read("log").start, "host-2 (agent is still at ");
    require_steps("2 2 1");

    kill(all.agents[STUCK], SIGCONT);
    attend(&all, start_rollout(&all, "--rollback -c host-0/ketama.conf"), NULL, 0);
    require_steps("0 0 0");
    stop_traffic(&all, "one host is stuck at each step, and it is rolled back");
    stop_agents(&all);
}

/* The first is paused until its lock has expired. The second machine has none of the files, and the
 * third an unrelated one. */
static void another_machine_takes_over(void)
{
    fleet all = start_fleet(WATCHED, 1);
    test_write("routed.conf", test_server_lines(&all.stage.fleet, JOINER, JOINER + 1, 0));
    hosts_draft(&all.stage,
                test_format(WATCHED "#: route = %.1s routed.conf\n", test_key_at(0).text), 0,
                JOINER);
    test_expect(0, "mkdir second third && echo 127.0.0.1:1 >third/ketama.conf");
    pid_t rollout = start_rollout(&all, "new.conf");
    attend(&all, rollout, "Step 1", 0);
    assert_contains(test_expect(1, "ketama publish -c old.conf --force %s", all.flags).err,
                    "process");
    assert_contains(test_expect(1, "ketama rollout --yes").err, "is running");
    assert_contains(test_expect(1, "ketama rollout new.conf --yes -c host-0/ketama.conf").err,
                    "an agent keeps");
    kill(rollout, SIGSTOP);

    test_expect(2, "ketama rollout -c second/ketama.conf %s", all.flags);
    ck_assert_str_eq(test_expect(0, "ls -A second").out, "");
    test_expect(0, "ketama rollout --yes -c second/ketama.conf %s", all.flags);
    require_steps("3 3 3");
    ck_assert_str_eq(test_expect(0, "LC_ALL=C ls -A second").out,
                     ".ketama.conf.etcd\nketama.conf\nrouted.conf\n");
    kill(rollout, SIGCONT);
    attend(&all, rollout, NULL, 1);
    assert_contains(test_read("log").start, "was lost");
    assert_contains(test_expect(1, "ketama rollout --yes").err, "--pool web");
    ck_assert_uint_eq(scene_hits("second/ketama.conf", 0, KEYS), KEYS);

    test_write("third/routed.conf", "127.0.0.1:1\n");
    const char *undo =
        test_format("ketama rollout --rollback --dry-run -c third/ketama.conf %s", all.flags);
    assert_contains(test_expect(1, "%s", undo).err, "third/routed.conf differs");
    assert_contains(test_expect(0, "rm third/routed.conf && %s", undo).out, "Going back");
    stop_agents(&all);
}

/* Its fingerprint is that of the file before, so only the revision shows who has it. */
static void a_change_that_moves_no_key_waits_for_every_agent(void)
{
    fleet all = start_fleet(UNSEEN, 1);
    hosts_draft(&all.stage, UNSEEN "#: max-connections = 9\n", 0, JOINER);
    test_write("ketama.conf", "127.0.0.1:1\n");
    kill(all.agents[STUCK], SIGSTOP);
    attend(&all, start_rollout(&all, "new.conf --wait 2s"), NULL, 1);
    assert_contains(test_read("log").start, "host-2 (agent is still at ");
    ck_assert_str_eq(test_read("ketama.conf").start, "127.0.0.1:1\n");

    pid_t first = start_rollout(&all, "new.conf");
    attend(&all, first, "Deploying", 0);
    assert_contains(
        test_expect(1, "ketama rollout --yes --rollback -c host-0/ketama.conf %s", all.flags).err,
        test_format("process %d", (int)first));
    kill(all.agents[STUCK], SIGCONT);
    attend(&all, first, NULL, 0);
    require_steps("3 3 3");
    stop_agents(&all);
}

TEST(a_rollout_through_etcd_keeps_reads_hitting_and_never_goes_two_steps_ahead)
{
    SIDE_BY_SIDE(etcd_loses_its_leader_midway, one_host_is_stuck, another_machine_takes_over,
                 a_change_that_moves_no_key_waits_for_every_agent);
}
