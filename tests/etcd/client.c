/* The calls of the etcd client, and what they do when members fail. */
#include "etcd/connection.h"
#include "etcd/rig.h"
#include "etcd/watch.h"
#include "support/mock.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

static void check_any_bytes_come_back(cli_etcd *etcd)
{
    uint64_t seed = 15;
    for (size_t length = 0; length < 40; length++) {
        char bytes[40];
        for (size_t i = 0; i < length; i++)
            bytes[i] = (char)(kt_random(&seed) % 4 == 0 ? 0 : kt_random(&seed));
        const char *key = test_format("\"\\\n\xff%.*s", (int)length, bytes);
        cli_etcd_result result;
        assert_ok(cli_etcd_put(etcd, key, (kt_span){bytes, length}, 0, &diag));
        assert_ok(cli_etcd_get(etcd, key, &result, &diag));
        ck_assert_uint_eq(result.count, 1);
        ck_assert_str_eq(result.items[0].key, key);
        ck_assert(kt_span_equal(result.items[0].value, (kt_span){bytes, length}));
        cli_etcd_result_clear(&result);
    }
}

static size_t count_under(cli_etcd *etcd, const char *prefix)
{
    cli_etcd_result result;
    assert_ok(cli_etcd_range(etcd, prefix, &result, &diag));
    size_t count = result.count;
    cli_etcd_result_clear(&result);
    return count;
}

static void check_prefixes(cli_etcd *etcd)
{
    static const char *const keys[] = {"a", "a/", "a/1", "a/\xff", "a/\xff\xff", "a0"};
    for (size_t i = 0; i < KT_COUNT(keys); i++)
        assert_ok(cli_etcd_put(etcd, keys[i], kt_span_of("x"), 0, &diag));
    ck_assert_uint_eq(count_under(etcd, "a/"), 4);
    ck_assert_uint_eq(count_under(etcd, "a/\xff"), 2);
    assert_ok(delete_key(etcd, "a/"));
    ck_assert_uint_eq(count_under(etcd, "a"), 5);
}

static void check_compares(cli_etcd *etcd)
{
    const cli_etcd_op put = {.verb = CLI_ETCD_PUT, .key = "once", .value = kt_span_of("first")};
    const cli_etcd_op get = {.verb = CLI_ETCD_GET, .key = "once"};
    const cli_etcd_txn create = {&(cli_etcd_compare){.key = "once"}, 1, &put, 1, &get, 1};
    cli_etcd_result first;
    cli_etcd_result second;
    assert_ok(cli_etcd_transact(etcd, &create, &first, &diag));
    assert_ok(cli_etcd_transact(etcd, &create, &second, &diag));
    ck_assert(first.succeeded && !second.succeeded && second.count == 1);
    ck_assert_int_eq(second.items[0].revision, first.revision);
    cli_etcd_result_clear(&first);
    cli_etcd_result_clear(&second);
}

static void check_leases(cli_etcd *etcd)
{
    cli_lease lease = 0;
    assert_ok(cli_etcd_grant(etcd, 60 * KT_SECOND, &lease, &diag));
    assert_ok(cli_etcd_put(etcd, "leased", kt_span_of("x"), lease, &diag));
    assert_ok(cli_etcd_keep_alive(etcd, lease, &diag));
    ck_assert_pstr_eq(value_of(etcd, "leased"), "x");
    assert_ok(cli_etcd_revoke(etcd, lease, &diag));
    ck_assert_pstr_eq(value_of(etcd, "leased"), NULL);
    assert_ok(cli_etcd_revoke(etcd, lease, &diag));
    assert_status(cli_etcd_keep_alive(etcd, lease, &diag), KETAMA_NOT_FOUND);
    assert_status(cli_etcd_put(etcd, "leased", kt_span_of("x"), lease, &diag), KETAMA_NOT_FOUND);
}

