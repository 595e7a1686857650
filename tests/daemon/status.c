/* `ketama status --proxy`. */
#include "daemon/rig.h"

#include "cli/reports.h"
#include "support/mock.h"

#include <stdio.h>

TEST(it_shows_the_proxys_file_and_counters_with_no_file_of_its_own)
{
    test_rig rig = start_rig(2, UNWATCHED, "--listen ./p.sock");
    const char *fingerprint = pool_fingerprint();
    const test_server *used = rig.fleet.servers[1];
    assert_serves(rig.client, key_on(used, 0));
    assert_reply(rig.client, test_format("get %s\r\n", key_on(used, 1)), "END\r\n");
    ck_assert(unlink("pool.conf") == 0);

    json_t *view = test_report(0, "ketama status --proxy ./p.sock --json");
    ck_assert_str_eq(test_text_in(view, "fingerprint"), fingerprint);
    assert_contains(test_text_in(view, "file"), "/pool.conf");
    ck_assert(test_json_number(view, "up") == 2 && test_json_number(view, "down") == 0);
    ck_assert(json_is_null(json_object_get(view, "reload_error")));
    const json_t *server = test_element(view, "servers", 1);
    ck_assert_str_eq(test_text_in(server, "address"), used->address);
    ck_assert(json_is_true(json_object_get(server, "up")));
    ck_assert(test_json_number(server, "calls") == 3 && test_json_number(server, "hits") == 1 &&
              test_json_number(server, "misses") == 1);
    ck_assert_double_gt(test_json_number(server, "latency_ms"), 0);

    reload_and_await(rig.proxy, "reload failed");
    test_outcome shown = test_expect(0, "ketama status --proxy %s", rig.proxy->address);
    assert_contains(shown.out, fingerprint);
    assert_contains(shown.out, "0 done, 1 failed");
    assert_contains(shown.out, "50.00%");
    assert_contains(shown.err, "warning: the proxy's last reload failed, so it still uses the "
                               "previous pool: cannot open ");
}

TEST(it_shows_a_down_server_and_its_hints_as_the_proxy_sees_them)
{
    test_rig rig = start_rig(2, "#: replicas = 2\n" LAZY, "");
    test_kill_server(rig.fleet.servers[0]);
    assert_serves(rig.client, "one");
    assert_serves(rig.client, "two");
    test_restart_server(rig.fleet.servers[0]);
    test_expect(0, "ketama status -c pool.conf");

    json_t *view = test_report(3, "ketama status --proxy %s --json", rig.proxy->address);
    const json_t *server = test_element(view, "servers", 0);
    ck_assert(json_is_false(json_object_get(server, "up")));
    ck_assert_double_eq(test_json_number(server, "hints"), 2);
    ck_assert_double_gt(test_json_number(server, "errors"), 0);
    test_outcome shown = test_expect(3, "ketama status --proxy %s", rig.proxy->address);
    assert_contains(shown.out, test_format("%s  down", rig.fleet.servers[0]->address));
    ck_assert_str_eq(shown.err, "ketama: 1 of 2 servers is down\n");
}

static const char *failure_at(const test_server *server)
{
    test_outcome outcome = test_expect(3, "ketama status --proxy %s --json", server->address);
    ck_assert_str_eq(outcome.out, "");
    assert_contains(outcome.err, server->address);
    return outcome.err;
}

TEST(what_is_not_a_proxy_is_told_apart)
{
    assert_contains(failure_at(test_reserve_server()), "cannot connect: Connection refused");
    assert_contains(test_expect(3, "ketama status --proxy ./absent").err, "No such file");
    const test_server *memcached = test_start_server("");
    assert_contains(failure_at(memcached), "it is not a ketama proxy");
    test_freeze_server(memcached);
    assert_contains(failure_at(memcached), "no answer in 3 seconds");

    assert_contains(test_expect(2, "ketama status --proxy nine").err, "bad address \"nine\"");
    assert_contains(test_expect(2, "ketama status --proxy ./absent -c pool.conf").err,
                    "leave out -c");
}

#define HEAD                                                                   \
    "STAT fingerprint 0\r\nSTAT file f\r\nSTAT version 1\r\nSTAT uptime 1\r\n" \
    "STAT curr_connections 1\r\nSTAT reloads 0\r\nSTAT failed_reloads 0\r\n"   \
    "STAT fallback_hits 0\r\nSTAT keys_moved 0\r\n"

static const char *const bad_replies[][2] = {
    {HEAD, "it hung up"},
    {"END\r\n", "has no \"fingerprint\""},
    {HEAD "STAT servers -1\r\nEND\r\n", "has a bad \"servers\""},
    {HEAD "STAT servers 9000000000000\r\nEND\r\n", "has no \"0:address\""},
    {"\033[2Jhello\r\n", "it answered \"?[2Jhello\""},
};

static const char *scripted_reply;

static bool say_and_hang_up(int connection, const char *line)
{
    (void)line;
    dprintf(connection, "%s", scripted_reply);
    return false;
}

TEST_EACH(a_broken_reply_is_an_error, KT_COUNT(bad_replies))
{
    scripted_reply = bad_replies[row][0];
    assert_contains(failure_at(test_start_mock(say_and_hang_up)), bad_replies[row][1]);
}
