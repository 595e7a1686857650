#include "sources.h"

#include "support/command.h"
#include "support/files.h"
#include "support/mock.h"

#define ONE "n1.invalid|127.0.0.1|11211"
#define TWO "n2.invalid|127.0.0.2|11211"
#define BY_NAME "n1.invalid:11211\n"
#define REPLY(body) "CONFIG cluster 0 0\r\n" body "\r\nEND\r\n"

static test_outcome sync_with(int status, const test_server *endpoint, const char *options)
{
    return test_expect(status, "ketama server sync --elasticache %s %s", endpoint->address,
                       options);
}

static const struct {
    const char *nodes, *options, *before, *after;
} clusters[] = {
    {TWO " " ONE " " TWO, "", BY_NAME, BY_NAME "n2.invalid:11211\n"},
    {ONE " " TWO, "", "127.0.0.1\n", "127.0.0.1\n127.0.0.2:11211\n"},
    {ONE " " TWO, "--by-ip", BY_NAME, BY_NAME "127.0.0.2:11211\n"},
    {ONE " N2.invalid.||11211", "", BY_NAME, BY_NAME "n2.invalid:11211\n"},
    {ONE " n2.invalid|0::1|7", "--by-ip", BY_NAME, BY_NAME "[::1]:7\n"},
    {TWO, "", BY_NAME "n2.invalid\n", "n2.invalid\n"},
    {ONE " " TWO, "", "#: dialect = spymemcached\nn1.invalid name=n1.invalid/127.0.0.1:11211\n",
     "#: dialect = spymemcached\nn1.invalid name=n1.invalid/127.0.0.1:11211\n"
     "n2.invalid:11211 name=n2.invalid/127.0.0.2:11211\n"},
};

TEST_EACH(the_file_comes_to_match_the_cluster, KT_COUNT(clusters))
{
    test_server *endpoint = test_start_endpoint();
    test_set_cluster(12, clusters[row].nodes);
    test_write("ketama.conf", clusters[row].before);
    test_outcome result = sync_with(0, endpoint, test_format("--json %s", clusters[row].options));
    ck_assert_str_eq(test_pool_file(), clusters[row].after);
    ck_assert(test_json_number(test_json(result.out), "config_version") == 12);
    ck_assert_uint_eq(test_mock_count(""), 1);
}

static const struct {
    const char *reply;
    int status;
    const char *message;
} faults[] = {
    {REPLY("3\n\n"), 1, "lists no servers"},
    {"CONFIG cluster 0 60\r\n3\n" TWO, 3, "hung up"},
    {REPLY(TWO "\n"), 3, "no config version"},
    {REPLY("3\n" TWO "\n#: namespace = x\n"), 3, "more than one line"},
    {REPLY("3\n" TWO "\r#: namespace = x\n"), 3, "more than one line"},
    {REPLY("3\n" TWO " # " ONE "\n"), 3, "bad node \"#\""},
    {REPLY("3\n" TWO " /run/a.sock||11211\n"), 3, "bad node"},
    {REPLY("3\n" TWO " a.invalid:1||500\n"), 3, "bad node"},
    {REPLY("3\n" TWO " tcp://a.invalid||1\n"), 3, "bad node"},
    {REPLY("3\n" TWO " ::1]:7:9||1\n"), 3, "bad node"},
    {REPLY("3\n" TWO " a.invalid|#:x|1\n"), 3, "bad node"},
    {REPLY("3\n" TWO " a.invalid||0\n"), 3, "bad node"},
    {REPLY("3\n" TWO " .||1\n"), 3, "bad node"},
    {REPLY("3\n" TWO " \033[2Ja||1\n"), 3, "bad node"},
    {"SERVER_ERROR out of memory\r\n", 3, "was \"SERVER_ERROR out of memory\""},
};

TEST_EACH(a_faulty_reply_changes_nothing, KT_COUNT(faults))
{
    test_server *endpoint = test_start_endpoint();
    test_write("reply", faults[row].reply);
    test_write("ketama.conf", BY_NAME);
    test_outcome result = sync_with(faults[row].status, endpoint, "--force");
    assert_contains(result.err, faults[row].message);
    assert_lacks(result.err, "\033");
    ck_assert_str_eq(test_pool_file(), BY_NAME);
}

TEST(a_node_that_has_no_ip_address_yet_is_not_dropped)
{
    test_server *endpoint = test_start_endpoint();
    test_set_cluster(2, ONE " n2.invalid||11211");
    test_write("ketama.conf", "127.0.0.1\n127.0.0.2\n");
    assert_contains(sync_with(3, endpoint, "").err, "n2.invalid:11211 has no IP address yet");
}

/* An old engine is memcached with the cluster in a key. */
TEST_EACH(an_old_engine_is_asked_for_its_key, 2)
{
    if (row == 1)
        test_use_tls();
    test_server *engine = test_start_server("");
    test_write("ketama.conf", test_format("%s" BY_NAME, test_tls_directives()));
    assert_contains(sync_with(3, engine, "").err, "reports no cluster");

    static const char cluster[] = "4\n" ONE " " TWO "\n";
    test_ask(engine, test_format("set AmazonElastiCache:cluster 0 0 %zu\r\n%s\r\n", strlen(cluster),
                                 cluster));
    sync_with(0, engine, "");
    assert_contains(test_pool_file(), BY_NAME "n2.invalid:11211\n");
}

TEST(the_endpoints_name_goes_to_the_resolver_and_is_checked_by_tls)
{
    test_use_tls();
    test_server *engine = test_start_server("");
    test_ask(engine, "set AmazonElastiCache:cluster 0 0 29\r\n4\n" ONE "\n\r\n");
    test_server *dns = test_start_dns(
        test_format(TEST_ZONE "host-record=cache.invalid,other.invalid,%s\n", engine->host));
    test_write("ketama.conf", "#: tls-ca-file = tls.pem\n" BY_NAME);
    const char *sync = test_format("ketama server sync --resolver %s --port %u --elasticache",
                                   dns->address, engine->port);
    assert_contains(test_expect(0, "%s cache.invalid", sync).out, "No change");
    assert_contains(test_expect(3, "%s other.invalid", sync).err, "TLS failed");
    assert_contains(test_expect(3, "%s absent.invalid", sync).err, "no IP address");
}

TEST(a_silent_or_dead_endpoint_is_a_failure)
{
    test_server *engine = test_start_server("");
    test_write("ketama.conf", BY_NAME);
    test_freeze_server(engine);
    assert_contains(sync_with(3, engine, "--timeout 100ms").err, "no complete reply in time");
    test_kill_server(engine);
    assert_contains(sync_with(3, engine, "").err, "cannot connect");
}
