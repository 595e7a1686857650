/* What a rollout does before it changes anything. */
#include "hosts.h"

#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#define FOLDER "ls -A . host-0; cat ketama.conf"

/* Runs the command with a terminal for its input and for its errors, and types the answer. */
static test_outcome answer(int status, const char *reply, const char *command, const char **shown)
{
    int terminal = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    ck_assert(terminal >= 0 && grantpt(terminal) == 0 && unlockpt(terminal) == 0);
    ck_assert_int_eq(write(terminal, reply, strlen(reply)), (ssize_t)strlen(reply));
    const char *name = ptsname(terminal);
    test_outcome result = test_expect(status, "%s <%s 2>%s", command, name, name);
    enum { ROOM = 4096 };
    char *text = test_keep(calloc(1, ROOM));
    size_t length = 0;
    for (ssize_t got; (got = read(terminal, text + length, ROOM - 1 - length)) > 0;)
        length += (size_t)got;
    close(terminal);
    *shown = text;
    return result;
}

static void it_changes_nothing_unless_confirmed(void)
{
    world stage = hosts_set_up(QUICK);
    scene_plant(stage.fleet.servers[JOINER], 0, 10);
    const char *before = test_expect(0, FOLDER).out;

    test_outcome refused = test_expect(2, "echo y | ketama rollout new.conf --deploy ./deploy");
    assert_contains(refused.err, "add --yes");
    assert_contains(refused.out, stage.fleet.servers[JOINER]->address);
    const char *shown = NULL;
    test_outcome declined = answer(1, "\n", "ketama rollout new.conf --deploy ./deploy", &shown);
    assert_contains(declined.out, "Found 10 keys");
    assert_contains(strstr(shown, "cannot see which file"), "Roll out? [y/N]");
    json_t *plan = scene_report(0, "rollout new.conf --dry-run --yes");
    ck_assert(json_is_false(json_object_get(plan, "complete")));
    ck_assert_double_gt(test_json_number(plan, "share"), 0.1);

    test_server *unfit = test_start_server("-C");
    assert_contains(test_expect(1,
                                "(cat new.conf; echo %s) >host-1/unfit.conf && ketama rollout "
                                "host-1/unfit.conf --dry-run",
                                unfit->address)
                        .err,
                    "cas values turned off");

    ck_assert_str_eq(test_expect(0, FOLDER).out, before);
    ck_assert_uint_eq(scene_items(&stage.fleet), KEYS + 10);
}

static void at_a_terminal_it_takes_a_yes_and_draws_a_bar(void)
{
    hosts_set_up(SEEN);
    const char *shown = NULL;
    assert_contains(answer(0, "Yes\n", "ketama rollout new.conf --deploy ./deploy", &shown).out,
                    "Rolled out.");
    assert_contains(shown, "no client is active");
    assert_contains(shown, "moving [");
    hosts_require_end("new.conf");
}

static void it_refuses_what_it_cannot_do(void)
{
    static const struct {
        int status;
        const char *command, *reason;
    } refusals[] = {
        {2, "ketama rollout --yes", "give the new pool file"},
        {1, "ketama rollout --yes --rollback", "no rollout to undo"},
        {2, "ketama rollout --yes missing.conf", "missing.conf"},
        {2, "ketama rollout --yes new.conf -c missing.conf", "missing.conf"},
        {2, "ketama rollout --yes new.conf --wait soon", "--wait takes a duration"},
        {2, "ketama rollout --yes new.conf --deploy ' '", "--deploy needs a command"},
        {2, "ketama rollout --yes new.conf --give-up 127.0.0.1:1", "neither pool"},
        {2, "ketama rollout --yes new.conf --pool web", "--etcd"},
        {1,
         "ketama handoff draft off.conf reload-interval=off dialect=dalli && "
         "sed -i '/announce/d; s/ name=.*//' off.conf && ketama rollout --yes off.conf",
         "reload-interval = off"},
    };
    hosts_set_up(SEEN);
    for (size_t i = 0; i < KT_COUNT(refusals); i++) {
        assert_contains(test_expect(refusals[i].status, "%s", refusals[i].command).err,
                        refusals[i].reason);
        test_expect(0, "cmp old.conf ketama.conf && test ! -e .ketama.conf.rollout");
    }
    assert_contains(test_expect(0, "ketama rollout old.conf").out, "Nothing to do");

    test_expect(0, "ketama handoff draft early.conf dialect=twemproxy && "
                   "echo '#: max-connections = 9' >>ketama.conf");
    assert_contains(test_expect(1, "ketama rollout --yes early.conf").err, "would undo");
}

