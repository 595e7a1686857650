/* The odd ways in which real clients write their commands. These hold on any version of memcached
 * behind the proxy, even one that would refuse them. */
#include "setups.h"
#include "support/packet.h"
#include "support/talk.h"

#include <stdlib.h>

static const setup_id pools[] = {PLAIN, REPLICAS, HANDOFF_FROM};

TEST_EACH(each_spelling_of_expire_now_removes_the_old_value, KT_COUNT(pools))
{
    const char *expiries[] = {"-1", "4294967295", "2592001",
                              test_format("%ld", (long)time(NULL) - 100)};
    int connection = dial_new_scene(pools[row]);
    for (size_t i = 0; i < KT_COUNT(expiries); i++) {
        const char *const exchanges[][2] = {
            {test_format("set a 0 %s 1\r\ny\r\n", expiries[i]), "STORED\r\n"},
            {test_format("touch a %s\r\n", expiries[i]), "TOUCHED\r\n"},
            {test_format("gat %s a\r\n", expiries[i]), "VALUE a 0 1\r\nx\r\nEND\r\n"},
            {test_format("ms a 1 T%s\r\ny\r\n", expiries[i]), "HD\r\n"},
            {test_format("mg a T%s v\r\n", expiries[i]), "VA 1\r\nx\r\n"},
        };
        for (size_t j = 0; j < KT_COUNT(exchanges); j++) {
            assert_reply(connection, "set a 0 0 1\r\nx\r\n", "STORED\r\n");
            assert_reply(connection, exchanges[j][0], exchanges[j][1]);
            assert_reply(connection, "get a\r\n", "END\r\n");
        }
    }
}

TEST_EACH(a_ttl_over_thirty_days_is_a_date, KT_COUNT(pools))
{
    enum { DAY = 24 * 3600, LEEWAY = 100 };
    const long now = (long)time(NULL);
    const long cases[][2] = {
        {30L * DAY, 30L * DAY}, {now + 5000, 5000}, {now + 90L * DAY, 90L * DAY}};
    int connection = dial_new_scene(pools[row]);
    for (size_t i = 0; i < KT_COUNT(cases); i++) {
        assert_reply(connection, test_format("set a 0 %ld 1\r\nx\r\nmg a t\r\n", cases[i][0]),
                     "STORED\r\nHD t");
        long left = strtol(test_receive_through(connection, "\r\n"), NULL, 10);
        ck_assert_int_lt(labs(left - cases[i][1]), LEEWAY);
    }
}

TEST(a_line_may_end_with_a_space)
{
    int connection = dial_new_scene(PLAIN);
    assert_reply(connection, "set a 0 0 1 \r\nx\r\ndelete a \r\n", "STORED\r\nDELETED\r\n");
    const char *const flushes[] = {"flush_all", "flush_all ", "flush_all 0"};
    for (size_t i = 0; i < KT_COUNT(flushes); i++)
        assert_reply(connection,
                     test_format("set a 0 0 1 noreply\r\nx\r\n%s\r\nget a\r\n", flushes[i]),
                     "OK\r\nEND\r\n");
    assert_reply(connection, "stats \r\n", "STAT pid ");
}

TEST_EACH(a_binary_increment_creates_its_counter_unless_the_expiry_is_all_ones, KT_COUNT(pools))
{
    int connection = dial_new_scene(pools[row]);
    test_packet request = {TEST_INCREMENT, .extras = test_counter_extras(2, 40, UINT32_MAX),
                           .key = kt_span_of("a")};
    ck_assert_int_eq(test_ask_packet(connection, request).status, TEST_NOT_FOUND);
    request.extras = test_counter_extras(2, 40, 0);
    ck_assert_uint_eq(test_packet_number(test_ask_packet(connection, request).value), 40);
    ck_assert_uint_eq(test_packet_number(test_ask_packet(connection, request).value), 42);
}

/* On new servers, where every version reads so large a counter right. */
TEST_EACH(a_counter_has_all_64_bits_and_wraps, KT_COUNT(pools))
{
    assert_reply(dial_new_scene(pools[row]),
                 "set a 0 0 1\r\n1\r\nincr a 18446744073709551613\r\nma a v\r\nincr a 3\r\n",
                 "STORED\r\n18446744073709551614\r\nVA 20\r\n18446744073709551615\r\n2\r\n");
    int connection = dial_new_scene(pools[row]);
    test_packet request = {TEST_INCREMENT, .extras = test_counter_extras(UINT64_MAX, UINT64_MAX, 0),
                           .key = kt_span_of("a")};
    for (uint64_t i = 0; i < 2; i++)
        ck_assert_uint_eq(test_packet_number(test_ask_packet(connection, request).value),
                          UINT64_MAX - i);
}
