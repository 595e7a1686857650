/* `server sync --watch`, on real servers. */
#include "sources.h"

#include "support/clients.h"
#include "support/command.h"
#include "support/etcd.h"
#include "support/files.h"
#include "support/mock.h"
#include "support/pools.h"
#include "support/relay.h"

#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#define PATIENCE (40 * KT_SECOND)
#define SERVICE "_memcache._tcp.cache.invalid"
/* A rollout that cannot see the clients waits for both of these at each step. */
#define DIRECTIVES "#: reload-interval = 10ms\n#: timeout = 100ms\n"
#define QUICKLY "--interval 20ms --settle 0s"

enum { KEYS = 200 };

static const char *log_text(void)
{
    return test_read("watch.log").start;
}

static size_t log_count(const char *text)
{
    size_t count = 0;
    for (const char *at = log_text(); (at = strstr(at, text)) != NULL; at++)
        count++;
    return count;
}

static const char *log_end(void)
{
    const char *log = log_text();
    return log + strlen(log) - KT_MIN(strlen(log), 3000);
}

#define await(condition)                                                                          \
    test_poll(condition, PATIENCE, 10 * KT_MILLISECOND, "waited in vain for %s:\n%s", #condition, \
              log_end())

static pid_t start_watch(const char *options)
{
    test_write("watch.log", "");
    pid_t watch = test_spawn(
        test_format("exec ketama server sync --watch %s >watch.out 2>>watch.log", options));
    await(log_count("info: keeping ") == 1);
    return watch;
}

static void stop_watch(pid_t watch)
{
    kill(watch, SIGTERM);
    require(test_wait(watch) == 0, "the watch did not stop cleanly:\n%s", log_end());
    ck_assert_str_eq(test_read("watch.out").start, "");
    test_expect(1, "grep -Ev '^[-0-9]{10}T[:.0-9]{12}Z (info|warning|error): ' watch.log");
}

/* A line for each of the first `count`. */
static const char *lines_of(test_server *const *servers, size_t count)
{
    const char *lines = "";
    for (size_t i = 0; i < count; i++)
        lines = test_format("%s%s\n", lines, servers[i]->address);
    return lines;
}

static const char *records_of(test_server *const *servers, size_t count)
{
    const char *lines = test_format(TEST_ZONE "host-record=pod.invalid,%s\n", servers[0]->host);
    for (size_t i = 0; i < count; i++)
        lines = test_format("%ssrv-host=" SERVICE ",pod.invalid,%u,0,%zu\n", lines,
                            servers[i]->port, 100 / count);
    return lines;
}

static const char *nodes_of(test_server *const *servers, size_t count)
{
    const char *nodes = "";
    for (size_t i = 0; i < count; i++)
        nodes = test_format("%sn%zu.invalid|%s|%u ", nodes, i, servers[i]->host, servers[i]->port);
    return nodes;
}

/* The file must list just these, in no handoff. */
static void assert_lists(test_server *const *servers, size_t count)
{
    ck_assert_str_eq(test_expect(0, "grep -v '^#' ketama.conf").out, lines_of(servers, count));
    assert_lacks(test_pool_file(), "handoff");
}

/* It has the file as it is now, but the patience that a loaded machine calls for. */
static ketama_client *open_client(void)
{
    test_expect(0, "sed 's/timeout = .*/timeout = 20s/' ketama.conf >client.conf");
    return test_open_file("client.conf", NULL);
}

static void set_all(const char *value)
{
    ketama_client *client = open_client();
    for (size_t i = 0; i < KEYS; i++)
        assert_status(test_set(client, test_key_at(i).text, value), KETAMA_OK);
}

/* How many keys have `value`. All others must miss. */
static size_t count_hits(const char *value)
{
    ketama_client *client = open_client();
    size_t hits = 0;
    for (size_t i = 0; i < KEYS; i++) {
        const char *found = test_get(client, test_key_at(i).text);
        require(strcmp(found, value) == 0 || strcmp(found, TEST_MISS) == 0, "key %zu reads %s", i,
                found);
        hits += strcmp(found, value) == 0;
    }
    return hits;
}

