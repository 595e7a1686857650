/* What a client sees when a server fails or stalls. */
#include "setups.h"
#include "support/packet.h"
#include "support/talk.h"

#include <poll.h>

typedef struct outage {
    test_server *proxy;
    test_server *victim;
    const test_server *survivor;
    const char *lost; /* a key on the victim */
    const char *kept; /* one on the survivor, whose value is "x" */
} outage;

static outage prepare_outage(void)
{
    proxy_scene scene = start_scene(PLAIN, "");
    test_server **servers = scene.fleet.servers;
    outage planned = {scene.proxy, servers[0], servers[1], key_on(servers[0]), key_on(servers[1])};
    ck_assert_str_eq(test_ask(scene.proxy, test_format("ms %s 1 q\r\nx\r\nms %s 1 q\r\ny\r\n",
                                                       planned.kept, planned.lost)),
                     "");
    return planned;
}

static outage begin_outage(void)
{
    outage begun = prepare_outage();
    test_kill_server(begun.victim);
    return begun;
}

TEST(a_get_of_several_keys_misses_those_of_a_dead_server)
{
    outage down = begin_outage();
    int connection = test_dial(down.proxy);
    const char *hit = test_format("VALUE %s 0 1\r\nx\r\nEND\r\n", down.kept);
    assert_reply(connection, test_format("get %s %s\r\n", down.lost, down.kept), hit);
    assert_reply(connection, test_format("gat 0 %s %s\r\n", down.kept, down.lost), hit);
    assert_reply(connection, test_format("mg %s v q\r\nmg %s v q\r\nmn\r\n", down.lost, down.kept),
                 "VA 1\r\nx\r\nMN\r\n");
    ck_assert_uint_eq(test_stat(down.proxy, "hidden_errors"), 3);
}

TEST(a_run_of_binary_gets_misses_those_of_a_dead_server)
{
    outage down = begin_outage();
    int connection = test_dial(down.proxy);
    kt_buffer run = {0};
    test_append_packet(&run, (test_packet){TEST_GETKQ, .key = kt_span_of(down.lost)});
    test_append_packet(&run, (test_packet){TEST_GETQ, .key = kt_span_of(down.lost)});
    test_append_packet(&run, (test_packet){TEST_GETKQ, .key = kt_span_of(down.kept)});
    test_append_packet(&run, (test_packet){TEST_GETK, .key = kt_span_of(down.lost)});
    test_send_bytes(connection, kt_buffer_span(&run));
    kt_buffer_clear(&run);

    test_packet hit = test_receive_packet(connection);
    ck_assert(kt_span_is(hit.key, down.kept) && kt_span_is(hit.value, "x"));
    test_packet miss = test_receive_packet(connection);
    ck_assert(miss.status == TEST_NOT_FOUND && kt_span_is(miss.key, down.lost));
    ck_assert_uint_eq(test_stat(down.proxy, "hidden_errors"), 3);

    /* The run is over, so this get stands alone. */
    ck_assert_int_eq(
        test_ask_packet(connection, (test_packet){TEST_GETK, .key = kt_span_of(down.lost)}).status,
        TEST_TEMPORARY_FAILURE);
}

TEST(noreply_hides_a_failure_and_counts_it)
{
    static const char *const commands[][2] = {{"set", "0 0 1 noreply\r\nx"},
                                              {"delete", "noreply"},
                                              {"incr", "1 noreply"},
                                              {"touch", "0 noreply"}};
    outage down = begin_outage();
    for (size_t i = 0; i < KT_COUNT(commands); i++)
        ck_assert_str_eq(test_ask(down.proxy, test_format("%s %s %s\r\n", commands[i][0], down.lost,
                                                          commands[i][1])),
                         "");
    ck_assert_uint_eq(test_stat(down.proxy, "hidden_errors"), KT_COUNT(commands));
}

TEST(any_other_text_request_names_the_dead_server)
{
    static const char *const commands[][2] = {
        {"get", ""},
        {"gats 0", ""},
        {"set", "0 0 1\r\nx"},
        {"cas", "0 0 1 5\r\nx"},
        {"append", "0 0 1\r\nx"},
        {"delete", ""},
        {"incr", "1"},
        {"touch", "0"},
        {"mg", "v"},
        {"mg", "v N30"},
        {"ms", "1 q\r\nx"},
        {"md", "q"},
        {"ma", "q"},
    };
    outage down = begin_outage();
    int connection = test_dial(down.proxy);
    for (size_t i = 0; i < KT_COUNT(commands); i++) {
        assert_reply(connection,
                     test_format("%s %s %s\r\nmg %s v\r\n", commands[i][0], down.lost,
                                 commands[i][1], down.kept),
                     test_format("SERVER_ERROR %s: ", down.victim->address));
        ck_assert_str_ne(test_receive_through(connection, "\r\n"), "\r\n");
        assert_receives(connection, "VA 1\r\nx\r\n");
    }
    ck_assert_uint_eq(test_stat(down.proxy, "hidden_errors"), 0);
}

TEST(any_other_binary_request_names_the_dead_server)
{
    outage down = begin_outage();
    kt_span key = kt_span_of(down.lost);
    const test_packet requests[] = {
        {TEST_GET, .key = key},
        {TEST_GAT, .extras = test_expiry_extras(0), .key = key},
        {TEST_TOUCH, .extras = test_expiry_extras(0), .key = key},
        {TEST_SETQ, .extras = test_store_extras(0, 0), .key = key},
        {TEST_ADD, .extras = test_store_extras(0, 0), .key = key},
        {TEST_INCREMENT, .extras = test_counter_extras(1, 0, 0), .key = key},
        {TEST_DELETEQ, .opaque = 9, .key = key},
    };
    int connection = test_dial(down.proxy);
    for (size_t i = 0; i < KT_COUNT(requests); i++) {
        test_packet reply = test_ask_packet(connection, requests[i]);
        ck_assert(reply.opcode == requests[i].opcode && reply.opaque == requests[i].opaque);
        ck_assert_int_eq(reply.status, TEST_TEMPORARY_FAILURE);
        assert_contains(reply.value.start, down.victim->address);
    }
    ck_assert_str_eq(
        test_ask_packet(connection, (test_packet){TEST_GET, .key = kt_span_of(down.kept)})
            .value.start,
        "x");
}

TEST(a_later_request_runs_beside_a_stalled_one_and_is_answered_after_it)
{
    outage stall = prepare_outage();
    test_freeze_server(stall.victim);
    int connection = test_dial(stall.proxy);
    test_send(connection, test_format("mg %s v\r\nms %s 3\r\nnew\r\n", stall.lost, stall.kept));
    kt_time give_up = kt_now() + 10 * KT_SECOND;
    while (strcmp(test_peek(stall.survivor, stall.kept), "new") != 0) {
        require(kt_now() < give_up, "the store waits for the get");
        kt_sleep(KT_MILLISECOND);
    }
    ck_assert_int_eq(poll(&(struct pollfd){.fd = connection, .events = POLLIN}, 1, 20), 0);
    test_thaw_server(stall.victim);
    assert_receives(connection, "VA 1\r\ny\r\nHD\r\n");
}
