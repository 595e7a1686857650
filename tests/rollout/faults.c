/* Hosts that do not follow, deploy commands that fail, and commands that get in each other's way.
 */
#include "hosts.h"

/* Long enough for the other hosts to follow on a loaded machine. */
#define SHORT_WAIT " --wait 5s"

static void require_stop(const char *arguments, const char *step, const char *reason)
{
    test_outcome result = test_expect(1, ROLL_OUT " --json %s", arguments);
    assert_contains(result.err, reason);
    assert_contains(result.err, "again to go on");
    ck_assert_str_eq(hosts_step_of("ketama.conf"), step);
    json_t *behind = json_object_get(test_json(result.out), "behind");
    ck_assert_uint_eq(json_array_size(behind), 1);
    ck_assert_str_eq(json_string_value(json_object_get(json_array_get(behind, 0), "host")),
                     "host-1");
}

/* Leaves the hosts at that run of the deploy command, and the second stuck there. */
static void stick_after(int runs)
{
    hosts_stop_after(runs);
    test_write("host-1/stuck", "");
}

static void a_host_that_is_stuck_at_step_0(void)
{
    world stage = hosts_set_up(SEEN);
    hosts_start_proxies(&stage);
    test_write("host-1/stuck", "");
    require_stop("new.conf" SHORT_WAIT, "1", "host-1 (proxy still has fingerprint ");
    test_expect(0, ROLL_OUT " --rollback");
    ck_assert_str_eq(hosts_history(), "1 0, 0 0");
    hosts_require_end("old.conf");
}

static void a_host_that_is_stuck_at_step_1(void)
{
    world stage = hosts_set_up(SEEN);
    hosts_start_proxies(&stage);
    stick_after(1);
    require_stop(SHORT_WAIT, "2", "host-1 (proxy still has fingerprint ");
    ck_assert_uint_eq(test_stat(stage.fleet.servers[JOINER], "cas_hits"), 0); /* no key has moved */
    test_expect(0, "rm host-1/stuck && " ROLL_OUT);
    hosts_require_end("new.conf");
}

static void a_host_that_is_stuck_at_step_2_holds_up_the_way_back(void)
{
    world stage = hosts_set_up(SEEN);
    hosts_start_proxies(&stage);
    stick_after(2);
    hosts_await_file(1, "");
    require_stop("--rollback" SHORT_WAIT, "1", "host-1 (proxy still has fingerprint ");
    test_expect(0, "rm host-1/stuck && " ROLL_OUT);
    hosts_require_end("old.conf");
}

/* Its note expires within five seconds, and it would wake two steps behind. */
static void a_host_that_is_behind_and_then_falls_silent(void)
{
    world stage = hosts_set_up(SEEN);
    hosts_start_proxies(&stage);
    test_write("host-1/stuck", "");
    pid_t rollout = test_spawn("exec " ROLL_OUT " new.conf --wait 11s >log 2>&1");
    hosts_await("grep -q 'waiting for host-1' log");
    test_freeze_server(stage.proxies[1]);
    ck_assert_int_eq(test_wait(rollout), 1);
    test_thaw_server(stage.proxies[1]);
    assert_contains(test_read("log").start, "host-1 (was behind, and is no longer seen");
    ck_assert_str_eq(hosts_history(), "1 0");
}

/* The library's last note outlasts it, at the file before. */
static void a_client_that_has_ended_holds_nothing_up(void)
{
    hosts_set_up(SEEN);
    ck_assert_uint_eq(scene_hits("host-1/ketama.conf", 0, KEYS), KEYS);
    assert_contains(test_expect(0, "ketama clients").out, "library");
    test_expect(0, ROLL_OUT " new.conf --wait 3s");
    hosts_require_end("new.conf");
}

static void a_census_that_is_not_whole_is_no_consent(void)
{
    world stage = hosts_set_up(SEEN);
    stick_after(1);
    test_kill_server(stage.fleet.servers[0]);
    test_kill_server(stage.fleet.servers[1]);
    const char *said = test_expect(1, "ketama rollout --yes --wait 1s --deploy true").err;
    assert_contains(said, "did not answer");
    ck_assert_str_eq(hosts_step_of("ketama.conf"), "1");
}