static void check_limits(cli_etcd *etcd)
{
    /* etcd refuses the first itself, and gRPC the second. */
    static const size_t sizes[] = {20000, 600000};
    for (size_t i = 0; i < KT_COUNT(sizes); i++) {
        kt_span value = {test_keep(calloc(1, sizes[i])), sizes[i]};
        assert_status(cli_etcd_put(etcd, "large", value, 0, &diag), KETAMA_TOO_LARGE);
        assert_contains(diag.message, "--max-request-bytes");
    }
    cli_etcd_op gets[129];
    for (size_t i = 0; i < KT_COUNT(gets); i++)
        gets[i] = (cli_etcd_op){.verb = CLI_ETCD_GET, .key = "a"};
    cli_etcd_result result;
    assert_status(cli_etcd_transact(etcd,
                                    &(cli_etcd_txn){.then = gets, .then_count = KT_COUNT(gets)},
                                    &result, &diag),
                  KETAMA_TOO_LARGE);
    assert_contains(diag.message, "--max-txn-ops");
}

TEST(keys_transactions_and_leases_work_as_etcd_defines_them)
{
    const test_etcd *cluster =
        test_start_etcd((test_etcd_options){.flags = "--max-request-bytes 10000"});
    /* Nothing listens there, so a request that took the proxy would fail. */
    const char *proxy = test_format("http://%s", test_reserve_server()->address);
    setenv("http_proxy", proxy, 1);
    setenv("ALL_PROXY", proxy, 1);
    unsetenv("no_proxy");
    unsetenv("NO_PROXY");
    cli_etcd *etcd = connect_with(cluster->flags);
    check_any_bytes_come_back(etcd);
    check_prefixes(etcd);
    check_compares(etcd);
    check_leases(etcd);
    check_limits(etcd);
    cli_etcd_close(etcd);
}

/* Each of these begins at a member of its own, and has the others to fall back on. */
static cli_etcd *connect_at(const test_etcd *cluster, size_t member)
{
    cli_etcd *etcd = connect_with(cluster->flags);
    etcd->endpoint = member;
    return etcd;
}

static void await_value(cli_etcd_watch *watch, const char *value)
{
    kt_time give_up = kt_now() + PATIENCE;
    for (bool found = false; !found;) {
        cli_etcd_result result;
        cli_etcd_watch_next(watch, give_up, &result, &diag);
        found = result.count > 0 && kt_span_is(result.items[result.count - 1].value, value);
        cli_etcd_result_clear(&result);
        require(kt_now() < give_up, "the watch never saw %s", value);
    }
}

TEST(calls_and_watches_outlive_any_one_member)
{
    test_etcd *cluster = test_start_etcd((test_etcd_options){.members = 3});
    size_t leader = test_etcd_leader(cluster);
    size_t follower = (leader + 1) % 3;
    cli_etcd *writer = connect_at(cluster, leader);
    cli_etcd *reader = connect_at(cluster, follower);
    cli_etcd_set_timeout(reader, KT_SECOND);
    cli_etcd_watch *watch = cli_etcd_watch_open(
        reader, &(cli_watch_options){.key = "k", .check_interval = 100 * KT_MILLISECOND});
    assert_ok(cli_etcd_put(writer, "k", kt_span_of("whole"), 0, &diag));
    await_value(watch, "whole");

    test_freeze_server(cluster->members[follower]);
    assert_ok(cli_etcd_put(writer, "k", kt_span_of("one is frozen"), 0, &diag));
    await_value(watch, "one is frozen");
    test_thaw_server(cluster->members[follower]);

    writer->endpoint = test_etcd_kill_leader(cluster);
    cli_etcd_set_timeout(writer, 12 * KT_SECOND);
    assert_ok(cli_etcd_put(writer, "k", kt_span_of("after an election"), 0, &diag));
    await_value(watch, "after an election");
    cli_etcd_watch_close(watch);

    /* The last member is cut off from its cluster, and its watch must say so unasked. */
    watch = cli_etcd_watch_open(writer,
                                &(cli_watch_options){.key = "k", .check_interval = 100 * PATIENCE});
    await_value(watch, "after an election");
    cli_etcd_result result;
    cli_etcd_watch_next(watch, kt_now() + 50 * KT_MILLISECOND, &result, &diag);
    for (size_t i = 1; i < cluster->count; i++)
        test_kill_server(cluster->members[(writer->endpoint + i) % cluster->count]);
    ck_assert_int_eq(cli_etcd_watch_next(watch, kt_now() + PATIENCE, &result, &diag),
                     CLI_WATCH_FAILED);
    assert_contains(diag.message, "no leader");
    cli_etcd_watch_close(watch);
    cli_etcd_close(reader);
    cli_etcd_close(writer);
}

