/* Servers that are dead when a rollout begins, die during it, or come back after it. */
#include "hosts.h"

/* The keys that the old pool does not have on that server. */
static size_t keys_elsewhere(const world *stage, size_t server)
{
    ketama_pool *pool = test_pool(test_read("old.conf").start);
    size_t count = 0;
    for (size_t i = 0; i < KEYS; i++)
        count += strcmp(test_owner(pool, test_key_at(i).text),
                        stage->fleet.servers[server]->address) != 0;
    return count;
}

static size_t hits_at_the_end(const char *path)
{
    hosts_history();
    ck_assert_str_eq(test_read("ketama.conf").start, test_read(path).start);
    return hosts_hits();
}

static void require_given_up(const json_t *report, const test_server *server)
{
    ck_assert(json_equal(json_object_get(report, "given_up"),
                         test_json(test_format("[\"%s\"]", server->address))));
}

static void a_dead_server_leaves_as_a_live_one_joins(void)
{
    world stage = hosts_set_up(SEEN);
    hosts_start_proxies(&stage);
    hosts_draft(&stage, SEEN, 1, JOINER + 1);
    test_kill_server(stage.fleet.servers[0]);
    require_given_up(test_json(test_expect(0, ROLL_OUT " new.conf --json").out),
                     stage.fleet.servers[0]);
    ck_assert_uint_eq(hits_at_the_end("new.conf"), keys_elsewhere(&stage, 0));
}

/* No census is whole without them, and every client owes them hints. */
static void two_dead_replicas_leave(void)
{
    world stage = hosts_set_up(SEEN "#: replicas = 2\n");
    hosts_start_proxies(&stage);
    hosts_draft(&stage, SEEN "#: replicas = 2\n", 2, JOINER + 1);
    test_kill_server(stage.fleet.servers[0]);
    test_kill_server(stage.fleet.servers[1]);
    for (size_t i = 0; i < 20; i++)
        test_ask(stage.proxies[1], test_format("set owed:%zu 0 0 1\r\nx\r\n", i));
    test_expect(0, ROLL_OUT " new.conf");
    ck_assert_uint_gt(hits_at_the_end("new.conf"), 0);
}

/* The copies that failover has made are in use, on the servers that are to own them. */
static void failover_has_taken_over_from_the_dead_server(void)
{
    world stage = hosts_set_up(SEEN "#: failover = next\n#: failover-ttl = 1h\n");
    hosts_draft(&stage, SEEN "#: failover = next\n#: failover-ttl = 1h\n", 1, JOINER);
    test_kill_server(stage.fleet.servers[0]);
    hosts_fill();
    ck_assert_uint_eq(hosts_hits(), KEYS);
    test_expect(0, ROLL_OUT " new.conf");
    hosts_require_end("new.conf");
}

static void a_server_that_is_leaving_dies_in_the_migration(void)
{
    world stage = hosts_set_up(SEEN);
    hosts_draft(&stage, SEEN, 1, JOINER + 1);
    pid_t rollout = test_spawn("exec " ROLL_OUT " new.conf --rate 150 --json >report 2>log");
    scene_await(stage.fleet.servers[0], "delete_hits", 1);
    test_kill_server(stage.fleet.servers[0]);
    require(test_wait(rollout) == 0, "%s", test_read("log").start);
    require_given_up(test_json(test_read("report").start), stage.fleet.servers[0]);
    ck_assert_uint_ge(hits_at_the_end("new.conf"), keys_elsewhere(&stage, 0));
}

static void the_server_that_is_joining_dies(void)
{
    world stage = hosts_set_up(SEEN);
    hosts_stop_after(2);
    test_kill_server(stage.fleet.servers[JOINER]);
    assert_contains(test_expect(3, ROLL_OUT).err, "--rollback");
    test_expect(0, ROLL_OUT " --rollback");
    hosts_require_end("old.conf");

    assert_contains(
        test_expect(3, ROLL_OUT " new.conf --give-up %s", stage.fleet.servers[JOINER]->address).err,
        "has not begun");
}

static void a_server_that_stays_dies(void)
{
    world stage = hosts_set_up(SEEN);
    hosts_stop_after(2);
    test_kill_server(stage.fleet.servers[1]);
    assert_contains(test_expect(3, ROLL_OUT).err, "--give-up ADDRESS");
    assert_contains(test_expect(0, "ketama handoff status").out, "A rollout has not finished");
    assert_contains(test_expect(0, ROLL_OUT " --give-up %s", stage.fleet.servers[1]->address).err,
                    "is still in the pool");
    assert_lacks(test_expect(0, "ketama handoff status").out, "A rollout has not finished");
    test_restart_server(stage.fleet.servers[1]);
    ck_assert_uint_eq(hits_at_the_end("new.conf"), keys_elsewhere(&stage, 1));
}

/* It was only out of reach, and has old values that were read a moment ago. So was a key of
 * another application's. */
static void a_server_that_left_unswept_comes_back(void)
{
    world stage = hosts_set_up(SEEN);
    test_server *server = stage.fleet.servers[0];
    hosts_draft(&stage, SEEN, 1, JOINER);
    test_kill_server(server);
    test_expect(0, ROLL_OUT " new.conf");
    test_restart_server(server);
    size_t own = KEYS - keys_elsewhere(&stage, 0);
    ketama_pool *old = test_pool(test_read("old.conf").start);
    const char *foreign = NULL;
    for (size_t i = 0; i < KEYS; i++) {
        test_key key = test_key_at(i);
        const char *theirs = test_format("their:%zu", i);
        if (strcmp(test_owner(old, key.text), server->address) == 0)
            test_ask(server,
                     test_format("set %s 0 0 5\r\nstale\r\nget %s\r\n", key.text, key.text));
        if (strcmp(test_owner(old, theirs), server->address) != 0)
            foreign = theirs;
    }
    test_ask(server, test_format("set %s 0 0 1\r\nx\r\nget %s\r\n", foreign, foreign));

    assert_contains(test_expect(1, ROLL_OUT " old.conf").err, "1 misplaced key is in use");
    assert_contains(test_expect(0, ROLL_OUT " old.conf --skip their:").out,
                    test_format("Swept away %zu keys", own));
    ck_assert_str_eq(test_peek(server, foreign), "x");
    ck_assert_uint_eq(hits_at_the_end("old.conf"), keys_elsewhere(&stage, 0));
    assert_contains(test_read(".ketama.conf.rollout").start, "\"unswept\": \"\"");
}

TEST(a_rollout_goes_on_without_a_dead_server_and_loses_only_its_keys)
{
    SIDE_BY_SIDE(a_dead_server_leaves_as_a_live_one_joins, two_dead_replicas_leave,
                 failover_has_taken_over_from_the_dead_server,
                 a_server_that_is_leaving_dies_in_the_migration, the_server_that_is_joining_dies,
                 a_server_that_stays_dies, a_server_that_left_unswept_comes_back);
}
