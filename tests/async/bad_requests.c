/* Requests that make no sense, and the forms of the calls. */
#include "rig.h"

static uint64_t commands_sent(const rig *on)
{
    uint64_t calls = 0;
    for (size_t i = 0; i < on->fleet.count; i++) {
        static const char *const names[] = {"cmd_get", "cmd_set", "cmd_flush", "cmd_touch",
                                            "cmd_meta"};
        for (size_t name = 0; name < KT_COUNT(names); name++)
            calls += test_stat(on->fleet.servers[i], names[name]);
    }
    return calls;
}

TEST_EACH(a_request_that_makes_no_sense_is_refused_and_nothing_is_sent, TEST_TRANSPORTS)
{
    static const char long_key[251];
    rig on = start_rig(row == 0 ? LIBMEMCACHED : META, "");
    const ketama_request bad[] = {
        {.verb = KETAMA_GET, KEY("k")},
        {.size = SIZE_MAX, .verb = KETAMA_GET, KEY("k")},
        REQUEST(.verb = (ketama_verb)(KETAMA_SERVER_VERSION + 1), KEY("k")),
        REQUEST(.verb = (ketama_verb)-1, KEY("k")),
        REQUEST(.verb = KETAMA_CAS, KEY("k"), VALUE("v")),
        REQUEST(.verb = KETAMA_SET, KEY("k"), .value_length = 1),
        REQUEST(.verb = KETAMA_GET, KEY("k"), .routing_key_length = 1),
        REQUEST(.verb = KETAMA_GET, KEY("k"), .routing_key = long_key,
                .routing_key_length = sizeof long_key),
        REQUEST(.verb = KETAMA_FLUSH, .server = test_reserve_server()->address),
        REQUEST(.verb = KETAMA_FLUSH, .server = ""),
        REQUEST(.verb = KETAMA_STATS, .server = "s0")};
    while (next_way(&on)) {
        for (size_t i = 0; i < KT_COUNT(bad); i++)
            check_answer(run(&on, bad[i]), KETAMA_BAD_ARGUMENT, NULL,
                         test_format("%srequest %zu: ", circumstances(&on), i), __FILE__, __LINE__);
        for (ketama_verb verb = KETAMA_GET; verb <= KETAMA_SERVER_VERSION; verb++) {
            if (verb != KETAMA_CAS && verb != KETAMA_SET)
                expect(&on, REQUEST(.verb = verb, KEY("k"), .cas = 1), KETAMA_BAD_ARGUMENT);
            if (verb <= KETAMA_DECR) {
                uint64_t cas = verb == KETAMA_CAS;
                expect(&on, REQUEST(.verb = verb, .cas = cas), KETAMA_BAD_KEY);
                expect(&on, REQUEST(.verb = verb, KEY("a b"), .cas = cas), KETAMA_BAD_KEY);
                expect(&on, REQUEST(.verb = verb, KEY(test_format("%0251d", 0)), .cas = cas),
                       KETAMA_BAD_KEY);
            }
        }
    }
    ck_assert_uint_eq(commands_sent(&on), 0);
}

TEST_EACH(a_bad_request_does_not_stop_the_others, TEST_TRANSPORTS)
{
    rig on = start_rig(row == 0 ? LIBMEMCACHED : META, "");
    while (next_way(&on)) {
        const char *key = key_for(&on, "k");
        const ketama_request requests[] = {REQUEST(.verb = KETAMA_GET, KEY(key)),
                                           REQUEST(.verb = KETAMA_ADD, KEY(key), VALUE("v")),
                                           REQUEST(.verb = KETAMA_ADD, KEY(key), VALUE("no")),
                                           REQUEST(.verb = KETAMA_GET, KEY("a b")),
                                           REQUEST(.verb = KETAMA_CAS, KEY(key), VALUE("no")),
                                           REQUEST(.verb = KETAMA_GET, KEY(key))};
        const answer *answers = run_all(&on, requests, KT_COUNT(requests));
        assert_answer(&answers[0], KETAMA_NOT_FOUND);
        assert_answer(&answers[1], KETAMA_OK);
        assert_answer(&answers[2], KETAMA_EXISTS);
        assert_contains(assert_answer(&answers[3], KETAMA_BAD_KEY)->diag.message, "space");
        assert_answer(&answers[4], KETAMA_BAD_ARGUMENT);
        assert_value(&answers[5], "v");
    }
}

TEST(items_and_diags_may_be_null)
{
    rig on = start_rig(META, "");
    const ketama_request requests[] = {
        REQUEST(.verb = KETAMA_SET, KEY("k"), VALUE("1")), REQUEST(.verb = KETAMA_GET, KEY("k")),
        REQUEST(.verb = KETAMA_INCR, KEY("k"), .delta = 1), REQUEST(.verb = KETAMA_STATS)};
    ketama_status results[KT_COUNT(requests)];
    assert_status(
        ketama_client_execute_many(on.client, requests, KT_COUNT(requests), NULL, results, NULL),
        KETAMA_OK);
    assert_status(ketama_client_execute_many(on.client, NULL, 0, NULL, NULL, NULL), KETAMA_OK);
    for (size_t i = 1; i < KT_COUNT(requests); i++)
        assert_status(ketama_client_execute(on.client, &requests[i], NULL, NULL), KETAMA_OK);
    ck_assert_str_eq(test_get(on.client, "k"), "3");
}

/* As a program that was built against a later release has them. */
typedef struct later_request {
    ketama_request known;
    uint64_t new_field;
} later_request;

TEST(a_larger_request_works_while_its_new_fields_are_zero)
{
    rig on = start_rig(META, "");
    later_request requests[] = {{REQUEST(.verb = KETAMA_SET, KEY("k"), VALUE("v")), 0},
                                {REQUEST(.verb = KETAMA_GET, KEY("k")), 0}};
    requests[0].known.size = requests[1].known.size = sizeof(later_request);
    ketama_item items[2];
    ketama_status results[2];
    assert_status(
        ketama_client_execute_many(on.client, &requests[0].known, 2, items, results, NULL),
        KETAMA_OK);
    ck_assert_pstr_eq(items[1].value, "v");
    ketama_item_clear(&items[1]);

    while (next_way(&on)) {
        requests[1].new_field = 0;
        assert_value(run_all(&on, &requests[1].known, 1), "v");
        requests[1].new_field = 1;
        assert_answer(run_all(&on, &requests[1].known, 1), KETAMA_BAD_ARGUMENT);
    }
}

TEST(a_handle_refuses_bad_options)
{
    ketama_client *client = test_open_client("", test_reserve_server()->address);
    struct {
        ketama_async_options known;
        uint64_t new_field;
    } options[] = {{{.size = 0}, 0}, {{.size = sizeof options[0]}, 1}};
    for (size_t i = 0; i < KT_COUNT(options); i++) {
        ketama_async *async = (ketama_async *)options;
        assert_status(ketama_async_open(&async, client, &options[i].known, NULL),
                      KETAMA_BAD_ARGUMENT);
        ck_assert_ptr_null(async);
    }
    ketama_async_close(NULL);
}
