/* The counters, through the API and as Prometheus text. */
#include "support/clients.h"
#include "support/command.h"
#include "support/files.h"
#include "support/pools.h"

#include <inttypes.h>

TEST_EACH(counters_tell_what_happened, TEST_TRANSPORTS)
{
    test_fleet fleet = test_start_fleet(1);
    ketama_client *client =
        test_open_client(test_format("%s#: timeout = 300ms\n", test_transports[row]),
                         test_server_lines(&fleet, 0, 1, 0));
    assert_status(test_set(client, "k", "v"), KETAMA_OK);
    ck_assert_str_eq(test_get(client, "k"), "v");
    ck_assert_str_eq(test_get(client, "k"), "v");
    ck_assert_str_eq(test_get(client, "absent"), TEST_MISS);
    test_freeze_server(fleet.servers[0]);
    ck_assert_str_eq(test_get(client, "k"), "[timed out]");
    test_thaw_server(fleet.servers[0]);
    assert_status(test_delete(client, "absent"), KETAMA_NOT_FOUND);
    uint64_t fingerprint = ketama_pool_fingerprint(test_pool(test_read("pool.conf").start));
    assert_status(ketama_client_reload(client, NULL, NULL), KETAMA_OK);
    test_replace("pool.conf", "");
    assert_status(ketama_client_reload(client, NULL, NULL), KETAMA_BAD_CONFIG);

    ketama_stats *stats = NULL;
    assert_status(ketama_client_stats(client, &stats, NULL), KETAMA_OK);
    ck_assert(stats->reloads == 1 && stats->failed_reloads == 1 &&
              stats->fingerprint == fingerprint);
    const ketama_server_stats *server = &stats->servers[0];
    ck_assert(server->calls == 6 && server->hits == 2 && server->misses == 1);
    ck_assert(server->errors == 1 && server->timeouts == 1 && server->reconnects == 1 &&
              server->connections == 1);
    uint64_t trips = 0;
    uint64_t slow_trips = 0;
    for (size_t i = 0; i < KETAMA_LATENCY_BUCKETS; i++) {
        trips += server->latency[i];
        slow_trips += (kt_time)KETAMA_LATENCY_FIRST_BOUND_NS << i >= 300 * KT_MILLISECOND
                          ? server->latency[i]
                          : 0;
    }
    ck_assert(trips == 6 && slow_trips >= 1 && server->latency_sum_ns >= 290 * KT_MILLISECOND);
    ketama_stats_free(stats);
}

TEST(promtool_accepts_the_metrics_whatever_the_keys)
{
    test_fleet fleet = test_start_fleet(1);
    const char *address = fleet.servers[0]->address;
    ketama_client *client =
        test_open_client("#: hot-keys = 4\n", test_server_lines(&fleet, 0, 1, 0));
    for (int i = 0; i < 1000; i++)
        test_get(client, "a\"}\\\xff%");
    char *text = NULL;
    assert_status(ketama_client_metrics(client, &text, NULL), KETAMA_OK);
    test_write("metrics.txt", test_keep(text));
    test_expect(0, "promtool check metrics < metrics.txt");

    uint64_t fingerprint = ketama_pool_fingerprint(test_pool(test_read("pool.conf").start));
    assert_contains(
        text, test_format("ketama_pool_info{fingerprint=\"%016" PRIx64 "\"} 1\n", fingerprint));
    assert_contains(text, test_format("ketama_server_misses_total{server=\"%s\"} 1000\n", address));
    assert_contains(
        text, test_format("ketama_server_latency_seconds_bucket{server=\"%s\",le=\"+Inf\"} 1000\n",
                          address));
    assert_contains(text, "le=\"0.000032\"}");
    assert_contains(text, "ketama_hot_key_read_ratio{key=\"a\\\"}\\\\%FF%25\"} 1.0\n");
}
