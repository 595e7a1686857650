/* Clients that never read, drip or hang up, while another is served. */
#include "daemon/rig.h"

#include "support/packet.h"

#include <sys/socket.h>

enum { VALUE_SIZE = 100000, GETS = 2000 };

/* Asks for 200 MB, as many gets or as one, and reads none of it. */
static int ask_without_reading(const test_server *proxy, bool as_one_get)
{
    int client = test_dial(proxy);
    kt_buffer requests = {0};
    kt_buffer_printf(&requests, "get");
    for (size_t i = 1; i < GETS; i++)
        kt_buffer_printf(&requests, as_one_get ? " large" : " large\r\nget");
    kt_buffer_printf(&requests, " large\r\n");
    test_send(client, test_keep(requests.data));
    return client;
}

TEST_EACH(a_client_that_never_reads_is_not_read_and_holds_up_nobody, 2)
{
    test_rig rig = start_rig(1, "", "");
    const char *value = filler('v', VALUE_SIZE);
    assert_reply(rig.client, store_request("set", "large", value), "STORED\r\n");
    int deaf = ask_without_reading(rig.proxy, row == 1);
    await(test_stat(rig.proxy, "get_hits") > 0);
    for (size_t i = 0; i < 100; i++)
        assert_serves(rig.client, "k");
    ck_assert_uint_lt(test_stat(rig.proxy, "buffered_bytes"), 4 << 20);
    ck_assert_uint_lt(test_stat(rig.fleet.servers[0], "get_hits"), GETS / 2);

    assert_receives(deaf, test_format("VALUE large 0 %d\r\n%s\r\n", VALUE_SIZE, value));
    close(deaf);
    await(test_stat(rig.proxy, "buffered_bytes") < VALUE_SIZE);
}

TEST(clients_that_never_read_are_closed_when_memory_is_short)
{
    enum { MOST_NEEDED = 100 };
    test_rig rig = start_rig(1, "", "--max-buffered 2MiB");
    const char *value = filler('v', VALUE_SIZE);
    assert_reply(rig.client, store_request("set", "large", value), "STORED\r\n");
    int deaf[MOST_NEEDED];
    size_t count = 0;
    while (test_stat(rig.proxy, "evicted_connections") == 0) {
        require(count < MOST_NEEDED, "no client was closed");
        deaf[count++] = ask_without_reading(rig.proxy, false);
        kt_sleep(150 * KT_MILLISECOND); /* by which time it has stalled */
        assert_serves(rig.client, "k");
    }
    await(strcmp(test_ask(rig.proxy, "get large\r\n"), found_reply("large", value)) == 0);
    while (count > 0)
        close(deaf[--count]);
}

enum { CLASSIC, META, BINARY, PROTOCOLS };

/* A set of "k" to "whole value". */
static kt_span set_in(size_t protocol)
{
    if (protocol != BINARY)
        return kt_span_of(protocol == CLASSIC ? "set k 0 0 11\r\nwhole value\r\n"
                                              : "ms k 11\r\nwhole value\r\n");
    kt_buffer packet = {0};
    test_append_packet(&packet, (test_packet){.opcode = TEST_SET,
                                              .extras = test_store_extras(0, 0),
                                              .key = kt_span_of("k"),
                                              .value = kt_span_of("whole value")});
    return (kt_span){test_keep(packet.data), packet.length};
}

TEST_EACH(a_client_that_drips_holds_up_nobody_and_is_served_in_the_end, PROTOCOLS)
{
    test_rig rig = start_rig(1, "", "");
    int slow = test_dial(rig.proxy);
    kt_span request = set_in(row);
    for (size_t i = 0; i < request.length; i++) {
        assert_serves(rig.client, "k");
        test_send_bytes(slow, (kt_span){request.start + i, 1});
    }
    if (row == BINARY)
        ck_assert_int_eq(test_receive_packet(slow).status, TEST_SUCCESS);
    else
        assert_receives(slow, row == CLASSIC ? "STORED\r\n" : "HD\r\n");
    assert_reply(rig.client, "get k\r\n", found_reply("k", "whole value"));
}

TEST_EACH(a_client_that_hangs_up_at_any_byte_stores_nothing_and_leaves_nothing, PROTOCOLS)
{
    test_rig rig = start_rig(1, "", "");
    assert_serves(rig.client, "k");
    uint64_t at_rest = test_stat(rig.proxy, "buffered_bytes");
    kt_span request = set_in(row);
    for (size_t length = 0; length < request.length; length++) {
        int quitter = test_dial(rig.proxy);
        struct linger by_reset = {.l_onoff = length % 2 == 1};
        setsockopt(quitter, SOL_SOCKET, SO_LINGER, &by_reset, sizeof by_reset);
        test_send_bytes(quitter, (kt_span){request.start, length});
        assert_reply(rig.client, "get k\r\n", found_reply("k", "served"));
        close(quitter);
    }
    await(test_stat(rig.proxy, "curr_connections") == 2);
    ck_assert_uint_eq(test_stat(rig.proxy, "buffered_bytes"), at_rest);
    ck_assert_uint_eq(test_stat(rig.fleet.servers[0], "cmd_set"), 1);
}

TEST(the_reply_to_a_client_that_has_left_reaches_no_other)
{
    test_rig rig = start_rig(1, "", "");
    assert_reply(rig.client, store_request("set", "secret", "mine"), "STORED\r\n");
    test_freeze_server(rig.fleet.servers[0]);
    assert_reply(rig.client, "mn\r\nget secret\r\n", "MN\r\n");
    setsockopt(rig.client, SOL_SOCKET, SO_LINGER, &(struct linger){.l_onoff = 1},
               sizeof(struct linger));
    close(rig.client);
    int next = test_dial(rig.proxy);
    assert_reply(next, "mn\r\nget other\r\n", "MN\r\n");
    test_thaw_server(rig.fleet.servers[0]);
    assert_receives(next, "END\r\n");
    assert_serves(next, "k");
}

TEST(a_client_that_has_shut_its_sending_side_still_gets_its_replies)
{
    test_rig rig = start_rig(1, "", "");
    test_send(rig.client, test_format("%sget k\r\n", store_request("set", "k", "v")));
    ck_assert(shutdown(rig.client, SHUT_WR) == 0);
    assert_receives(rig.client, test_format("STORED\r\n%s", found_reply("k", "v")));
    test_await_hangup(rig.client);
}
