#include "cli/reports.h"
#include "support/clients.h"
#include "support/files.h"
#include "support/mock.h"
#include "support/pools.h"

#include <stdio.h>
#include <stdlib.h>

#define PATIENT "#: timeout = 10s\n"

static void fill(ketama_client *client, size_t count)
{
    for (size_t i = 0; i < count; i++)
        require(test_set(client, test_key_at(kt_mix(i) >> 8).text, "v") == KETAMA_OK, "no set");
}

static double figure(const json_t *report, size_t server, const char *name)
{
    return test_json_number(test_element(report, "servers", server), name);
}

TEST(each_figure_is_the_servers_own_and_asking_changes_none)
{
    test_fleet fleet = test_start_fleet(3);
    ketama_client *client = test_open_client(PATIENT, test_server_lines(&fleet, 0, 3, 0));
    fill(client, 300);
    test_ask(fleet.servers[0], "set x 0 0 1\r\nv\r\nget x x x y\r\n");
    test_expect(0, "ketama status -c pool.conf");

    json_t *report = test_report(0, "ketama status -c pool.conf --json");
    for (size_t i = 0; i < 3; i++) {
        double items = (double)test_stat(fleet.servers[i], "curr_items");
        ck_assert_double_eq(figure(report, i, "items"), items);
        ck_assert_double_eq(figure(report, i, "bytes"),
                            (double)test_stat(fleet.servers[i], "bytes"));
        ck_assert_double_eq_tol(figure(report, i, "item_share"), items / 301, 1e-9);
        ck_assert_double_eq_tol(figure(report, i, "expected_share"), items / 301, 0.1);
    }
    ck_assert_double_eq(figure(report, 0, "hit_rate"), 0.75);
    ck_assert(json_is_null(json_object_get(test_element(report, "servers", 1), "hit_rate")));
    assert_contains(test_ask(fleet.servers[0], "version\r\n"),
                    test_text_in(test_element(report, "servers", 0), "version"));
    assert_contains(test_expect(0, "ketama status -c pool.conf").out, "75.00%");
}

/* Three hits and a miss. */
static const char *const touches[] = {
    "gat 99 x x x y\r\n",
    "gats 99 x x x y\r\n",
    "mg x v T99\r\nmg x v T99\r\nmg x v T99\r\nmg y v T99\r\n",
    "touch x 99\r\ntouch x 99\r\ntouch x 99\r\ntouch y 99\r\n",
};

TEST_EACH(the_hit_rate_counts_get_and_touch, KT_COUNT(touches))
{
    test_server *server = test_start_server("");
    test_write("ketama.conf", test_format(PATIENT "%s\n", server->address));
    test_ask(server, test_format("set x 0 0 1\r\nv\r\nget y\r\n%s", touches[row]));
    json_t *report = test_report(0, "ketama status --json");
    ck_assert_double_eq_tol(figure(report, 0, "hit_rate"), 0.6, 1e-9);
    ck_assert_double_eq(figure(report, 0, "hits"), 3);
    ck_assert_double_eq(figure(report, 0, "misses"), 2);
    ck_assert_double_eq(figure(report, 0, "touch_hits"), 3);
    assert_contains(test_expect(0, "ketama status").out, "60.00%");
}

TEST(down_servers_are_given_a_reason_and_are_all_awaited_at_once)
{
    test_fleet fleet = test_start_fleet(6);
    fill(test_open_client(PATIENT, test_server_lines(&fleet, 0, 6, 0)), 60);
    test_write("ketama.conf",
               test_format("#: timeout = 1s\n%s", test_server_lines(&fleet, 0, 6, 0)));
    test_kill_server(fleet.servers[0]);
    for (size_t i = 1; i < 5; i++)
        test_freeze_server(fleet.servers[i]);

    kt_time started = kt_now();
    test_outcome result = test_expect(3, "ketama status --json");
    ck_assert_int_lt(kt_now() - started, 4 * KT_SECOND);
    assert_contains(result.err, "5 of 6 servers are down");
    json_t *report = test_json(result.out);
    assert_contains(test_text_in(test_element(report, "servers", 0), "error"), "refused");
    assert_contains(test_text_in(test_element(report, "servers", 4), "error"), "timed out");
    ck_assert_double_eq_tol(figure(report, 5, "item_share"), figure(report, 5, "expected_share"),
                            1e-9);
}

TEST(a_pool_of_more_servers_than_threads_is_asked_in_full)
{
    test_expect(0, "seq -f \"$PWD/absent-%%g\" 600 >ketama.conf && echo %s >>ketama.conf",
                test_start_server("")->address);
    json_t *report = test_report(3, "ketama status --json");
    ck_assert_double_eq(test_json_number(report, "down"), 600);
    ck_assert_double_eq(figure(report, 600, "items"), 0);
}