static void a_client_that_owes_hints(void)
{
    world stage = hosts_set_up(
        SEEN "#: replicas = 2\n#: hint-dir = off\n#: retry-min = 1h\n#: failure-limit = 1\n");
    hosts_start_proxies(&stage);
    test_kill_server(stage.fleet.servers[0]);
    for (size_t i = 0; i < 20; i++)
        test_ask(stage.proxies[1], test_format("set owed:%zu 0 0 1\r\nx\r\n", i));
    test_restart_server(stage.fleet.servers[0]);
    hosts_await("ketama clients | grep -q 'pending hints'");
    assert_contains(test_expect(1, ROLL_OUT " new.conf --wait 1s").err,
                    "host-1 (proxy has pending hints for a server that missed writes)");
    ck_assert_str_eq(hosts_step_of("ketama.conf"), "0");
}

/* The writer has ended, so no note tells of its hints, and no client delivers them. */
static void hints_that_only_the_folder_has_are_delivered(void)
{
    world stage = hosts_set_up(SEEN "#: failover = next\n#: failover-ttl = 1h\n");
    hosts_draft(&stage, SEEN "#: failover = next\n#: failover-ttl = 1h\n", 1, JOINER + 1);
    test_kill_server(stage.fleet.servers[0]);
    hosts_fill();
    test_restart_server(stage.fleet.servers[0]);
    ketama_pool *old = test_pool(test_read("old.conf").start);
    const char *missed = NULL;
    for (size_t i = 0; missed == NULL; i++) {
        if (strcmp(test_owner(old, test_key_at(i).text), stage.fleet.servers[0]->address) == 0)
            missed = test_format("%s", test_key_at(i).text);
    }
    test_ask(stage.fleet.servers[0], test_format("set %s 0 0 5\r\nstale\r\n", missed));
    assert_lacks(test_expect(0, ROLL_OUT " new.conf").err, "may be in use");
    for (size_t server = 0; server <= JOINER; server++)
        ck_assert_pstr_ne(test_peek(stage.fleet.servers[server], missed), "stale");
}

/* The server misses more deletes than the hints can hold, and still has those keys. */
static void a_server_that_a_client_distrusts_is_swept_first(void)
{
    world stage = hosts_set_up(QUICK ANNOUNCE
                               "#: replicas = 2\n#: hint-memory = 1KiB\n#: failure-limit = 1\n");
    hosts_start_proxies(&stage);
    test_freeze_server(stage.fleet.servers[0]);
    ketama_client *client = test_open_client(PATIENT, stage.proxies[1]->address);
    for (size_t i = 0; i < KEYS; i++)
        assert_status(test_delete(client, test_key_at(i).text), KETAMA_OK);
    test_thaw_server(stage.fleet.servers[0]);
    hosts_await("ketama clients | grep -q 'distrusts'");
    assert_contains(test_expect(0, ROLL_OUT " new.conf").out, "Swept");
    for (size_t server = 0; server <= JOINER; server++) {
        for (size_t i = 0; i < KEYS; i += 20)
            ck_assert_ptr_null(test_peek(stage.fleet.servers[server], test_key_at(i).text));
    }
}