static void it_will_not_guess_at_a_record_that_it_cannot_read(void)
{
    hosts_set_up(SEEN);
    test_expect(1, "ketama rollout --yes new.conf --deploy false");
    kt_span record = test_read(".ketama.conf.rollout");
    ck_assert(kt_span_starts(record, "{\"format\": 1,"));
    uint64_t seed = 15;
    for (size_t i = 0; i < 8; i++) {
        size_t length = test_between(&seed, 1, (uint32_t)record.length - 1);
        test_write_bytes(".ketama.conf.rollout", (kt_span){record.start, length});
        assert_contains(test_expect(2, ROLL_OUT).err, "damaged");
    }
    test_write(".ketama.conf.rollout", "{\"format\": 2}\n");
    assert_contains(test_expect(2, ROLL_OUT).err, "a later release");
    test_expect(0, "rm .ketama.conf.rollout && " ROLL_OUT);
    hosts_require_end("new.conf");
}

/* Another application uses the server that is to join. */
static void a_refused_sweep_leaves_the_way_open_for_another_try(void)
{
    world stage = hosts_set_up(SEEN);
    test_ask(stage.fleet.servers[JOINER], "set their:key 0 0 1\r\nx\r\nget their:key\r\n");
    const char *said = test_expect(1, ROLL_OUT " new.conf").err;
    assert_contains(said, "may be in use");
    assert_contains(said, "--force");
    assert_lacks(said, "--also"); /* a rollout has no such option */
    assert_contains(said, "has not begun");
    test_expect(0, "cmp old.conf ketama.conf && test ! -e .ketama.conf.rollout");
    test_expect(1, "ketama rollout new.conf --yes --skip their: --deploy false");
    test_expect(0, ROLL_OUT);
    hosts_require_end("new.conf");
    ck_assert_str_eq(test_peek(stage.fleet.servers[JOINER], "their:key"), "x");
}

/* Its --force would accept the loss of most servers, and still not skip this check. */
static void a_watch_that_is_refused_does_not_offer_force(void)
{
    world stage = hosts_set_up(SEEN);
    test_ask(stage.fleet.servers[JOINER], "set their:key 0 0 1\r\nx\r\nget their:key\r\n");
    test_expect(0, "grep -v '^#' new.conf | cut -d' ' -f1 >list");
    pid_t watch = test_spawn("exec ketama server sync list --watch --settle 10ms >log 2>&1");
    hosts_await("grep -q 'has not begun' log");
    kill(watch, SIGTERM);
    test_wait(watch);
    assert_contains(test_read("log").start, "--skip 'their:'");
    assert_contains(test_read("log").start, "--idle");
    assert_lacks(test_read("log").start, "--force");
}

TEST(a_rollout_asks_and_checks_before_it_changes_anything)
{
    SIDE_BY_SIDE(it_changes_nothing_unless_confirmed, at_a_terminal_it_takes_a_yes_and_draws_a_bar,
                 it_refuses_what_it_cannot_do, it_will_not_guess_at_a_record_that_it_cannot_read,
                 a_refused_sweep_leaves_the_way_open_for_another_try,
                 a_watch_that_is_refused_does_not_offer_force);
}
