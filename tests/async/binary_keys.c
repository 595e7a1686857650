/* Keys of any bytes. verbs.c runs every verb on one. */
#include "resolver.h"
#include "rig.h"
#include "support/files.h"

#include <stdlib.h>

#define BYTES(bytes, length) .key = (bytes), .key_length = (length), .binary_key = true

static void check_every_byte(const rig *on)
{
    enum { VALUES = 256, LENGTH = 4 };
    char keys[VALUES][LENGTH];
    ketama_request requests[2 * VALUES];
    for (size_t i = 0; i < VALUES; i++) {
        memcpy(keys[i], (char[]){'r', ':', (char)i, (char)('0' + on->way)}, LENGTH);
        requests[i] =
            REQUEST(.verb = KETAMA_ADD, BYTES(keys[i], LENGTH), VALUE(test_format("%zu", i)));
        requests[VALUES + i] = REQUEST(.verb = KETAMA_GET, BYTES(keys[i], LENGTH));
    }
    const answer *answers = run_all(on, requests, KT_COUNT(requests));
    for (size_t i = 0; i < VALUES; i++) {
        const char *about = test_format("%sbyte %zu: ", circumstances(on), i);
        check_answer(&answers[i], KETAMA_OK, NULL, about, __FILE__, __LINE__);
        check_answer(&answers[VALUES + i], KETAMA_OK, requests[i].value, about, __FILE__, __LINE__);
        requests[VALUES + i].binary_key = false;
    }

    /* Without the flag a key is the same item, or is refused. */
    answers = run_all(on, requests + VALUES, VALUES);
    for (size_t i = 0; i < VALUES; i++) {
        bool refused = i <= ' ' || i == 0x7f;
        check_answer(&answers[i], refused ? KETAMA_BAD_KEY : KETAMA_OK,
                     refused ? NULL : requests[i].value,
                     test_format("%sbyte %zu: ", circumstances(on), i), __FILE__, __LINE__);
    }
}

static void check_lengths(const rig *on)
{
    char key[251];
    for (size_t i = 0; i < 2; i++) {
        bool plain = i == 0;
        memset(key, plain ? 'k' : '\n', sizeof key);
        memcpy(key, key_for(on, ""), strlen(key_for(on, "")));
        size_t longest = (plain || on->setup == SASL ? 250 : 186) - strlen(on->namespace);
        expect(on, REQUEST(.verb = KETAMA_SET, BYTES(key, longest), VALUE("1")), KETAMA_OK);
        expect_value(on, REQUEST(.verb = KETAMA_INCR, BYTES(key, longest), .delta = 1), "2");
        expect_value(on, REQUEST(.verb = KETAMA_GETS, BYTES(key, longest)), "2");
        expect(on, REQUEST(.verb = KETAMA_GETS, BYTES(key, longest - 1)), KETAMA_NOT_FOUND);
        expect(on, REQUEST(.verb = KETAMA_DELETE, BYTES(key, longest)), KETAMA_OK);
        expect(on, REQUEST(.verb = KETAMA_SET, BYTES(key, longest + 1)), KETAMA_BAD_KEY);
    }
    expect(on, REQUEST(.verb = KETAMA_GET, BYTES("", 0)), KETAMA_BAD_KEY);
}

static void check_line_ends(const rig *on)
{
    static const char *const keys[] = {"r:a\r\nflush_all\r\n", "r:a\nflush_all\nget b",
                                       "r:a 0 0 1\r\nv\r\nflush_all\r\nget b"};
    for (size_t i = 0; i < KT_COUNT(keys); i++) {
        for (ketama_verb verb = KETAMA_GET; verb <= KETAMA_DECR; verb++) {
            const answer *got = run(on, REQUEST(.verb = verb, BYTES(keys[i], strlen(keys[i])),
                                                VALUE("1"), .cas = verb == KETAMA_CAS));
            require(got->status <= KETAMA_EXISTS, "%sverb %d: %s", circumstances(on), (int)verb,
                    got->diag.message);
        }
    }
    const char *stats = expect(on, REQUEST(.verb = KETAMA_STATS), KETAMA_OK)->item.value;
    for (size_t i = 0; i < RIG_SERVERS; i++)
        assert_contains(stats, test_format("%s cmd_flush 0\n", on->fleet.servers[i]->address));
}

