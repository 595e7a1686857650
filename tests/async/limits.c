/* What a handle keeps in flight is bounded. */
#include "loop.h"
#include "support/files.h"
#include "support/pools.h"

#include <stdlib.h>

static test_fleet fleet;
static ketama_async *async;
static size_t in_flight;

static void start(const char *directives, size_t max_requests, size_t max_bytes)
{
    fleet = test_start_fleet(1);
    ketama_client *client = test_open_client(directives, test_server_lines(&fleet, 0, 1, 0));
    ketama_async_options options = {
        .size = sizeof options, .max_requests = max_requests, .max_bytes = max_bytes};
    assert_status(ketama_async_open(&async, client, &options, NULL), KETAMA_OK);
}

static void land(void *context, ketama_status status, const ketama_item *item,
                 const ketama_diag *diag)
{
    (void)context, (void)status, (void)item, (void)diag;
    require(in_flight-- > 0, "a request that was not taken is called back");
}

static ketama_status offer(ketama_request request)
{
    ketama_diag diag = {0};
    ketama_status status = ketama_async_submit(async, &request, land, NULL, &diag);
    require(status == KETAMA_OK || (status == KETAMA_BUSY && diag.message[0] != '\0'), "%s: %s",
            ketama_strerror(status), diag.message);
    in_flight += status == KETAMA_OK;
    return status;
}

static void drain(void)
{
    while (in_flight > 0)
        turn(async);
}

TEST_EACH(past_max_requests_submit_is_busy, 3)
{
    static const size_t limits[] = {1, 7, 0};
    start(CALM, limits[row], 0);
    for (size_t round = 0; round < 2; round++) {
        test_key key = test_key_at(0);
        while (offer(REQUEST(.verb = KETAMA_GET, KEY(key.text))) == KETAMA_OK && in_flight < 20000)
            key = test_key_at(in_flight);
        ck_assert_uint_eq(in_flight, limits[row] > 0 ? limits[row] : 10000);
        assert_status(offer(REQUEST(.verb = KETAMA_SET, KEY("refused"))), KETAMA_BUSY);
        assert_status(offer(REQUEST(.verb = KETAMA_SERVER_VERSION)), KETAMA_BUSY);
        drain();
    }
    ck_assert_pstr_eq(test_peek(fleet.servers[0], "refused"), NULL);
    ketama_async_close(async);
}

TEST(past_max_bytes_submit_is_busy_but_one_request_alone_may_be_larger)
{
    static const char value[2000];
    start(CALM, 0, 1000);
    for (size_t round = 0; round < 2; round++) {
        ketama_request set =
            REQUEST(.verb = KETAMA_SET, KEY("0123456789"), .value = value, .value_length = 90);
        while (offer(set) == KETAMA_OK && in_flight < 100)
            continue;
        ck_assert_uint_eq(in_flight, 10);
        assert_status(offer(REQUEST(.verb = KETAMA_GET, KEY("k"))), KETAMA_BUSY);
        drain();

        set.value_length = sizeof value;
        assert_status(offer(set), KETAMA_OK);
        assert_status(offer(REQUEST(.verb = KETAMA_GET, KEY("k"))), KETAMA_BUSY);
        drain();
        assert_status(offer(REQUEST(.verb = KETAMA_GET, KEY("k"))), KETAMA_OK);
        assert_status(offer(set), KETAMA_BUSY);
        drain();
    }
    ketama_async_close(async);
}

TEST(max_bytes_is_64_mib_by_default)
{
    enum { MIB = 1 << 20 };
    start(CALM, 0, 0);
    test_kill_server(fleet.servers[0]);
    ketama_request set = REQUEST(.verb = KETAMA_SET, KEY("k"), .value = test_keep(calloc(MIB, 1)),
                                 .value_length = MIB - 1);
    while (offer(set) == KETAMA_OK && in_flight < 100)
        continue;
    ck_assert_uint_eq(in_flight, 64);
    ketama_async_close(async);
    ck_assert_uint_eq(in_flight, 0);
}

static void offer_again(void *context, ketama_status status, const ketama_item *item,
                        const ketama_diag *diag)
{
    assert_status(offer(REQUEST(.verb = KETAMA_GET, KEY("k"))), KETAMA_OK);
    keep_answer(context, status, item, diag);
}

TEST(a_request_has_given_up_its_room_when_it_is_called_back)
{
    start(CALM, 1, 1);
    answer first = {0};
    assert_status(ketama_async_submit(async, &REQUEST(.verb = KETAMA_GET, KEY("k")), offer_again,
                                      &first, NULL),
                  KETAMA_OK);
    await(async, &first);
    ketama_async_close(async);
}

/* A request that has timed out makes room for another, though its server has read neither. Row 0
 * piles up bytes that way, and row 1 requests. */
TEST_EACH(memory_stays_bounded_while_requests_keep_timing_out, 2)
{
    enum { MAX_REQUESTS = 2000, MAX_BYTES = 1 << 20, SIZE = 64 << 10, ROUNDS = 60 };
    start(CALM, MAX_REQUESTS, MAX_BYTES);
    const char *value = test_keep(calloc(SIZE, 1));
    await(async, submit(async, REQUEST(.verb = KETAMA_SERVER_VERSION)));
    test_freeze_server(fleet.servers[0]);
    size_t number = 0;
    size_t halfway = 0;
    for (size_t round = 0; round < ROUNDS; round++) {
        test_key key;
        do
            key = test_key_at(number++);
        while (offer(REQUEST(.verb = row == 0 ? KETAMA_SET : KETAMA_GET, KEY(key.text),
                             .value = value, .value_length = SIZE, .timeout_ms = 2)) == KETAMA_OK);
        drain();
        if (round == ROUNDS / 2)
            halfway = test_heap_in_use();
    }
    ck_assert_uint_le(test_heap_in_use(), halfway + 2 * MAX_BYTES);

    test_thaw_server(fleet.servers[0]);
    assert_answer(await(async, submit(async, REQUEST(.verb = KETAMA_SET, KEY("k"), VALUE("v")))),
                  KETAMA_OK);
    assert_value(await(async, submit(async, REQUEST(.verb = KETAMA_GET, KEY("k")))), "v");
    ketama_async_close(async);
}
