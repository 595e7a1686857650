/* The edges of what can be stored, on both transports. */
#include "support/clients.h"
#include "support/command.h"
#include "support/files.h"
#include "support/pools.h"

#include <stdlib.h>

static ketama_client *open_one(size_t transport, const char *directives, test_server **server)
{
    *server = test_start_server("");
    return test_open_client(test_format("%s%s", test_transports[transport], directives),
                            test_format("%s\n", (*server)->address));
}

static const char *repeated(const char *piece, size_t times)
{
    char *text = test_keep(calloc(times * strlen(piece) + 1, 1));
    for (char *end = text; times > 0; times--)
        end = stpcpy(end, piece);
    return text;
}

static long ttl_on(const test_server *server, const char *key)
{
    const char *reply = test_ask(server, test_format("mg %s t\r\n", key));
    assert_contains(reply, "HD t");
    return strtol(reply + strlen("HD t"), NULL, 10);
}

TEST_EACH(a_bad_key_is_refused_before_anything_is_sent, TEST_TRANSPORTS)
{
    test_server *server = NULL;
    ketama_client *client = open_one(row, "", &server);
    const kt_span bad[] = {{"", 0},
                           {NULL, 0},
                           kt_span_of(repeated("k", 251)),
                           {"a b", 3},
                           {"a\r\nflush_all", 12},
                           {"a\0b", 3},
                           {"a\t", 2},
                           {"\x7f", 1}};
    for (size_t i = 0; i < KT_COUNT(bad); i++) {
        ketama_item item;
        ketama_diag diag;
        assert_status(ketama_client_get(client, bad[i].start, bad[i].length, &item, NULL),
                      KETAMA_BAD_KEY);
        assert_status(
            ketama_client_set(client, bad[i].start, bad[i].length, TEXT("v"), 0, 0, &diag),
            KETAMA_BAD_KEY);
        assert_contains(diag.message, "the key ");
    }
    assert_status(ketama_client_set(client, TEXT("k"), NULL, 1, 0, 0, NULL), KETAMA_BAD_ARGUMENT);
    ck_assert_uint_eq(test_stats_of(client, server).connections, 0);
    assert_status(test_set(client, "k", "v"), KETAMA_OK);
}

TEST_EACH(the_longest_key_and_awkward_values_round_trip, TEST_TRANSPORTS)
{
    test_server *server = NULL;
    ketama_client *client = open_one(row, "", &server);
    const char *key = repeated("\xc3\x85", 125);
    static const size_t lengths[] = {0, 1, 8191, 16383, 16384, 16385, 70000, 1000000};
    static const char pattern[] = "\0\r\nEND\r\nVA 1\r\n";
    char *value = test_keep(malloc(1000000));
    for (size_t i = 0; i < 1000000; i++)
        value[i] = pattern[i % sizeof pattern];
    for (size_t i = 0; i < KT_COUNT(lengths); i++) {
        ketama_item item;
        assert_status(ketama_client_set(client, TEXT(key), value, lengths[i], 0, 0, NULL),
                      KETAMA_OK);
        assert_status(ketama_client_get(client, TEXT(key), &item, NULL), KETAMA_OK);
        ck_assert_uint_eq(item.length, lengths[i]);
        ck_assert(memcmp(item.value, value, item.length) == 0 && item.value[item.length] == '\0');
        ketama_item_clear(&item);
    }
}

TEST_EACH(a_ttl_is_from_now_however_long, TEST_TRANSPORTS)
{
    enum { DAY = 86400, SLACK = 5 };
    test_server *server = NULL;
    ketama_client *client = open_one(row, "", &server);
    static const uint32_t ttls[] = {100, 30 * DAY, 30 * DAY + 1, 365 * DAY};
    for (size_t i = 0; i < KT_COUNT(ttls); i++) {
        ketama_item item;
        assert_status(ketama_client_set(client, TEXT("k"), TEXT("v"), ttls[i], 0, NULL), KETAMA_OK);
        ck_assert_int_lt(labs(ttl_on(server, "k") - ttls[i]), SLACK);
        assert_status(ketama_client_touch(client, TEXT("k"), 0, NULL), KETAMA_OK);
        ck_assert_int_eq(ttl_on(server, "k"), -1);
        assert_status(ketama_client_get_and_touch(client, TEXT("k"), ttls[i], &item, NULL),
                      KETAMA_OK);
        ck_assert_int_lt(labs(ttl_on(server, "k") - ttls[i]), SLACK);
        ketama_item_clear(&item);
    }
    assert_status(ketama_client_set(client, TEXT("k"), TEXT("for ages"), UINT32_MAX, 0, NULL),
                  KETAMA_OK);
    ck_assert_str_eq(test_get(client, "k"), "for ages");
}

TEST_EACH(a_value_over_the_servers_limit_spares_the_connection, TEST_TRANSPORTS)
{
    test_server *server = NULL;
    ketama_client *client = open_one(row, "", &server);
    assert_status(test_set(client, "small", "v"), KETAMA_OK);
    uint64_t connections = test_stat(server, "total_connections");
    assert_status(test_set(client, "large", repeated("x", 2 << 20)), KETAMA_TOO_LARGE);
    ck_assert_str_eq(test_get(client, "small"), "v");
    ck_assert_uint_eq(test_stat(server, "total_connections"), connections + 1);
}