TEST_EACH(a_binary_key_may_have_any_bytes_and_never_becomes_a_command, SETUPS)
{
    rig on = start_rig(row, "");
    while (next_way(&on)) {
        check_every_byte(&on);
        check_lengths(&on);
        check_line_ends(&on);
    }
}

TEST_EACH(a_binary_key_is_not_the_key_that_spells_it_in_base64, TEST_TRANSPORTS)
{
    rig on = start_rig(row == 0 ? LIBMEMCACHED : META, "");
    plant(&on, REQUEST(BYTES("a b", 3), VALUE("binary"), ROUTING_KEY("both")));
    plant(&on, REQUEST(KEY("YSBi"), VALUE("plain"), ROUTING_KEY("both")));
    const ketama_request gets[] = {
        REQUEST(.verb = KETAMA_GET, KEY("YSBi"), ROUTING_KEY("both")),
        REQUEST(.verb = KETAMA_GET, BYTES("a b", 3), ROUTING_KEY("both")),
        REQUEST(.verb = KETAMA_GET, BYTES("YSBi", 4), ROUTING_KEY("both"))};
    while (next_way(&on)) {
        const answer *answers = run_all(&on, gets, KT_COUNT(gets));
        for (size_t i = 0; i < KT_COUNT(gets); i++)
            assert_value(&answers[i], i == 1 ? "binary" : "plain");
    }
}

static const char *const hinting[] = {"#: replicas = 2\n", "#: failover = next\n",
                                      "#: replicas = 2\n#: transport = libmemcached\n"};

/* The outage is a name that does not resolve, so the server keeps its items and nothing waits. */
TEST_EACH(a_server_that_missed_writes_of_binary_keys_is_sent_their_deletes,
          KT_COUNT(hinting) * WAYS)
{
    enum { KEYS = 16 };
    test_fleet fleet = test_start_fleet(2);
    rig on = rig_around(test_open_client(
        test_format(CALM "#: retry-min = 1ms\n#: retry-max = 2ms\n%s", hinting[row / WAYS]),
        test_format("%scache.invalid:%u name=s0\n%s name=s1\n", test_tls_directives(),
                    fleet.servers[0]->port, fleet.servers[1]->address)));
    on.fleet = fleet;
    on.planter = test_open_file("pool.conf", NULL);
    on.ways_begun = row % WAYS;
    next_way(&on);

    resolver_point_at(fleet.servers[0]);
    test_ask(fleet.servers[0], "set bystander 0 0 1\r\nv\r\n");
    ketama_request writes[KEYS];
    for (size_t i = 0; i < KEYS; i++) {
        char *key = test_format("%zu_\r\ndelete bystander\r\n", i);
        writes[i] = REQUEST(.verb = KETAMA_SET, BYTES(key, strlen(key)), VALUE("old"));
        *strchr(key, '_') = '\0';
        writes[i].routing_key = i % 2 == 0 ? NULL : key;
        writes[i].routing_key_length = i % 2 == 0 ? 0 : strlen(key);
        plant(&on, writes[i]);
        writes[i].value = "new";
    }

    resolver_point_at(NULL);
    /* With failover, a server's keys go to the next one only once it is known to be down. */
    test_server named = {.address = test_format("cache.invalid:%u", fleet.servers[0]->port)};
    const char *probe = test_key_on(on.client, &named, 0);
    for (size_t i = 0; i < 3; i++)
        run(&on, REQUEST(.verb = KETAMA_GET, KEY(probe)));
    for (size_t i = 0; i < KEYS; i++)
        expect(&on, writes[i], KETAMA_OK);
    ck_assert_uint_gt(test_stats_of(on.client, &named).hints, 0);

    resolver_point_at(fleet.servers[0]);
    for (kt_time give_up = kt_now() + PATIENCE; test_stats_of(on.client, &named).hints > 0;) {
        require(kt_now() < give_up, "the hints are never sent");
        /* Only a plain get of a key without a hint tries the server again. */
        run(&on, REQUEST(.verb = KETAMA_GET, KEY(probe)));
        for (size_t i = 0; i < KEYS; i++) {
            ketama_request get = writes[i];
            get.verb = KETAMA_GETS;
            const answer *got = run(&on, get);
            if (got->status != KETAMA_NOT_FOUND)
                assert_value(got, "new");
        }
    }
    for (size_t i = 0; i < KEYS; i++)
        assert_lacks(look_up(&on, 0, &writes[i], "v"), "old");
    ck_assert_pstr_eq(test_peek(fleet.servers[0], "bystander"), "v");
    ketama_async_close(on.async);
}
