/* Keys and values that are full of protocol text stay keys and values. */
#include "daemon/rig.h"

#include "support/packet.h"

#include <openssl/evp.h>

#define COMMANDS "\r\nflush_all\r\ndelete canary\r\n"

/* Each way that the proxy builds a server's command: directly, under a namespace, and by policy. */
static const char *const pools[] = {"", "#: namespace = app:\n", "#: replicas = 2\n"};

static test_rig start_with_canary(size_t pool)
{
    test_rig rig = start_rig(2, pools[pool], "");
    for (size_t i = 0; i < rig.fleet.count; i++)
        test_ask(rig.fleet.servers[i], store_request("set", "canary", "alive"));
    return rig;
}

/* Stray text would also leave a reply too many on the proxy's connection to the server. */
static void assert_unharmed(const test_rig *rig)
{
    for (size_t i = 0; i < rig->fleet.count; i++) {
        const test_server *server = rig->fleet.servers[i];
        assert_serves(rig->client, key_on(server, 0));
        ck_assert_uint_eq(test_stat(server, "cmd_flush"), 0);
        ck_assert_pstr_eq(test_peek(server, "canary"), "alive");
    }
    ck_assert_uint_eq(test_stat(rig->proxy, "server_errors"), 0);
}

#define BYTES(text)            \
    {                          \
        text, sizeof(text) - 1 \
    }

static const kt_span keys[] = {
    BYTES("k" COMMANDS), BYTES("k\nflush_all\n"), BYTES("k 0 0 0\r\n" COMMANDS),
    BYTES("k canary"),   BYTES("k noreply"),      BYTES("canary\0x"),
    BYTES("canary\r"),   BYTES(" canary"),        BYTES("\x80\x08\xff\t"),
    BYTES("Y2FuYXJ5 b"),
};

static const char *in_base64(kt_span bytes)
{
    unsigned char text[256];
    EVP_EncodeBlock(text, (const unsigned char *)bytes.start, (int)bytes.length);
    return test_format("%s", (char *)text);
}

TEST_EACH(a_binary_or_base64_key_is_only_ever_a_key, KT_COUNT(pools))
{
    test_rig rig = start_with_canary(row);
    int binary = test_dial(rig.proxy);
    for (size_t i = 0; i < KT_COUNT(keys); i++) {
        test_packet set = {.opcode = TEST_SET,
                           .extras = test_store_extras(0, 0),
                           .key = keys[i],
                           .value = kt_span_of("7")};
        test_packet get = {.opcode = TEST_GETK, .key = keys[i]};
        const char *coded = in_base64(keys[i]);
        ck_assert_int_eq(test_ask_packet(binary, set).status, TEST_SUCCESS);
        assert_reply(rig.client, test_format("mg %s b k v\r\n", coded),
                     test_format("VA 1 k%s b\r\n7\r\n", coded));
        assert_reply(rig.client, test_format("ms %s 1 b\r\n8\r\n", coded), "HD\r\n");
        test_packet found = test_ask_packet(binary, get);
        ck_assert(kt_span_equal(found.key, keys[i]) && kt_span_is(found.value, "8"));
        assert_reply(rig.client, test_format("ma %s b v\r\nmd %s b\r\n", coded, coded),
                     "VA 1\r\n9\r\nHD\r\n");
        ck_assert_int_eq(test_ask_packet(binary, get).status, TEST_NOT_FOUND);
    }
    assert_unharmed(&rig);
}

TEST_EACH(a_value_is_only_ever_a_value, KT_COUNT(pools))
{
    static const char value[] = COMMANDS "END\r\nVALUE k 0 1\r\nx\r\nMN\r\nEN" COMMANDS;
    test_rig rig = start_with_canary(row);
    assert_reply(rig.client, store_request("set", "k", value), "STORED\r\n");
    assert_reply(rig.client, store_request("add", "k", value), "NOT_STORED\r\n");
    assert_reply(rig.client, "get k\r\n", found_reply("k", value));
    assert_reply(rig.client, store_request("append", "k", value), "STORED\r\n");
    assert_reply(rig.client, "gets k\r\n", "VALUE k 0 ");
    test_receive_through(rig.client, "\r\n");
    assert_receives(rig.client, test_format("%s%s\r\nEND\r\n", value, value));
    assert_unharmed(&rig);
}

TEST(the_value_of_a_refused_store_is_skipped)
{
    const char *long_key = filler('k', 251);
    const char *const lines[][2] = {
        {test_format("set %s 0 0", long_key), ""},
        {"set k flags 0", ""},
        {"set k 0 1.5", ""},
        {"cas k 0 0", " unique"},
        {test_format("ms %s", long_key), ""},
        {"ms k", " Tsoon"},
        {"ms k", " !"},
        {"ms ***", " b"},
    };
    test_rig rig = start_with_canary(0);
    for (size_t i = 0; i < KT_COUNT(lines); i++) {
        const char *request = test_format("%s %zu%s\r\n" COMMANDS "\r\nmn\r\n", lines[i][0],
                                          strlen(COMMANDS), lines[i][1]);
        assert_reply(rig.client, request, "CLIENT_ERROR ");
        test_receive_through(rig.client, "\r\n");
        assert_receives(rig.client, "MN\r\n");
    }
    assert_unharmed(&rig);
}

TEST(a_value_that_is_too_large_for_the_server_is_skipped_too)
{
    test_rig rig = start_with_canary(0);
    const char *value = test_format(COMMANDS "%s" COMMANDS, filler('v', (1 << 20) - 100));
    assert_reply(rig.client, store_request("set", "k", value),
                 "SERVER_ERROR object too large for cache\r\n");
    assert_unharmed(&rig);
}

/* memcached ends a line at a NUL, and the proxy must not send one that it would read otherwise. */
TEST(a_text_key_with_control_bytes_is_not_another_key)
{
    static const kt_span requests[] = {
        BYTES("delete canary\0x\r\n"),
        BYTES("delete canary\r\r\n"),
        BYTES("md canary\tq\r\n"),
        BYTES("mg k Oa\rflush_all\r\n"),
    };
    test_rig rig = start_with_canary(0);
    for (size_t i = 0; i < KT_COUNT(requests); i++) {
        test_send_bytes(rig.client, requests[i]);
        test_send(rig.client, "mn\r\n");
        assert_lacks(test_receive_through(rig.client, "MN\r\n"), "DELETED");
    }
    assert_unharmed(&rig);
}

TEST(the_value_of_a_store_whose_key_has_spaces_is_skipped)
{
    test_rig rig = start_rig(1, "", "");
    assert_reply(rig.client, store_request("set", "k", "v"), "STORED\r\n");
    assert_reply(rig.client, "set a b 0 0 8\r\ndelete k\r\n",
                 "CLIENT_ERROR bad command line format\r\n");
    assert_reply(rig.client, "cas a b c 0 0 8 1 noreply\r\ndelete k\r\n", "ERROR\r\n");
    assert_reply(rig.client, "get k\r\n", found_reply("k", "v"));
}
