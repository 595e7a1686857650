/* nutcracker hangs up on `stats` and on meta commands, and serves the classic ones. */
#include "cli/reports.h"
#include "support/clients.h"
#include "support/files.h"
#include "support/mock.h"

#define PATIENT "#: timeout = 10s\n"

static test_server *start_proxy(const test_server *behind)
{
    test_server *proxy = test_reserve_server();
    test_write("proxy.yml", test_format("web:\n  listen: %s\n  servers:\n   - %s:1\n",
                                        proxy->address, behind->address));
    test_launch_nutcracker(proxy);
    return proxy;
}

static const struct {
    const char *directives;
    bool uses_meta;
} clients[] = {
    {"", false},
    {"#: transport = libmemcached\n#: failure-limit = 1\n", false},
    {"#: transport = meta\n", true},
    {"#: failover = next\n", true},
};

TEST_EACH(a_proxy_is_up_with_no_figures, KT_COUNT(clients))
{
    test_write("ketama.conf", test_format(PATIENT "%s%s\n%s\n", clients[row].directives,
                                          start_proxy(test_start_server(""))->address,
                                          test_start_server("")->address));
    json_t *report = test_report(0, "ketama status --json");
    ck_assert_double_eq(test_json_number(report, "up"), 2);
    json_t *proxy = test_element(report, "servers", 0);
    ck_assert(json_is_true(json_object_get(proxy, "up")));
    ck_assert_double_gt(test_json_number(proxy, "latency_ms"), 0);
    const char *const unknown[] = {"error", "version",  "items",  "bytes",
                                   "hits",  "hit_rate", "uptime", "item_share"};
    for (size_t i = 0; i < KT_COUNT(unknown); i++)
        require(json_is_null(json_object_get(proxy, unknown[i])), "%s is not null", unknown[i]);
    const char *note = test_text_in(proxy, "note");
    assert_contains(note, "twemproxy");
    ck_assert_int_eq(strstr(note, "meta transport") != NULL, clients[row].uses_meta);
    ck_assert(json_is_null(json_object_get(test_element(report, "servers", 1), "note")));

    test_outcome text = test_expect(0, "ketama status");
    assert_contains(text.out, "no stats");
    assert_contains(text.err, note);
}

TEST(a_meta_client_names_a_proxy_as_the_likely_cause)
{
    test_write("ketama.conf", test_format(PATIENT "#: transport = meta\n%s\n",
                                          start_proxy(test_start_server(""))->address));
    assert_contains(test_expect(3, "ketama get k").err, "a proxy such as twemproxy");
}

static bool hang_up(int connection, const char *line)
{
    (void)connection;
    (void)line;
    return false;
}

TEST(a_server_that_serves_no_get_is_still_down)
{
    test_server *frozen = start_proxy(test_start_server(""));
    test_freeze_server(frozen);
    const test_server *servers[] = {test_reserve_server(), frozen, test_start_mock(hang_up),
                                    start_proxy(test_reserve_server())};
    const char *const reasons[] = {"refused", "timed out", "hung up", "and a get failed"};
    for (size_t i = 0; i < KT_COUNT(servers); i++) {
        test_write("ketama.conf", test_format("#: timeout = 1s\n%s\n", servers[i]->address));
        json_t *server = test_element(test_report(3, "ketama status --json"), "servers", 0);
        ck_assert(json_is_false(json_object_get(server, "up")));
        assert_contains(test_text_in(server, "error"), reasons[i]);
        assert_contains(test_expect(3, "ketama locate --probe k").out, "failed");
    }
}

TEST_EACH(a_probe_through_a_proxy_exits_as_a_get_does, KT_COUNT(clients))
{
    test_server *behind = test_start_server("");
    test_write("ketama.conf", test_format(PATIENT "%s%s\n", clients[row].directives,
                                          start_proxy(behind)->address));
    test_ask(behind, "set k 7 500 5\r\nvalue\r\n");
    bool fails = clients[row].uses_meta;
    test_expect(fails ? 3 : 1, "ketama get absent");
    test_expect(fails ? 3 : 1, "ketama locate --probe absent");
    test_expect(fails ? 3 : 0, "ketama get k");
    test_expect(fails ? 3 : 0, "ketama locate --probe k >out");
    assert_contains(test_expect(0, "tr -s ' ' <out").out,
                    fails ? "owner failed" : "owner found 5 7 unknown");
    json_t *report = test_report(fails ? 3 : 0, "ketama locate --probe k --json");
    ck_assert(json_is_null(json_object_get(test_element(report, "servers", 0), "ttl")));
}
