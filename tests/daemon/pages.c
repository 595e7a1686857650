/* /metrics and /health. */
#include "daemon/rig.h"

static test_rig start_with_pages(const test_server *pages, size_t servers, const char *directives)
{
    return start_rig(servers, directives, test_format("--metrics %s", pages->address));
}

TEST(the_metrics_count_what_happened_and_promtool_accepts_them)
{
    const test_server *pages = test_reserve_server();
    test_rig rig = start_with_pages(pages, 1, "");
    assert_serves(rig.client, "k");
    assert_reply(rig.client, "get absent\r\nnonsense\r\n", "END\r\nERROR\r\n");
    const char *page = ask_http(pages, "GET /metrics");
    assert_contains(page, "HTTP/1.1 200 OK\r\n");
    assert_contains(page, "Content-Type: text/plain; version=0.0.4");
    const char *const lines[] = {
        test_format("ketama_pool_info{fingerprint=\"%s\"} 1", pool_fingerprint()),
        test_format("ketama_server_hits_total{server=\"%s\"} 1", rig.fleet.servers[0]->address),
        "ketama_proxy_clients 1",
        "ketama_proxy_requests_total 4",
        "ketama_proxy_get_misses_total 1",
        "ketama_proxy_client_errors_total 1",
        "ketama_proxy_read_bytes_total 50",
        "ketama_proxy_max_buffered_bytes 268435456",
    };
    for (size_t i = 0; i < KT_COUNT(lines); i++)
        require(strstr(page, test_format("\n%s\n", lines[i])) != NULL, "no line is %s", lines[i]);
    test_write("metrics.txt", strstr(page, "\r\n\r\n") + 4);
    test_expect(0, "promtool check metrics < metrics.txt");
}

static void lose_server(const test_rig *rig, size_t index)
{
    test_kill_server(rig->fleet.servers[index]);
    test_ask(rig->proxy, test_format("get %s\r\n", key_on(rig->fleet.servers[index], 0)));
    test_await_log(rig->proxy, "is down", index + 1);
}

TEST(health_fails_while_every_server_is_down_and_once_the_proxy_is_stopping)
{
    const test_server *pages = test_reserve_server();
    test_rig rig = start_with_pages(pages, 2, EAGER);
    assert_contains(ask_http(pages, "GET /health"), "HTTP/1.1 200");
    lose_server(&rig, 0);
    assert_contains(ask_http(pages, "GET /health"), "HTTP/1.1 200");
    lose_server(&rig, 1);
    assert_contains(ask_http(pages, "GET /health"), "HTTP/1.1 503");
    test_restart_server(rig.fleet.servers[0]);
    test_await_log(rig.proxy, "is up again", 1);
    assert_contains(ask_http(pages, "GET /health"), "HTTP/1.1 200");

    assert_reply(rig.client, "mn\r\nget ", "MN\r\n"); /* which the proxy waits for */
    ck_assert(kill(rig.proxy->process, SIGTERM) == 0);
    test_await_log(rig.proxy, "stopping", 1);
    assert_contains(ask_http(pages, "GET /health"), "HTTP/1.1 503");
    close(rig.client);
    ck_assert_int_eq(test_wait_for_proxy(rig.proxy), 0);
}

TEST(only_get_and_head_of_the_two_pages_are_served)
{
    static const char *const answers[][2] = {
        {"HEAD /health", "200"},  {"GET /health?x=1", "200"},   {"GET /", "404"},
        {"GET /health/", "404"},  {"GET /../pool.conf", "404"}, {"POST /metrics", "405"},
        {"DELETE /other", "405"},
    };
    const test_server *pages = test_reserve_server();
    start_with_pages(pages, 1, "");
    for (size_t i = 0; i < KT_COUNT(answers); i++)
        assert_contains(ask_http(pages, answers[i][0]), test_format("HTTP/1.1 %s", answers[i][1]));
}

TEST(the_pages_can_be_on_a_unix_socket)
{
    start_rig(1, "", "--metrics ./pages.sock");
    assert_reply(test_dial_path("pages.sock"), "GET /health HTTP/1.1\r\nHost: localhost\r\n\r\n",
                 "HTTP/1.1 200");
}

THREADED_TEST(http_clients_that_stall_shut_nobody_out)
{
    enum { STALLED = 200 };
    const test_server *pages = test_reserve_server();
    test_rig rig = start_with_pages(pages, 1, "");
    int oldest = test_dial(pages);
    for (size_t i = 0; i < STALLED; i++)
        test_send(test_dial(pages), i % 2 == 0 ? "GET /health HTTP/1.1\r\nX-Slow: " : "\x80\x01");
    assert_contains(ask_http(pages, "GET /health"), "HTTP/1.1 200");
    test_await_hangup(oldest);
    assert_serves(rig.client, "k");
}
