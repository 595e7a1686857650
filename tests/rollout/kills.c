/* A rollout that is killed at each stage, with its hosts a step apart, and then resumed or undone.
 */
#include "hosts.h"

#include <signal.h>

#define FORWARD "new.conf"
#define BACK "--rollback"
#define AGAIN ""

/* Other than at a run of the deploy command, which are counted from 1. */
enum { NEVER = 0, IN_THE_SWEEP = -1, IN_THE_MIGRATION = -2, BY_CTRL_C = -3 };

typedef struct run {
    const char *arguments;
    int killed;
} run;

static const struct {
    run runs[4];
    const char *ends_as;
    const char *history;
} plays[] = {
    {{{FORWARD, IN_THE_SWEEP}, {AGAIN, 2}, {FORWARD, 4}, {AGAIN, NEVER}},
     "new.conf",
     "0 0, 0 0, 1 0, 1 0, 1 1, 2 1, 2 1, 2 2, 3 2, 3 3"},
    {{{FORWARD, IN_THE_MIGRATION}, {AGAIN, 4}, {FORWARD, NEVER}},
     "new.conf",
     "1 0, 1 1, 2 1, 2 2, 2 2, 2 2, 3 2, 3 2, 3 3"},
    {{{FORWARD, IN_THE_SWEEP}, {BACK, NEVER}}, "old.conf", "0 0, 0 0"},
    {{{FORWARD, 1}, {BACK, NEVER}}, "old.conf", "1 0, 0 0, 0 0"},
    {{{FORWARD, 2}, {BACK, NEVER}}, "old.conf", "1 0, 1 1, 2 1, 1 1, 1 1, 0 1, 0 0"},
    {{{FORWARD, BY_CTRL_C}, {BACK, 3}, {AGAIN, 5}, {BACK, NEVER}},
     "old.conf",
     "1 0, 1 1, 2 1, 2 2, 1 2, 1 2, 1 1, b2 1, b2 1, b2 b2, 0 b2, 0 0"},
    {{{FORWARD, 3}, {BACK, NEVER}},
     "old.conf",
     "1 0, 1 1, 2 1, 2 2, 3 2, 3 2, 3 3, b1 3, b1 b1, b2 b1, b2 b2, 0 b2, 0 0"},
    {{{FORWARD, NEVER}, {BACK, 5}, {AGAIN, NEVER}, {BACK, NEVER}},
     "old.conf",
     "1 0, 1 1, 2 1, 2 2, 3 2, 3 3, b1 3, b1 b1, b2 b1, b2 b1, b2 b2, 0 b2, 0 0"},
    /* The operator changes their mind twice. */
    {{{FORWARD, BY_CTRL_C}, {BACK, 4}, {FORWARD, NEVER}},
     "new.conf",
     "1 0, 1 1, 2 1, 2 2, 1 2, 1 1, b2 1, b1 1, b1 b1, 2 b1, 2 2, 3 2, 3 3"},
};

static void play_run(const world *stage, run step)
{
    const test_server *joiner = stage->fleet.servers[JOINER];
    if (step.killed == IN_THE_SWEEP)
        scene_plant(joiner, 0, KEYS);
    /* At this rate the work outlasts the test. */
    pid_t rollout =
        test_spawn(test_format("echo $$ >pid; CRASH=%d exec " ROLL_OUT " %s %s >log 2>&1",
                               step.killed, step.arguments, step.killed < 0 ? "--rate 2" : ""));
    if (step.killed == IN_THE_SWEEP)
        scene_await(joiner, "delete_hits", 1);
    else if (step.killed < 0)
        scene_await(joiner, "cas_hits", 1);
    int signal = step.killed == BY_CTRL_C ? SIGINT : SIGKILL;
    if (step.killed < 0)
        kill(rollout, signal);
    int status = test_wait(rollout);
    require(status == (step.killed == NEVER ? 0 : 128 + signal), "\"%s\" exited with %d:\n%.2000s",
            step.arguments, status, test_read("log").start);
}

static void play(size_t row)
{
    world stage = hosts_set_up(SEEN);
    test_write("other.conf", test_format(SEEN "%s", test_server_lines(&stage.fleet, 1, 3, 0)));
    for (size_t i = 0; i < KT_COUNT(plays[row].runs) && plays[row].runs[i].arguments != NULL; i++) {
        play_run(&stage, plays[row].runs[i]);
        if (plays[row].runs[i].killed != NEVER)
            assert_contains(test_expect(1, ROLL_OUT " other.conf").err, "another pool");
    }
    ck_assert_str_eq(hosts_history(), plays[row].history);
    hosts_require_end(plays[row].ends_as);
}

TEST(a_rollout_that_is_killed_at_any_stage_goes_on_or_back_and_loses_no_key)
{
    scene_side_by_side(KT_COUNT(plays), play);
}
