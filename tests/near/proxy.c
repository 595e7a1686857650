/* The near cache of `ketama proxy`, in each of its protocols. */
#include "support/proxy.h"
#include "scene.h"
#include "support/files.h"
#include "support/packet.h"
#include "support/talk.h"

static const char *const pools[] = {"", "#: replicas = 2\n"};

typedef struct stage {
    test_fleet fleet;
    test_server *proxy;
    int connection;
    ketama_client *other; /* not in the proxy's process */
} stage;

static stage set_stage(size_t row)
{
    stage made = {.fleet = test_start_fleet(2)};
    made.other = test_open_client(test_format(NEAR PATIENT "%s", pools[row]),
                                  test_server_lines(&made.fleet, 0, 2, 0));
    made.proxy = test_start_proxy("pool.conf", "--threads 2");
    made.connection = test_dial(made.proxy);
    assert_status(ketama_client_set(made.other, TEXT("key"), TEXT("old"), 0, 7, NULL), KETAMA_OK);
    return made;
}

TEST_EACH(plain_gets_hit_and_those_that_ask_for_more_do_not, KT_COUNT(pools))
{
    stage on = set_stage(row);
    assert_reply(on.connection, "mg key v f\r\n", "VA 3 f7\r\nold\r\n");
    assert_status(test_set(on.other, "key", "newer"), KETAMA_OK);
    assert_reply(on.connection, "get key\r\n", "VALUE key 7 3\r\nold\r\nEND\r\n");
    assert_reply(on.connection, "mg key v f k s q O1\r\nmn\r\n",
                 "VA 3 f7 kkey s3 O1\r\nold\r\nMN\r\n");
    assert_reply(on.connection, "mg key s\r\n", "HD s5\r\n");
    assert_reply(on.connection, "mg key v t\r\n", "VA 5 t-1\r\nnewer\r\n");
    assert_reply(on.connection, "mg key v\r\n", "VA 3\r\nold\r\n");

    test_send(on.connection, "mg key v c\r\n");
    test_receive_through(on.connection, "\r\nnewer\r\n");
    assert_status(test_set(on.other, "key", "newest"), KETAMA_OK);
    assert_contains(test_ask(on.proxy, "gets key\r\n"), "newest");
}

TEST_EACH(a_write_is_seen_behind_it_and_on_every_connection, KT_COUNT(pools))
{
    stage on = set_stage(row);
    int second = test_dial(on.proxy);
    assert_reply(second, "mg key v\r\n", "VA 3\r\nold\r\n");
    assert_reply(on.connection, "mg key v\r\nset key 0 0 3 noreply\r\nnew\r\nmg key v\r\n",
                 "VA 3\r\nold\r\nVA 3\r\nnew\r\n");
    assert_reply(second, "mg key v\r\n", "VA 3\r\nnew\r\n");
    assert_reply(on.connection, "flush_all\r\n", "OK\r\n");
    assert_reply(second, "mg key v\r\n", "EN\r\n");
}

static test_packet get_in_binary(const stage *on, const char *expected)
{
    test_packet got =
        test_ask_packet(on->connection, (test_packet){TEST_GET, .key = kt_span_of("key")});
    ck_assert_str_eq(got.value.start, expected);
    return got;
}

static test_packet_status swap_in_binary(const stage *on, uint64_t cas, const char *value)
{
    test_packet set = {TEST_SET, .cas = cas, .extras = test_store_extras(0, 0),
                       .key = kt_span_of("key"), .value = kt_span_of(value)};
    return test_ask_packet(on->connection, set).status;
}

TEST_EACH(a_binary_get_hits_and_a_stale_cas_fails_only_once, KT_COUNT(pools))
{
    stage on = set_stage(row);
    get_in_binary(&on, "old");
    assert_status(test_set(on.other, "key", "new"), KETAMA_OK);
    ck_assert_int_eq(swap_in_binary(&on, get_in_binary(&on, "old").cas, "lost"), TEST_EXISTS);
    get_in_binary(&on, "new");
    ck_assert_int_eq(swap_in_binary(&on, get_in_binary(&on, "new").cas, "mine"), TEST_SUCCESS);
    get_in_binary(&on, "mine");
}

TEST_EACH(a_hit_has_the_flags_and_cas_that_the_first_reader_did_not_ask_for, KT_COUNT(pools))
{
    stage on = set_stage(row);
    assert_reply(on.connection, "mg key v\r\n", "VA 3\r\nold\r\n");
    assert_reply(on.connection, "get key\r\n", "VALUE key 7 3\r\nold\r\nEND\r\n");
    assert_reply(on.connection, "mg key f v\r\n", "VA 3 f7\r\nold\r\n");
    on.connection = test_dial(on.proxy);
    uint64_t cas = get_in_binary(&on, "old").cas;
    assert_status(test_set(on.other, "key", "new"), KETAMA_OK);
    ck_assert_int_eq(swap_in_binary(&on, cas, "lost"), TEST_EXISTS);
}

TEST(a_meta_get_does_not_outlive_the_items_ttl)
{
    stage on = set_stage(0);
    assert_status(ketama_client_touch(on.other, TEXT("key"), 1, NULL), KETAMA_OK);
    for (kt_time deadline = kt_now() + 20 * KT_SECOND;
         strcmp(test_ask(on.proxy, "mg key v\r\n"), "EN\r\n") != 0; kt_sleep(20 * KT_MILLISECOND))
        require(kt_now() < deadline, "the value is still served");
}
