/* A routing key is hashed in place of the key. */
#include "rig.h"
#include "support/files.h"

#include <libmemcached/memcached.h>
#include <stdlib.h>

enum { GROUPS = 8 };

TEST_EACH(a_key_goes_where_its_routing_key_would, SETUPS)
{
    if (row == SASL)
        return; /* its servers cannot be asked directly */
    rig on = start_rig(row, "");
    while (next_way(&on)) {
        size_t displaced = 0;
        for (size_t i = 0; i < GROUPS; i++) {
            const char *group = key_for(&on, test_format("group-%zu", i));
            ketama_request leader = REQUEST(.verb = KETAMA_SET, KEY(group), VALUE("v"));
            ketama_request member =
                REQUEST(.verb = KETAMA_SET, KEY(key_for(&on, test_format("member-%zu", i))),
                        VALUE("v"), ROUTING_KEY(group));
            expect(&on, leader, KETAMA_OK);
            expect(&on, member, KETAMA_OK);
            require(holders(&on, &member) == holders(&on, &leader), "%sgroup %zu is split",
                    circumstances(&on), i);
            displaced +=
                run(&on, REQUEST(.verb = KETAMA_GETS, KEY(member.key)))->status != KETAMA_OK;
        }
        ck_assert(displaced > 0 || row == HANDOFF_TO);
    }
}

TEST(routes_go_by_the_key_and_not_by_the_routing_key)
{
    rig on = start_rig(ROUTES, "");
    while (next_way(&on)) {
        ketama_request outside = REQUEST(.verb = KETAMA_SET, KEY(test_format("k%d", (int)on.way)),
                                         ROUTING_KEY("r:group"));
        ketama_request inside =
            REQUEST(.verb = KETAMA_SET, KEY(key_for(&on, "k")), ROUTING_KEY("group"));
        expect(&on, outside, KETAMA_OK);
        expect(&on, inside, KETAMA_OK);
        ck_assert_uint_eq(holders(&on, &outside), 1);
        ck_assert_uint_gt(holders(&on, &inside), 1);
    }
}

static const struct {
    const char *directives;
    bool namespaced, hashed;
} peers[] = {
    {"", false, false},
    {"#: transport = meta\n", false, false},
    {"#: namespace = app:\n", true, false},
    {"#: namespace = app:\n#: namespace-hashed = yes\n", true, true},
};

TEST_EACH(a_routing_key_picks_the_server_that_libmemcacheds_by_key_calls_do, KT_COUNT(peers))
{
    test_fleet fleet = test_start_fleet(4);
    memcached_st *peer = memcached_create(NULL);
    memcached_behavior_set(peer, MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED, 1);
    memcached_behavior_set(peer, MEMCACHED_BEHAVIOR_HASH_WITH_PREFIX_KEY, peers[row].hashed);
    if (peers[row].namespaced)
        memcached_callback_set(peer, MEMCACHED_CALLBACK_NAMESPACE, "app:");
    const char *lines = "";
    for (size_t i = 0; i < fleet.count; i++) {
        memcached_server_add(peer, fleet.servers[i]->host, fleet.servers[i]->port);
        lines = test_format("%s%s\n", lines, fleet.servers[i]->address);
    }
    rig on = rig_around(test_open_client(
        test_format(CALM "#: dialect = libmemcached\n%s", peers[row].directives), lines));
    while (next_way(&on)) {
        for (size_t i = 0; i < 5 * GROUPS; i++) {
            const char *key = key_for(&on, test_format("%zu", i));
            /* libmemcached cannot hash over 250 bytes of namespace and group together. */
            const char *group = test_format("%0*zu", (int)(1 + i * 6), i);
            ck_assert(memcached_set_by_key(peer, TEXT(group), TEXT(key), TEXT("a"), 0, 0) ==
                      MEMCACHED_SUCCESS);
            expect(&on, REQUEST(.verb = KETAMA_APPEND, KEY(key), VALUE("b"), ROUTING_KEY(group)),
                   KETAMA_OK);
            char *value = memcached_get_by_key(peer, TEXT(group), TEXT(key), NULL, NULL, NULL);
            ck_assert_pstr_eq(value, "ab");
            free(value);
        }
    }
    memcached_free(peer);
}

TEST_EACH(all_of_a_routing_key_counts_whatever_its_bytes, TEST_TRANSPORTS)
{
    enum { LONGEST = 250 };
    rig on = start_rig(row == 0 ? LIBMEMCACHED : META,
                       "#: namespace = app:\n#: namespace-hashed = yes\n");
    on.namespace = "app:";
    while (next_way(&on)) {
        char group[LONGEST] = "\0\r\n ";
        ketama_request set = REQUEST(.verb = KETAMA_SET, KEY(key_for(&on, "k")),
                                     .routing_key = group, .routing_key_length = LONGEST);
        for (char last = 0; last < 20; last++) {
            group[LONGEST - 1] = last;
            expect(&on, set, KETAMA_OK);
        }
        ck_assert_uint_eq(holders(&on, &set), 7);
    }
}

static void go_to_step(const rig *on, const char *directives, const char *file)
{
    test_replace("pool.conf", test_format("%s%s", directives, test_read(file).start));
    assert_status(ketama_client_reload(on->client, NULL, NULL), KETAMA_OK);
}

static ketama_request member_of(const rig *on, size_t group, ketama_verb verb, const char *value)
{
    return REQUEST(.verb = verb, KEY(key_for(on, test_format("member-%zu", group))), VALUE(value),
                   ROUTING_KEY(test_format("group-%zu", group)));
}

TEST(a_key_follows_its_routing_key_through_a_handoff)
{
    enum { MEMBERS = 3 * GROUPS };
    test_fleet fleet = test_start_fleet(4);
    test_write("old.conf", test_format(CALM "%s", test_server_lines(&fleet, 0, 2, 0)));
    test_write("new.conf", test_format(CALM "%s", test_server_lines(&fleet, 1, 4, 0)));
    rig on = rig_around(test_open_client("", test_read("old.conf").start));
    on.fleet = fleet;
    while (next_way(&on)) {
        go_to_step(&on, "", "old.conf");
        for (size_t i = 0; i < MEMBERS; i++)
            expect(&on, member_of(&on, i, KETAMA_SET, "0"), KETAMA_OK);
        go_to_step(&on, "#: handoff-to = new.conf\n", "old.conf");
        for (size_t i = 0; i < MEMBERS; i++)
            expect(&on, member_of(&on, i, KETAMA_APPEND, "1"), KETAMA_OK);
        go_to_step(&on, "#: handoff-from = old.conf\n", "new.conf");
        for (size_t i = 0; i < MEMBERS; i++)
            expect_value(&on, member_of(&on, i, KETAMA_GET, ""), "01");
        go_to_step(&on, "", "new.conf");
        for (size_t i = 0; i < MEMBERS; i++) {
            ketama_request get = member_of(&on, i, KETAMA_GET, "");
            expect_value(&on, get, "01");
            ck_assert_int_eq(__builtin_popcount(holders(&on, &get)), 1);
        }
    }
}