TEST(a_stopped_connection_does_not_wait_for_a_silent_member)
{
    test_server *silent = test_start_server("");
    test_freeze_server(silent);
    cli_etcd *etcd =
        connect_with(test_format("--etcd http://%s --etcd-timeout 100ms", silent->address));
    assert_status(delete_key(etcd, "k"), KETAMA_UNAVAILABLE);
    assert_contains(diag.message, silent->address);

    int stop = eventfd(1, EFD_CLOEXEC);
    cli_etcd_stop_on(etcd, stop);
    cli_etcd_set_timeout(etcd, 3600 * KT_SECOND);
    assert_status(delete_key(etcd, "k"), KETAMA_UNAVAILABLE);
    ck_assert(!cli_etcd_pause(etcd, KT_NEVER));
    cli_etcd_close(etcd);
    close(stop);
}

/* What other releases of etcd answer, and what is no etcd at all. */
static const struct {
    const char *head, *body;
    ketama_status status;
    const char *message;
} replies[] = {
    {"307 Moved\r\nLocation: /elsewhere", "", KETAMA_PROTOCOL_ERROR,
     "does not answer as etcd does"},
    {"404 Not Found", "404 page not found", KETAMA_PROTOCOL_ERROR, "gRPC gateway"},
    {"200 OK", "<html>", KETAMA_PROTOCOL_ERROR, "does not answer as etcd does"},
    {"200 OK", "{}", KETAMA_PROTOCOL_ERROR, "does not answer as etcd does"},
    {"200 OK", "{\"header\":{},\"responses\":[{\"response_range\":{\"kvs\":[{\"key\":\"!\"}]}}]}",
     KETAMA_PROTOCOL_ERROR, "cannot be read"},
    {"502 Bad Gateway", "<html>", KETAMA_UNAVAILABLE, "HTTP status 502"},
    {"403 Forbidden", "{\"code\":7,\"message\":\"etcdserver: permission denied\"}", KETAMA_DENIED,
     "under /ketama/"},
    {"200 OK", "{\"error\":{\"code\":14,\"message\":\"etcdserver: no leader\"}}",
     KETAMA_UNAVAILABLE, "no leader"},
    {"400 Bad Request", "{\"code\":9,\"message\":\"etcdserver: rpc not supported for learner\"}",
     KETAMA_UNAVAILABLE, "learner"},
    {"429 Too Many Requests",
     "{\"code\":8,\"message\":\"etcdserver: mvcc: database space exceeded\"}", KETAMA_SERVER_ERROR,
     "defragment"},
};

static size_t reply_row;

static bool give_reply(int connection, const char *line)
{
    if (line[0] == '\0')
        dprintf(connection, "HTTP/1.1 %s\r\nConnection: close\r\nContent-Length: %zu\r\n\r\n%s",
                replies[reply_row].head, strlen(replies[reply_row].body), replies[reply_row].body);
    return true;
}

TEST_EACH(an_odd_reply_is_explained_and_never_followed, KT_COUNT(replies))
{
    reply_row = row;
    cli_etcd *etcd =
        connect_with(test_format("--etcd http://%s", test_start_mock(give_reply)->address));
    cli_etcd_set_timeout(etcd, KT_SECOND);
    assert_status(delete_key(etcd, "k"), replies[row].status);
    assert_contains(diag.message, replies[row].message);
    ck_assert_uint_eq(test_mock_count("POST /elsewhere"), 0);
    cli_etcd_close(etcd);
}

#define SLOW_BODY "{\"header\":{}}"

/* It takes over a quarter of the timeout in all, and far less for each byte. */
static bool drip_reply(int connection, const char *line)
{
    if (line[0] != '\0')
        return true;
    dprintf(connection, "HTTP/1.1 200 OK\r\nContent-Length: %zu\r\n\r\n", strlen(SLOW_BODY));
    for (const char *at = SLOW_BODY; *at != '\0'; at++) {
        kt_sleep(100 * KT_MILLISECOND);
        dprintf(connection, "%c", *at);
    }
    return true;
}

TEST(a_member_is_not_given_up_while_its_reply_keeps_coming)
{
    cli_etcd *etcd = connect_with(
        test_format("--etcd http://%s --etcd-timeout 5s", test_start_mock(drip_reply)->address));
    assert_ok(delete_key(etcd, "k"));
    cli_etcd_close(etcd);
}