static size_t count_held(const test_server *server, const char *value)
{
    size_t count = 0;
    for (size_t i = 0; i < KEYS; i++) {
        const char *found = test_peek(server, test_key_at(i).text);
        count += found != NULL && strcmp(found, value) == 0;
    }
    return count;
}

TEST(a_server_that_dies_leaves_and_brings_no_stale_value_when_it_returns)
{
    test_fleet fleet = test_start_fleet(3);
    const test_server *third = fleet.servers[2];
    test_relay *relay = test_start_relay(third);
    fleet.servers[2] = relay->front;
    test_write("ketama.conf", test_format(DIRECTIVES "%s", lines_of(fleet.servers, 3)));
    set_all("old");
    test_server *dns = test_start_dns(records_of(fleet.servers, 3));
    pid_t watch =
        start_watch(test_format("--dns " SERVICE " --by-ip --resolver %s " QUICKLY, dns->address));

    /* To the pool it is dead, but it keeps its memory. */
    test_relay_refuse(relay);
    test_relay_reset(relay);
    test_restart_dns(dns, records_of(fleet.servers, 2));
    await(log_count("now matches") == 1);
    assert_lists(fleet.servers, 2);
    size_t lost = count_held(third, "old");
    ck_assert_uint_gt(lost, KEYS / 10);
    ck_assert_uint_eq(count_hits("old"), KEYS - lost);

    /* A deleted key has no new value that a migration would put over the old one. */
    set_all("new");
    ketama_client *client = open_client();
    for (size_t i = 0; i < KEYS; i += 2)
        assert_status(test_delete(client, test_key_at(i).text), KETAMA_OK);
    test_relay_mend(relay);
    test_restart_dns(dns, records_of(fleet.servers, 3));
    await(log_count("now matches") == 2);
    assert_lists(fleet.servers, 3);
    ck_assert_uint_eq(count_hits("new"), KEYS / 2);
    ck_assert_uint_eq(count_held(third, "old"), 0);
    ck_assert_uint_gt(count_held(third, "new"), 0);
    stop_watch(watch);
    ck_assert_str_eq(test_expect(0, "ls -A | grep ketama | LC_ALL=C sort").out,
                     ".ketama.conf.rollout\nketama.conf\n");
}

/* Each poll is one request. */
static void await_polls(size_t count)
{
    size_t goal = test_mock_count("config") + count;
    await(test_mock_count("config") >= goal);
}

static void await_one_line(const char *text)
{
    await(log_count(text) > 0);
    await_polls(4);
    require(log_count(text) == 1, "\"%s\" is logged again:\n%s", text, log_end());
}

TEST(each_trouble_is_logged_once_and_changes_nothing)
{
    test_fleet fleet = test_start_fleet(3);
    test_server *endpoint = test_start_endpoint();
    const char *file = test_format(DIRECTIVES "#: replicas = 3\n%s", lines_of(fleet.servers, 3));
    test_write("ketama.conf", file);
    test_set_cluster(5, nodes_of(fleet.servers, 3));
    pid_t watch = start_watch(test_format("--elasticache %s " QUICKLY, endpoint->address));
    await_one_line("lists 3 servers");

    test_set_cluster(4, nodes_of(fleet.servers, 2));
    await_one_line("config version 4, because version 5 was seen earlier");
    test_replace("reply", "SERVER_ERROR busy\r\n");
    await_one_line("SERVER_ERROR busy");
    ck_assert_uint_eq(log_count("The watch keeps the current servers"), 2);
    test_set_cluster(6, "");
    await_one_line("lists no servers");
    ck_assert_uint_eq(log_count("lookups work again"), 1);
    test_set_cluster(7, nodes_of(fleet.servers, 1));
    await_one_line("more than half");
    test_set_cluster(8, nodes_of(fleet.servers, 2));
    await_one_line("the result would be invalid");
    ck_assert_str_eq(test_pool_file(), file);

    /* An edit first breaks the file, and then lets the answer through. */
    test_replace("ketama.conf", "#: replicas = many\n");
    await(log_count("ketama.conf:1: ") == 1);
    test_replace("ketama.conf",
                 test_format("# Mine.\n" DIRECTIVES "%s", lines_of(fleet.servers, 3)));
    await_one_line("now matches");
    ck_assert_uint_eq(log_count("ketama.conf:1: "), 1);
    assert_lists(fleet.servers, 2);
    assert_contains(test_pool_file(), "# Mine.\n");
    stop_watch(watch);
}