TEST_EACH(max_value_size_holds_both_ways, TEST_TRANSPORTS)
{
    test_server *server = NULL;
    ketama_client *client = open_one(row, "#: max-value-size = 10\n", &server);
    assert_status(test_set(client, "k", "0123456789"), KETAMA_OK);
    assert_status(test_set(client, "k", "0123456789a"), KETAMA_TOO_LARGE);
    test_ask(server, "set large 0 0 11\r\n0123456789a\r\n");
    ck_assert_str_eq(test_get(client, "large"), "[value too large]");
    ck_assert_str_eq(test_get(client, "k"), "0123456789");
}

TEST_EACH(batches_larger_than_the_sockets_buffers_go_through, TEST_TRANSPORTS)
{
    enum { COUNT = 4000 };
    test_server *server = NULL;
    ketama_client *client = open_one(row, "#: timeout = 60s\n", &server);
    static ketama_write writes[COUNT];
    static const char *keys[COUNT];
    static size_t lengths[COUNT];
    static ketama_item items[COUNT];
    static ketama_status results[COUNT];
    const char *value = repeated("v", 4000);
    for (size_t i = 0; i < COUNT; i++) {
        keys[i] = test_format("%0250zu", i);
        lengths[i] = 250;
        writes[i] =
            (ketama_write){.key = keys[i], .key_length = 250, .value = value, .value_length = i};
    }
    assert_status(ketama_client_set_many(client, writes, COUNT, results, NULL), KETAMA_OK);
    assert_status(ketama_client_get_many(client, keys, lengths, COUNT, items, results, NULL),
                  KETAMA_OK);
    for (size_t i = 0; i < COUNT; i++) {
        require(results[i] == KETAMA_OK && items[i].length == i, "key %zu came back wrong", i);
        ketama_item_clear(&items[i]);
    }
}

TEST_EACH(a_unix_socket_serves_and_survives_a_restart, TEST_TRANSPORTS)
{
    test_server *server = test_reserve_server();
    const char *path = test_format("%s/memcached.sock", (char *)test_keep(realpath(".", NULL)));
    ketama_client *client = test_open_client(test_transports[row], test_format("%s\n", path));
    for (int run = 0; run < 2; run++) {
        server->process =
            test_spawn(test_format("rm -f %s; exec memcached -u root -t 1 -s %s", path, path));
        test_expect(0, "for i in $(seq 2000); do ketama set -c pool.conf n 1 && exit; sleep 0.01; "
                       "done; exit 1");
        uint64_t number = 0;
        assert_status(ketama_client_incr(client, TEXT("n"), 1, &number, NULL), KETAMA_OK);
        assert_status(ketama_client_incr(client, TEXT("n"), 1, &number, NULL), KETAMA_OK);
        ck_assert_str_eq(test_get(client, "n"), "3");
        test_kill_server(server);
    }
}

static const struct {
    const char *directives;
    bool hashed;
} namespaces[] = {
    {"", false},
    {"#: namespace-hashed = yes\n", true},
    {"#: dialect = dalli\n", true},
    {"#: dialect = dalli\n#: namespace-hashed = no\n", false},
};

TEST_EACH(a_namespace_is_stored_and_hashed_as_the_dialect_does, KT_COUNT(namespaces))
{
    test_fleet fleet = test_start_fleet(3);
    ketama_client *client =
        test_open_client(test_format("#: namespace = app:\n%s", namespaces[row].directives),
                         test_server_lines(&fleet, 0, 3, 0));
    const ketama_pool *pool = test_pool(test_read("pool.conf").start);
    for (size_t i = 0; i < 30; i++) {
        const char *key = test_format("k%zu", i);
        const char *stored = test_format("app:%s", key);
        const char *hashed = namespaces[row].hashed ? stored : key;
        const test_server *owner = fleet.servers[ketama_pool_locate(pool, TEXT(hashed))];
        assert_status(test_set(client, key, "v"), KETAMA_OK);
        ck_assert_pstr_eq(test_peek(owner, stored), "v");
        char address[KETAMA_ADDRESS_SIZE];
        assert_status(ketama_client_locate(client, TEXT(key), address, sizeof address, NULL),
                      KETAMA_OK);
        ck_assert_str_eq(address, owner->address);
        assert_status(ketama_client_locate(client, TEXT(key), address, strlen(address), NULL),
                      KETAMA_BAD_ARGUMENT);
    }
    assert_status(test_set(client, repeated("k", 246), "v"), KETAMA_OK);
    assert_status(test_set(client, repeated("k", 247), "v"), KETAMA_BAD_KEY);
}

TEST_EACH(one_value_over_the_limit_fails_no_other_key, TEST_TRANSPORTS)
{
    test_server *server = NULL;
    ketama_client *client = open_one(row, "#: max-value-size = 10\n", &server);
    test_ask(server,
             test_format("set b 0 0 200000\r\n%s\r\nset c 0 0 1\r\nC\r\n", repeated("x", 200000)));
    ketama_item items[5];
    ketama_status results[5];
    ketama_diag diag;
    assert_status(ketama_client_get_many(client, (const char *[]){"a", "b", "c", "b", "d"},
                                         (size_t[]){1, 1, 1, 1, 1}, 5, items, results, &diag),
                  KETAMA_TOO_LARGE);
    assert_contains(diag.message, "max-value-size");
    const ketama_status expected[] = {KETAMA_NOT_FOUND, KETAMA_TOO_LARGE, KETAMA_OK,
                                      KETAMA_TOO_LARGE, KETAMA_NOT_FOUND};
    ck_assert_mem_eq(results, expected, sizeof expected);
    ck_assert_str_eq(test_keep(items[2].value), "C");
}
