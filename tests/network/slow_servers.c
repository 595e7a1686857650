/* In a call that spans servers, each has the whole timeout and takes none from another. */
#include "callers.h"

enum { KEYS_EACH = 3 };

/* Opens a caller on the relays, and fills `requests` with KEYS_EACH for each in turn. */
static caller spread_over(size_t way, const test_relay *const *relays, size_t count,
                          ketama_verb verb, ketama_request *requests)
{
    const char *lines = "";
    for (size_t i = 0; i < count; i++)
        lines = test_format("%s%s", lines, line_of(relays[i]));
    caller user = open_caller(way, "", lines);
    for (size_t i = 0; i < count * KEYS_EACH; i++)
        requests[i] = request_for(
            verb, test_key_on(user.client, relays[i / KEYS_EACH]->front, 1000 * i), "v");
    return user;
}

THREADED_TEST_EACH(a_server_may_stall_for_more_than_half_of_the_timeout, WAYS)
{
    const kt_time stall = TEST_NOISE + 200 * KT_MILLISECOND;
    const test_server *server = test_start_server("");
    const test_relay *relays[] = {test_start_relay(server), test_start_relay(server)};
    ketama_request requests[KT_COUNT(relays) * KEYS_EACH];
    caller user = spread_over(row, relays, KT_COUNT(relays), KETAMA_SET, requests);
    set_timeout(&user, stall + TEST_NOISE);

    test_relay_stall_once(relays[0], stall);
    kt_time started = kt_now();
    const outcome *outcomes = call_many(&user, requests, KT_COUNT(requests));
    for (size_t i = 0; i < KT_COUNT(requests); i++)
        assert_status(outcomes[i].status, KETAMA_OK);
    ck_assert_int_ge(kt_now() - started, stall);
    close_caller(&user);
}

THREADED_TEST_EACH(blackholed_servers_fail_only_their_own_keys, 2 * WAYS)
{
    enum { BLACKHOLED = 6 };
    const kt_time timeout = IMPATIENT + TEST_NOISE;
    const test_server *server = test_start_server("");
    const test_relay *relays[BLACKHOLED + 1];
    for (size_t i = 0; i < KT_COUNT(relays); i++)
        relays[i] = test_start_relay(server);
    for (size_t i = 0; i < BLACKHOLED; i++)
        test_relay_blackhole(relays[i]);
    /* The healthy one comes last, and needs more than the scraps of the others' time. */
    test_relay_delay(relays[BLACKHOLED], 0, 20 * KT_MILLISECOND);
    ketama_verb verb = row / WAYS == 0 ? KETAMA_SET : KETAMA_GET;
    ketama_request requests[KT_COUNT(relays) * KEYS_EACH];
    caller user = spread_over(row % WAYS, relays, KT_COUNT(relays), verb, requests);
    set_timeout(&user, timeout);

    kt_time started = kt_now();
    const outcome *outcomes = call_many(&user, requests, KT_COUNT(requests));
    ck_assert_int_lt(kt_now() - started, timeout + TEST_NOISE);
    ketama_status answer = verb == KETAMA_SET ? KETAMA_OK : KETAMA_NOT_FOUND;
    for (size_t i = 0; i < KT_COUNT(requests); i++)
        assert_status(outcomes[i].status, i / KEYS_EACH < BLACKHOLED ? KETAMA_TIMEOUT : answer);
    for (size_t i = 0; i < BLACKHOLED; i++)
        ck_assert_uint_eq(test_relay_count(relays[i]).accepted, 0);
    close_caller(&user);
}

/* Not on libmemcached, where each wait starts anew. */
THREADED_TEST_EACH(a_reply_that_drips_in_does_not_outlast_the_timeout, WAYS - META)
{
    const test_relay *relay = test_start_relay(test_start_server(""));
    caller user = open_caller(META + row, "", line_of(relay));
    assert_status(call(&user, KETAMA_SET, "k", test_format("%01000d", 0)).status, KETAMA_OK);
    set_timeout(&user, IMPATIENT);

    test_relay_drip(relay, 1, 5 * KT_MILLISECOND);
    kt_time started = kt_now();
    assert_status(call(&user, KETAMA_GET, "k", NULL).status, KETAMA_TIMEOUT);
    ck_assert_int_lt(kt_now() - started, IMPATIENT + TEST_NOISE);

    test_relay_mend(relay);
    set_timeout(&user, PATIENT);
    assert_status(call(&user, KETAMA_GET, "other", NULL).status, KETAMA_NOT_FOUND);
    close_caller(&user);
}