TEST(an_answer_must_hold_still_and_polls_keep_no_descriptor)
{
    test_fleet fleet = test_start_fleet(3);
    test_server *endpoint = test_start_endpoint();
    test_write("ketama.conf", test_format(DIRECTIVES "%s", lines_of(fleet.servers, 2)));
    test_set_cluster(1, nodes_of(fleet.servers, 3));
    pid_t watch =
        start_watch(test_format("--elasticache %s --interval 10ms --settle 1h", endpoint->address));
    await_polls(10);
    long descriptors = strtol(test_expect(0, "ls /proc/%d/fd | wc -l", watch).out, NULL, 10);
    await_polls(30);
    ck_assert_int_le(strtol(test_expect(0, "ls /proc/%d/fd | wc -l", watch).out, NULL, 10),
                     descriptors + 2);
    stop_watch(watch);
    assert_lists(fleet.servers, 2);

    watch = start_watch(
        test_format("--elasticache %s --interval 10ms --settle 500ms", endpoint->address));
    await(log_count("lists 3 servers") == 1);
    kt_time changed = kt_now();
    test_set_cluster(2, nodes_of(fleet.servers, 1));
    await(log_count(" removes ") > 0);
    ck_assert_int_ge(kt_now() - changed, 500 * KT_MILLISECOND);
    stop_watch(watch);
}

TEST(it_waits_for_an_operators_handoff_and_backs_off_from_a_failed_rollout)
{
    test_fleet fleet = test_start_fleet(3);
    test_write("real.conf", test_format(DIRECTIVES "%s", lines_of(fleet.servers, 2)));
    test_expect(0, "ln -s real.conf ketama.conf && ketama handoff draft new.conf dialect=dalli && "
                   "ketama handoff start new.conf");
    const char *started = test_pool_file();
    test_kill_server(fleet.servers[2]);
    test_write("list", lines_of(fleet.servers, 3));
    pid_t watch = start_watch("list " QUICKLY);
    await(log_count("a handoff that this watch did not start") == 1);
    ck_assert_str_eq(test_pool_file(), started);

    test_expect(0, "ketama handoff cancel");
    set_all("kept");
    await(log_count("trying again in 0.08s") == 1);
    ck_assert_uint_eq(log_count("trying again in 0.02s"), 1);
    assert_lists(fleet.servers, 2);

    test_restart_server(fleet.servers[2]);
    await(log_count("now matches") == 1);
    assert_lists(fleet.servers, 3);
    ck_assert_uint_eq(count_hits("kept"), KEYS);
    test_expect(0, "test -L ketama.conf");
    stop_watch(watch);
}

/* While "stuck" exists, it hangs at the step that has the directive named there. */
#define DEPLOY                                                                             \
    "--deploy 'if test -e stuck && grep -q $(cat stuck) ketama.conf; then echo $$ >hung; " \
    "exec sleep 60; fi; :' "

static pid_t hang_at(const char *directive)
{
    test_write("stuck", directive);
    pid_t watch = start_watch("list " DEPLOY QUICKLY);
    await(access("hung", F_OK) == 0 && test_read("hung").length > 0);
    return watch;
}

static const struct {
    const char *directive;
    bool joiner_dies;
} interruptions[] = {{"handoff-to", false}, {"handoff-from", false}, {"handoff-from", true}};

