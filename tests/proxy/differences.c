/* Where the proxy is documented to differ from memcached, and the limits of each difference. */
#include "setups.h"
#include "support/files.h"
#include "support/packet.h"
#include "support/pools.h"
#include "support/talk.h"

#include <inttypes.h>
#include <stdlib.h>

static test_packet get_packet(int connection, const char *key)
{
    return test_ask_packet(connection, (test_packet){TEST_GET, .key = kt_span_of(key)});
}

static test_packet store_packet(int connection, test_opcode opcode, const char *key,
                                const char *value, uint64_t cas)
{
    bool joins = opcode == TEST_APPEND || opcode == TEST_PREPEND;
    return test_ask_packet(connection,
                           (test_packet){opcode, .cas = cas,
                                         .extras = joins ? (kt_span){0} : test_store_extras(0, 0),
                                         .key = kt_span_of(key), .value = kt_span_of(value)});
}

TEST(a_cas_is_below_2_to_the_63_and_good_at_any_proxy_with_the_same_servers)
{
    enum { KEYS = 200 };
    test_fleet fleet = test_start_fleet(TEST_FLEET_LIMIT);
    size_t half = fleet.count / 2;
    test_write("pool.conf",
               test_format("#: timeout = 15s\n%s", test_server_lines(&fleet, 0, fleet.count, 0)));
    test_write("reordered.conf", test_format("#: timeout = 15s\n%s%s",
                                             test_server_lines(&fleet, half, fleet.count, 0),
                                             test_server_lines(&fleet, 0, half, 0)));
    int binary = test_dial(test_start_proxy("pool.conf", ""));
    int text = test_dial(test_start_proxy("reordered.conf", ""));

    for (size_t i = 0; i < KEYS; i++) {
        test_key key = test_key_at(i);
        uint64_t cas = store_packet(binary, TEST_SET, key.text, "x", 0).cas;
        require(cas > 0 && cas <= INT64_MAX, "%s has the cas %" PRIu64, key.text, cas);
        assert_reply(text, test_format("gets %s\r\nmg %s c\r\n", key.text, key.text),
                     test_format("VALUE %s 0 1 %" PRIu64 "\r\nx\r\nEND\r\nHD c%" PRIu64 "\r\n",
                                 key.text, cas, cas));
        const char *swap = test_format("cas %s 0 0 1 %" PRIu64 "\r\ny\r\n", key.text, cas);
        assert_reply(text, test_format("%s%s", swap, swap), "STORED\r\nEXISTS\r\n");
    }
    for (size_t i = 0; i < fleet.count; i++)
        ck_assert_uint_gt(test_stat(fleet.servers[i], "cas_hits"), 0);
}

static const setup_id key_pools[] = {PLAIN, NAMESPACE};

TEST_EACH(a_key_may_have_250_bytes_or_186_with_a_space_less_the_namespace, KT_COUNT(key_pools))
{
    proxy_scene scene = start_scene(key_pools[row], "");
    int longest = 250 - (int)setups[key_pools[row]].namespace_length;
    int text = test_dial(scene.proxy);
    assert_reply(text, test_format("set %0*d 0 0 1\r\nx\r\n", longest, 0), "STORED\r\n");
    test_send(text, test_format("set %0*d 0 0 1\r\nx\r\n", longest + 1, 0));
    assert_contains(test_receive_through(text, "\r\n"), "CLIENT_ERROR ");

    longest -= 250 - 186;
    assert_reply(text, test_format("set \t%0*d 0 0 1\r\nx\r\n", longest - 1, 0), "STORED\r\n");
    test_send(text, test_format("set \t%0*d 0 0 1\r\nx\r\n", longest, 0));
    assert_contains(test_receive_through(text, "\r\n"), "CLIENT_ERROR ");
    assert_reply(text, "mn\r\n", "MN\r\n");

    int binary = test_dial(scene.proxy);
    const char *spaced = test_format("%*d", longest, 0);
    ck_assert_int_eq(store_packet(binary, TEST_SET, spaced, "x", 0).status, TEST_SUCCESS);
    ck_assert_str_eq(get_packet(binary, spaced).value.start, "x");
    ck_assert_int_eq(store_packet(binary, TEST_SET, test_format(" %s", spaced), "x", 0).status,
                     TEST_INVALID);
}

TEST(a_key_is_the_same_in_binary_and_in_base64)
{
    proxy_scene scene = start_scene(NAMESPACE, "");
    ck_assert_int_eq(store_packet(test_dial(scene.proxy), TEST_SET, "a b", "x", 0).status,
                     TEST_SUCCESS);
    int text = test_dial(scene.proxy);
    assert_reply(text, "mg YSBi b k v\r\n", "VA 1 kYSBi b\r\nx\r\n");
    assert_reply(text, "ms YWJj 1 b k\r\ny\r\nget abc\r\n",
                 "HD kYWJj b\r\nVALUE abc 0 1\r\ny\r\nEND\r\n");
    assert_reply(text, "mg abc k\r\nmg YWJj b k\r\n", "HD kabc\r\nHD kYWJj b\r\n");
    assert_reply(text, "mg eCB5 b k v\r\n", "EN keCB5 b\r\n");
}