static bool answer_slowly(int connection, const char *line)
{
    (void)line;
    kt_sleep(300 * KT_MILLISECOND);
    return dprintf(connection, "STAT version \033[2Jproxy\r\nEND\r\n") > 0;
}

TEST(a_slow_and_terse_server_colours_only_its_own_row)
{
    test_write("ketama.conf",
               test_format(PATIENT "%s\n%s\n", test_start_mock(answer_slowly)->address,
                           test_start_server("")->address));
    json_t *report = test_report(0, "ketama status --json");
    ck_assert_double_ge(figure(report, 0, "latency_ms"), 300);
    ck_assert_double_lt(figure(report, 1, "latency_ms"), 300);
    ck_assert(json_is_null(json_object_get(test_element(report, "servers", 0), "items")));
    assert_lacks(test_expect(0, "ketama status").out, "\033");
}

TEST(the_expected_share_allows_for_replicas_and_zones)
{
    test_fleet fleet = test_start_fleet(3);
    fill(test_open_client(PATIENT "#: replicas = 2\n", test_server_lines(&fleet, 0, 3, 2)), 50);
    json_t *report = test_report(0, "ketama status -c pool.conf --json");
    /* The second server is alone in its zone, so it has one of every key's two copies. */
    ck_assert_double_eq_tol(figure(report, 1, "expected_share"), 0.5, 1e-6);
    ck_assert_double_eq_tol(figure(report, 1, "item_share"), 0.5, 1e-6);
}

TEST(the_pools_of_routes_and_of_a_handoff_are_shown_and_each_server_counts_once)
{
    test_fleet fleet = test_start_fleet(4);
    test_write("old", test_format("#: route = u: users\n%s", test_server_lines(&fleet, 0, 2, 0)));
    test_write("users", test_server_lines(&fleet, 3, 4, 0));
    test_write("ketama.conf", test_format(PATIENT "#: handoff-from = old\n#: route = u: users\n%s",
                                          test_server_lines(&fleet, 1, 3, 0)));
    const char *text = test_expect(0, "ketama status").out;
    assert_contains(text, "old: handoff-from\n");
    assert_contains(text, "users: route u:\n");
    assert_contains(text, "shared");

    test_kill_server(fleet.servers[0]);
    json_t *report = test_report(3, "ketama status --json");
    ck_assert_double_eq(test_json_number(report, "up"), 3);
    ck_assert_uint_eq(json_array_size(json_object_get(report, "servers")), 4);
    ck_assert_str_eq(test_text_in(test_element(report, "pools", 1), "role"), "handoff-from");
}

TEST(status_and_probe_work_over_tls)
{
    test_server *server = test_reserve_server();
    test_expect(0,
                "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=c "
                "-addext subjectAltName=IP:%s -keyout key -out cert",
                server->host);
    server->options = "-Z -o ssl_chain_cert=cert,ssl_key=key";
    test_restart_server(server);
    test_write("ketama.conf", test_format(PATIENT "#: tls-ca-file = cert\n%s\n", server->address));
    ck_assert_double_eq(
        figure(test_report(0, "ketama set k v && ketama status --json"), 0, "items"), 1);
    assert_contains(test_expect(0, "ketama locate --probe k").out, "found");
    test_write("ketama.conf", test_format(PATIENT "#: tls = yes\n%s\n", server->address));
    assert_contains(test_expect(3, "ketama status").out, "TLS failed");
}

TEST(status_and_probe_work_under_sasl_and_a_frozen_server_holds_up_no_other)
{
    const char *folder = test_keep(realpath(".", NULL));
    test_write("memcached.conf", test_format("mech_list: plain\nsasldb_path: %s/db\n", folder));
    test_expect(0, "echo word | saslpasswd2 -p -c -a memcached -f db ada; echo ada:word >secret");
    setenv("SASL_CONF_PATH", folder, 1);
    test_fleet fleet = {{test_start_server("-S"), test_start_server("-S")}, 2};
    const char *servers = test_server_lines(&fleet, 0, 2, 0);
    ketama_client *client = test_open_client(PATIENT "#: sasl-file = secret\n", servers);
    const char *key = test_key_on(client, fleet.servers[1], 0);
    test_expect(0, "ketama set -c pool.conf --ttl 99 --flags 7 %s four", key);
    assert_contains(test_expect(0, "ketama locate -c pool.conf --probe %s | tr -s ' '", key).out,
                    "owner found 4 7 unknown");

    test_write("ketama.conf", test_format("#: timeout = 1s\n#: sasl-file = secret\n%s", servers));
    test_freeze_server(fleet.servers[0]);
    json_t *report = test_report(3, "ketama status --json");
    ck_assert_double_eq(figure(report, 1, "items"), 1);
    ck_assert_double_lt(figure(report, 1, "latency_ms"), 500);
}