TEST_EACH(a_rollout_that_was_stopped_comes_to_an_end_after_a_restart, KT_COUNT(interruptions))
{
    test_fleet fleet = test_start_fleet(3);
    test_write("ketama.conf", test_format(DIRECTIVES "%s", lines_of(fleet.servers, 2)));
    set_all("kept");
    test_write("list", lines_of(fleet.servers, 3));
    pid_t watch = hang_at(interruptions[row].directive);
    assert_contains(test_expect(2, "ketama server sync list --watch").err, "is already running");
    stop_watch(watch);
    assert_contains(log_text(), "start the watch again to resume it");
    test_expect(1, "ls -A | grep -e synced -e conf.lock");
    assert_contains(test_pool_file(), interruptions[row].directive);
    await(test_run("grep -q '^State:.*[RS] ' /proc/$(cat hung)/status").status != 0);

    size_t count = interruptions[row].joiner_dies ? 2 : 3;
    if (interruptions[row].joiner_dies)
        test_kill_server(fleet.servers[2]);
    test_write("list", lines_of(fleet.servers, count));
    unlink("stuck");
    watch = start_watch("list " DEPLOY QUICKLY);
    await(log_count("now matches") == 1);
    assert_lists(fleet.servers, count);
    ck_assert_uint_eq(count_hits("kept"), KEYS);
    stop_watch(watch);
}

TEST(a_rollout_that_never_took_a_step_is_dropped_if_no_longer_wanted)
{
    test_fleet fleet = test_start_fleet(3);
    const char *file = test_format(DIRECTIVES "%s", lines_of(fleet.servers, 2));
    test_write("ketama.conf", file);
    test_write("list", lines_of(fleet.servers, 3));
    test_freeze_server(fleet.servers[2]);
    pid_t watch = start_watch("list " QUICKLY);
    await(access(".ketama.conf.rollout", F_OK) == 0);
    stop_watch(watch);

    test_thaw_server(fleet.servers[2]);
    test_write("list", lines_of(fleet.servers, 2));
    watch = start_watch("list " QUICKLY);
    await(test_run("grep -q '\"finished\": *true' .ketama.conf.rollout").status == 0);
    stop_watch(watch);
    assert_lacks(log_text(), "Step 1");
    ck_assert_str_eq(test_pool_file(), file);
}

TEST(a_watch_rolls_out_through_etcd_to_servers_with_tls)
{
    test_use_tls();
    test_fleet fleet = test_start_fleet(3);
    test_etcd *etcd = test_start_etcd((test_etcd_options){.tls = true, .auth = true});
    test_write("ketama.conf",
               test_format(DIRECTIVES "%s%s", test_tls_directives(), lines_of(fleet.servers, 2)));
    set_all("kept");
    test_expect(0, "ketama publish %s --pool web", etcd->flags);
    test_write("list", lines_of(fleet.servers, 3));
    pid_t watch = start_watch(test_format("list %s --pool web " QUICKLY, etcd->flags));
    await(log_count("now matches") == 1);
    stop_watch(watch);
    assert_lists(fleet.servers, 3);
    assert_contains(test_etcdctl(etcd, "get --prefix /ketama/").out, fleet.servers[2]->address);
    ck_assert_uint_eq(count_hits("kept"), KEYS);
}

static const struct {
    const char *options, *message;
} misuses[] = {
    {"--watch", "cannot reread standard input"},
    {"list --watch --dry-run", "--dry-run does not work with --watch"},
    {"list --watch --interval 0s", "at least 10ms"},
    {"list --watch --settle soon", "takes a duration"},
    {"list --watch --wait soon", "takes a duration"},
    {"list --watch -c absent.conf", "absent.conf"},
    {"list --settle 1s", "--settle works only with --watch"},
    {"list --deploy true", "--deploy works only with --watch"},
};

TEST_EACH(a_watch_that_could_not_work_does_not_start, KT_COUNT(misuses))
{
    test_write("ketama.conf", "127.0.0.1:1\n");
    test_write("list", "127.0.0.1:1\n");
    assert_contains(test_expect(2, "ketama server sync %s", misuses[row].options).err,
                    misuses[row].message);
}