TEST(the_value_of_a_store_with_a_bad_key_or_number_is_never_run)
{
    const char *long_key = test_format("%0251d", 0);
    const char *lines[] = {
        test_format("set %s 0 0 11", long_key),
        test_format("ms %s 11", long_key),
        "set a x 0 11",
        "add a -1 0 11",
        "append a 0 soon 11",
        "cas a 0 0 11 x",
        "ms a 11 !",
        "ms a 11 v v v v v v v v v v v v v v v v v v",
    };
    int connection = dial_new_scene(PLAIN);
    assert_reply(connection, "set kept 0 0 1\r\nx\r\n", "STORED\r\n");
    for (size_t i = 0; i < KT_COUNT(lines); i++) {
        test_send(connection, test_format("%s\r\ndelete kept\r\n", lines[i]));
        assert_contains(test_receive_through(connection, "\r\n"), "CLIENT_ERROR ");
        assert_reply(connection, "get kept\r\n", "VALUE kept 0 1\r\nx\r\nEND\r\n");
    }
}

TEST(a_quiet_ma_is_quiet_when_it_creates_a_counter)
{
    assert_reply(dial_new_scene(PLAIN), "ma a N0 J5 v q\r\nma a v\r\n", "VA 1\r\n6\r\n");
}

static const setup_id lease_pools[] = {PLAIN, REPLICAS};

TEST_EACH(a_lease_is_a_miss_and_an_empty_value_is_a_hit, KT_COUNT(lease_pools))
{
    proxy_scene scene = start_scene(lease_pools[row], "");
    ck_assert_str_eq(test_ask(owner_of(&scene, "leased"), "mg leased N1000\r\n"), "HD W\r\n");
    int text = test_dial(scene.proxy);
    assert_reply(text, "set empty 0 0 0\r\n\r\n", "STORED\r\n");
    assert_reply(text, "get leased empty\r\n", "VALUE empty 0 0\r\n\r\nEND\r\n");
    assert_reply(text, "gets leased\r\ngat 1000 leased\r\n", "END\r\nEND\r\n");
    assert_reply(text, "mg leased v\r\nmg leased\r\nmg empty v\r\n", "EN\r\nEN\r\nVA 0\r\n\r\n");
    int binary = test_dial(scene.proxy);
    ck_assert_int_eq(get_packet(binary, "leased").status, TEST_NOT_FOUND);
    ck_assert_int_eq(get_packet(binary, "empty").status, TEST_SUCCESS);
    if (lease_pools[row] == PLAIN)
        assert_reply(text, "mg leased v N1000\r\nmg leased v R30\r\n",
                     "VA 0 Z\r\n\r\nVA 0 Z\r\n\r\n");
}

static const test_opcode conditional_stores[] = {TEST_ADD, TEST_REPLACE, TEST_APPEND, TEST_PREPEND};

TEST_EACH(a_large_conditional_store_returns_a_cas_that_matches_nothing,
          KT_COUNT(conditional_stores))
{
    enum { LIMIT = 512 * 1024 };
    int connection = dial_new_scene(PLAIN);
    for (int length = LIMIT; length <= LIMIT + 1; length++) {
        const char *key = test_format("key:%d", length);
        if (conditional_stores[row] != TEST_ADD)
            store_packet(connection, TEST_SET, key, "", 0);
        test_packet stored = store_packet(connection, conditional_stores[row], key,
                                          test_format("%0*d", length, 0), 0);
        ck_assert_int_eq(stored.status, TEST_SUCCESS);
        test_packet read = get_packet(connection, key);
        ck_assert_uint_eq(read.value.length, (size_t)length);
        ck_assert_int_eq(store_packet(connection, TEST_SET, key, "x", stored.cas).status,
                         length > LIMIT ? TEST_EXISTS : TEST_SUCCESS);
        ck_assert_int_eq(store_packet(connection, TEST_SET, key, "x", read.cas).status,
                         length > LIMIT ? TEST_SUCCESS : TEST_EXISTS);
    }
}

TEST(a_binary_store_that_is_too_large_spares_the_item_unless_it_joins_by_cas)
{
    const char *huge = test_format("%0*d", 2 * 1024 * 1024, 0);
    int connection = dial_new_scene(PLAIN);
    for (size_t i = 0; i < KT_COUNT(conditional_stores); i++) {
        test_opcode opcode = conditional_stores[i];
        uint64_t cas = store_packet(connection, TEST_SET, "a", "x", 0).cas;
        ck_assert_int_eq(store_packet(connection, opcode, "a", huge, 0).status, TEST_TOO_LARGE);
        ck_assert_int_eq(get_packet(connection, "a").status, TEST_SUCCESS);
        ck_assert_int_eq(store_packet(connection, opcode, "a", huge, cas).status, TEST_TOO_LARGE);
        ck_assert_int_eq(get_packet(connection, "a").status,
                         opcode == TEST_APPEND || opcode == TEST_PREPEND ? TEST_NOT_FOUND
                                                                         : TEST_SUCCESS);
    }
}

TEST(a_binary_get_asks_the_first_replica_and_a_text_get_the_nearest)
{
    test_fleet fleet = test_start_fleet(2);
    test_write("pool.conf", test_format("#: timeout = 15s\n#: replicas = 2\n%s",
                                        test_server_lines(&fleet, 0, 2, 2)));
    const char *key = key_on(fleet.servers[0]);
    test_ask(fleet.servers[0], test_format("set %s 0 0 5\r\nfirst\r\n", key));
    test_ask(fleet.servers[1], test_format("set %s 0 0 4\r\nnear\r\n", key));
    setenv("KETAMA_ZONE", "z1", 1);
    const test_server *proxy = test_start_proxy("pool.conf", "");

    assert_contains(test_ask(proxy, test_format("get %s\r\n", key)), "near");
    int binary = test_dial(proxy);
    ck_assert_str_eq(get_packet(binary, key).value.start, "first");
    test_kill_server(fleet.servers[0]);
    ck_assert_str_eq(get_packet(binary, key).value.start, "near");
}