static void a_deploy_command_that_fails_or_hangs(void)
{
    hosts_set_up(SEEN);
    test_outcome failed =
        test_expect(1, "ketama rollout new.conf --yes --json --deploy 'echo oh; exit 7'");
    assert_contains(failed.err, "oh\nketama: the deploy command exited with 7");
    ck_assert_uint_eq(scene_count(test_json(failed.out), "step"), 1);

    assert_contains(test_expect(2, "ketama rollout --yes").err, "through --deploy");
    assert_contains(test_expect(1, "ketama rollout --yes --deploy 'kill -TTIN 0'").err, "terminal");
    const char *left =
        test_run("sh -c 'exec ketama rollout --yes --deploy \"kill $$; sleep 600\"'; "
                 "test ! -e .ketama.conf.lock || echo litter >&2")
            .err;
    assert_contains(left, "again to go on");
    assert_lacks(left, "litter");

    /* The pipe ends only when all that the command started has. */
    const char *said = test_expect(0, "ketama rollout --yes --wait 1s --deploy "
                                      "'sleep 600 & sleep 600' 2>&1 | cat")
                           .out;
    assert_contains(said, "did not end within --wait");
    test_expect(0, "sh -c 'echo $$ >pid; exec ketama rollout --yes --deploy "
                   "\"sleep 600 & kill -9 $$; sleep 600\"' 2>&1 | cat");
    ck_assert_str_eq(hosts_step_of("ketama.conf"), "1");
    test_expect(0, ROLL_OUT);
    hosts_require_end("new.conf");
}

static void nothing_else_writes_the_file_meanwhile(void)
{
    static const struct {
        int status;
        const char *command;
    } rivals[] = {{1, "rollout new.conf --yes"},
                  {1, "rollout --rollback --yes -c link.conf"},
                  {1, "handoff switch --force"},
                  {1, "handoff cancel"},
                  {2, "server add 127.0.0.1:1 --force"}};
    hosts_set_up(SEEN);
    test_expect(0, "ln -s ketama.conf link.conf && mkfifo gate");
    pid_t rollout = test_spawn("exec ketama rollout new.conf --yes --deploy '[ -e open ] || "
                               "{ touch held; cat gate; }; ./deploy \"$@\"' >log 2>&1");
    hosts_await("test -e held");
    for (size_t i = 0; i < KT_COUNT(rivals); i++)
        assert_contains(test_expect(rivals[i].status, "ketama %s", rivals[i].command).err,
                        test_format("is running, as process %d", (int)rollout));
    test_expect(0, "touch open && : >gate");
    ck_assert_int_eq(test_wait(rollout), 0);
    hosts_require_end("new.conf");
}

static void an_editor_that_takes_no_lock_loses_nothing(void)
{
    hosts_set_up(SEEN);
    const char *said =
        test_expect(1, "ketama rollout new.conf --yes --deploy 'echo \"# mine\" >>ketama.conf'")
            .err;
    assert_contains(said, "another program changed ketama.conf");
    assert_contains(test_read("ketama.conf").start, "# mine");
    assert_contains(test_expect(1, ROLL_OUT).err, "\"# mine\" was added");
}

/* Whoever changed the file may be moving keys the other way. */
static void a_migration_ends_when_the_file_is_no_longer_its_own(void)
{
    world stage = hosts_set_up(SEEN);
    pid_t rollout = test_spawn("exec " ROLL_OUT " new.conf --rate 2 >log 2>&1");
    scene_await(stage.fleet.servers[JOINER], "cas_hits", 1);
    test_expect(0, "cp old.conf ketama.conf");
    ck_assert_int_eq(test_wait(rollout), 1);
    assert_contains(test_read("log").start, "another program changed ketama.conf");
    ck_assert_uint_lt(test_stat(stage.fleet.servers[JOINER], "cas_hits"), KEYS / 10);
}

TEST(a_rollout_that_cannot_go_on_stops_at_a_safe_step_and_says_why)
{
    SIDE_BY_SIDE(a_host_that_is_stuck_at_step_0, a_host_that_is_stuck_at_step_1,
                 a_host_that_is_stuck_at_step_2_holds_up_the_way_back,
                 a_host_that_is_behind_and_then_falls_silent,
                 a_client_that_has_ended_holds_nothing_up, a_census_that_is_not_whole_is_no_consent,
                 a_client_that_owes_hints, hints_that_only_the_folder_has_are_delivered,
                 a_server_that_a_client_distrusts_is_swept_first,
                 a_deploy_command_that_fails_or_hangs, nothing_else_writes_the_file_meanwhile,
                 an_editor_that_takes_no_lock_loses_nothing,
                 a_migration_ends_when_the_file_is_no_longer_its_own);
}
