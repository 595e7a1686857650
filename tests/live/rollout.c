/* Whole rollouts under traffic, with the fleet split across each pair of neighbouring steps. The
 * figures are in the test's log. */
#include "traffic.h"

#include <signal.h>
#include <stdio.h>

typedef struct stage {
    test_fleet fleet;
    traffic *load;
} stage;

/* One host gets the step's files and works beside the other, and then the other follows. */
static void roll(const stage *live, const char *command)
{
    test_expect(0, "%s", command);
    for (size_t host = 0; host < TRAFFIC_HOSTS; host++) {
        traffic_deploy(live->load, host);
        traffic_run(live->load);
    }
}

static void begin(const stage *live)
{
    test_expect(0, "ketama sweep --also new.conf --apply");
    roll(live, "ketama handoff start new.conf");
    roll(live, "ketama handoff switch");
}

/* The traffic rests while finish waits, or those easy reads would flatter the hit rate. */
static void migrate_and_finish(const stage *live)
{
    traffic_release(live->load);
    json_t *report = scene_report(0, "migrate --apply --no-wait");
    ck_assert_uint_gt(scene_count(report, "moved"), 0);
    traffic_run(live->load);
    roll(live, "ketama handoff finish");
}

static void kill_migrate_midway(const stage *live)
{
    uint64_t arrived = test_stat(live->fleet.servers[3], "curr_items");
    pid_t migrate = test_spawn("exec ketama migrate --apply --rate 1000 >log 2>&1");
    scene_await(live->fleet.servers[3], "curr_items", arrived + 100);
    traffic_release(live->load);
    scene_await(live->fleet.servers[3], "curr_items", arrived + 400);
    kill(migrate, SIGKILL);
    ck_assert_int_eq(test_wait(migrate), 128 + SIGKILL);
    traffic_run(live->load);
}

static void forward(const stage *live)
{
    begin(live);
    migrate_and_finish(live);
}

static void forward_with_a_kill(const stage *live)
{
    begin(live);
    kill_migrate_midway(live);
    migrate_and_finish(live);
}

static void there_and_back(const stage *live)
{
    begin(live);
    kill_migrate_midway(live);
    roll(live, "ketama handoff rollback");
    roll(live, "ketama handoff reverse");
    migrate_and_finish(live);
}

/* With as many stints as a handoff has. */
static void plain_switch(const stage *live)
{
    roll(live, "true");
    roll(live, "cp new.conf ketama.conf");
    traffic_run(live->load);
    roll(live, "true");
}

static const struct {
    const char *name;
    void (*play)(const stage *live);
    const char *directives;
} rollouts[] = {
    {"plain switch", plain_switch, ""},
    {"handoff", forward, ""},
    {"handoff, migrate killed", forward_with_a_kill, ""},
    {"handoff, migrate killed, rolled back", there_and_back, ""},
    {"handoff with 2 replicas", forward, "#: replicas = 2\n"},
};

/* A server of weight 2 joins three of weight 1. Outside a handoff the clients use the default
 * transport, which would take a placeholder for a value. */
static void run_rollout(size_t row)
{
    stage live = {.fleet = test_start_fleet(4)};
    const char *old = test_format("#: timeout = 20s\n%s%s", rollouts[row].directives,
                                  test_server_lines(&live.fleet, 0, 3, 0));
    test_write("ketama.conf", old);
    test_write("new.conf", test_format("%s%s 2 name=s3\n", old, live.fleet.servers[3]->address));
    live.load = traffic_start();
    rollouts[row].play(&live);
    const traffic_counts *counts = traffic_stop(live.load);

    double hit_rate = traffic_hit_rate(counts);
    const char *figures = test_format("%s: %s", rollouts[row].name, traffic_figures(counts));
    puts(figures);
    /* The plain switch shows that these checks can fail. */
    if (rollouts[row].play == plain_switch)
        ck_assert_msg(hit_rate < 0.999 && counts->stale > 0 && counts->undead > 0, "%s", figures);
    else
        ck_assert_msg(hit_rate >= 0.999 && counts->stale + counts->undead + counts->empty == 0,
                      "%s", figures);
}

TEST(a_handoff_keeps_reads_hitting_and_never_stale_where_a_plain_switch_does_not)
{
    scene_side_by_side(KT_COUNT(rollouts), run_rollout);
}
