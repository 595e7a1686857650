/* The form of relayed hints, and how often they go. */
#include "protocol/request.h"
#include "relay/batch.h"
#include "relay/pace.h"
#include "support/pools.h"

#include <stdlib.h>

TEST(version_1_of_a_batch_reads_as_it_was_written)
{
    kt_span batch = kt_span_of("hints 1\n18446744073709551615 7 3 2 4 a \nb\n");
    uint64_t server = 0;
    kt_record miss;
    ck_assert(relay_batch_open(&batch) && relay_batch_next(&batch, &server, &miss));
    ck_assert(server == UINT64_MAX && miss.detail == 7 && miss.overdue_seconds == 2);
    ck_assert(miss.flags == (KT_IN_DOUBT | KT_HAS_ROUTING_KEY) && kt_span_is(miss.body, "a \nb"));
    ck_assert(!relay_batch_next(&batch, &server, &miss) && batch.length == 0);
    batch = kt_span_of("hints 2\n");
    ck_assert(!relay_batch_open(&batch));
}

TEST_EACH(keys_of_any_bytes_come_back_and_a_cut_batch_gives_only_whole_ones, 5)
{
    enum { KEYS = 20 };
    char keys[KEYS][KT_KEY_LIMIT];
    size_t lengths[KEYS];
    uint64_t seed = row;
    kt_buffer batch = {0};
    for (size_t i = 0; i < KEYS; i++) {
        lengths[i] = test_between(&seed, 1, KT_KEY_LIMIT);
        for (size_t at = 0; at < lengths[i]; at++)
            keys[i][at] = " \n0\0\xff"[test_between(&seed, 0, 4)];
        relay_batch_add(&batch, i, &(kt_record){.body = {keys[i], lengths[i]}});
    }
    for (size_t length = strlen("hints 1\n"); length <= batch.length; length++) {
        kt_span rest = {batch.data, length};
        uint64_t server = 0;
        size_t count = 0;
        require(relay_batch_open(&rest), "no first line");
        for (kt_record miss; relay_batch_next(&rest, &server, &miss); count++)
            require(count < KEYS && server == count &&
                        kt_span_equal(miss.body, (kt_span){keys[count], lengths[count]}),
                    "key %zu of %zu bytes", count, length);
        require((count == KEYS) == (length == batch.length), "%zu keys in %zu bytes", count,
                length);
    }
    kt_buffer_clear(&batch);
}

TEST(the_more_hosts_send_the_less_often_each_does)
{
    relay_pace *pace = test_keep(calloc(1, sizeof *pace));
    kt_time now = 1000 * KT_SECOND;
    for (size_t i = 0; i < 1000; i++)
        relay_pace_note(pace, kt_span_of("web-0"), now);
    ck_assert_int_eq(relay_pace_gap(pace, now), 50 * KT_MILLISECOND);
    for (size_t i = 1; i < 500; i++)
        relay_pace_note(pace, kt_span_of(test_format("web-%zu", i)), now);
    ck_assert_int_gt(relay_pace_gap(pace, now), 4500 * KT_MILLISECOND);
    ck_assert_int_le(relay_pace_gap(pace, now), 5010 * KT_MILLISECOND);
    ck_assert_int_eq(relay_pace_gap(pace, now + 60 * KT_SECOND), 50 * KT_MILLISECOND);
}
