/* What each command does, the same on every transport, over TLS, and under every policy. */
#include "support/clients.h"
#include "support/command.h"
#include "support/files.h"

#include <stdlib.h>

static const struct {
    const char *directives;
    bool tls;
} setups[] = {
    {"#: transport = libmemcached\n", false},
    {"#: replicas = 2\n#: transport = libmemcached\n", false},
    {"#: namespace = app:\n#: route = k other.conf\n", false},
    {"#: transport = meta\n", false},
    {"#: transport = meta\n", true},
    {"#: namespace = app:\n#: route = k other.conf\n", true},
    {"#: replicas = 2\n#: failover = next\n", false},
    {"#: replicas = 2\n#: failover = next\n", true},
    {"#: handoff-to = other.conf\n", false},
    {"#: handoff-to = other.conf\n", true},
    {"#: handoff-from = other.conf\n", false},
    {"#: handoff-from = other.conf\n", true},
};

enum { FIRST_META = 3 };

static test_fleet fleet;

static ketama_client *open_setup(size_t row)
{
    if (setups[row].tls)
        test_use_tls();
    fleet = test_start_fleet(4);
    test_write("other.conf", test_server_lines(&fleet, 3, 4, 0));
    /* A replica that ran out of time in a large batch would rightly miss some keys later. */
    return test_open_client(test_format("#: timeout = 20s\n%s", setups[row].directives),
                            test_server_lines(&fleet, 0, 3, 0));
}

TEST_EACH(set_get_and_delete_round_trip, KT_COUNT(setups))
{
    ketama_client *client = open_setup(row);
    ck_assert_str_eq(test_get(client, "k"), TEST_MISS);
    assert_status(ketama_client_set(client, TEXT("k"), "a\0\r\nb", 5, 0, UINT32_MAX, NULL),
                  KETAMA_OK);
    ketama_item item;
    assert_status(ketama_client_get(client, TEXT("k"), &item, NULL), KETAMA_OK);
    ck_assert_uint_eq(item.length, 5);
    ck_assert_mem_eq(item.value, "a\0\r\nb", 6);
    ck_assert_uint_eq(item.flags, UINT32_MAX);
    ketama_item_clear(&item);
    ck_assert_ptr_null(item.value);

    assert_status(ketama_client_set(client, TEXT("k"), NULL, 0, 0, 0, NULL), KETAMA_OK);
    ck_assert_str_eq(test_get(client, "k"), "");
    assert_status(test_delete(client, "k"), KETAMA_OK);
    assert_status(test_delete(client, "k"), KETAMA_NOT_FOUND);
    ck_assert_str_eq(test_get(client, "k"), TEST_MISS);
}

TEST_EACH(conditional_stores_heed_what_is_there, KT_COUNT(setups))
{
    ketama_client *client = open_setup(row);
    assert_status(ketama_client_replace(client, TEXT("k"), TEXT("no"), 0, 0, NULL),
                  KETAMA_NOT_FOUND);
    assert_status(ketama_client_append(client, TEXT("k"), TEXT("no"), NULL), KETAMA_NOT_FOUND);
    assert_status(ketama_client_prepend(client, TEXT("k"), TEXT("no"), NULL), KETAMA_NOT_FOUND);
    assert_status(ketama_client_add(client, TEXT("k"), TEXT("first"), 0, 0, NULL), KETAMA_OK);
    assert_status(ketama_client_add(client, TEXT("k"), TEXT("no"), 0, 0, NULL), KETAMA_EXISTS);
    ck_assert_str_eq(test_get(client, "k"), "first");
    assert_status(ketama_client_replace(client, TEXT("k"), TEXT("b"), 0, 0, NULL), KETAMA_OK);
    assert_status(ketama_client_append(client, TEXT("k"), TEXT("c"), NULL), KETAMA_OK);
    assert_status(ketama_client_prepend(client, TEXT("k"), TEXT("a"), NULL), KETAMA_OK);
    ck_assert_str_eq(test_get(client, "k"), "abc");
}

TEST_EACH(a_cas_works_once, KT_COUNT(setups))
{
    ketama_client *client = open_setup(row);
    assert_status(test_set(client, "k", "old"), KETAMA_OK);
    ketama_item item;
    assert_status(ketama_client_gets(client, TEXT("k"), &item, NULL), KETAMA_OK);
    assert_status(ketama_client_cas(client, TEXT("k"), TEXT("no"), 0, 0, 0, NULL),
                  KETAMA_BAD_ARGUMENT);
    for (unsigned bit = 0; bit < 64; bit += 3)
        assert_status(ketama_client_cas(client, TEXT("k"), TEXT("no"), 0, 0,
                                        item.cas ^ UINT64_MAX << bit, NULL),
                      KETAMA_EXISTS);
    assert_status(ketama_client_cas(client, TEXT("k"), TEXT("new"), 0, 0, item.cas, NULL),
                  KETAMA_OK);
    assert_status(ketama_client_cas(client, TEXT("k"), TEXT("no"), 0, 0, item.cas, NULL),
                  KETAMA_EXISTS);
    ck_assert_str_eq(test_get(client, "k"), "new");
    assert_status(test_delete(client, "k"), KETAMA_OK);
    assert_status(ketama_client_cas(client, TEXT("k"), TEXT("no"), 0, 0, item.cas, NULL),
                  KETAMA_NOT_FOUND);
    ketama_item_clear(&item);
}

TEST_EACH(counters_take_64_bits, KT_COUNT(setups))
{
    ketama_client *client = open_setup(row);
    uint64_t number = 0;
    assert_status(ketama_client_incr(client, TEXT("k"), 1, &number, NULL), KETAMA_NOT_FOUND);
    assert_status(test_set(client, "k", "text"), KETAMA_OK);
    assert_status(ketama_client_incr(client, TEXT("k"), 1, &number, NULL), KETAMA_NOT_A_NUMBER);
    assert_status(test_set(client, "k", "5"), KETAMA_OK);
    assert_status(ketama_client_incr(client, TEXT("k"), UINT64_MAX - 5, &number, NULL), KETAMA_OK);
    ck_assert_uint_eq(number, UINT64_MAX);
    assert_status(ketama_client_incr(client, TEXT("k"), 8, &number, NULL), KETAMA_OK);
    ck_assert_uint_eq(number, 7);
    assert_status(ketama_client_decr(client, TEXT("k"), 2, NULL, NULL), KETAMA_OK);
    assert_status(ketama_client_decr(client, TEXT("k"), 0, &number, NULL), KETAMA_OK);
    ck_assert_uint_eq(number, 5);
    assert_status(ketama_client_decr(client, TEXT("k"), 100, &number, NULL), KETAMA_OK);
    ck_assert_uint_eq(number, 0);
}

TEST_EACH(touching_keeps_the_value, KT_COUNT(setups))
{
    ketama_client *client = open_setup(row);
    ketama_item item;
    assert_status(ketama_client_touch(client, TEXT("k"), 100, NULL), KETAMA_NOT_FOUND);
    assert_status(ketama_client_get_and_touch(client, TEXT("k"), 100, &item, NULL),
                  KETAMA_NOT_FOUND);
    assert_status(ketama_client_set(client, TEXT("k"), TEXT("value"), 50, 7, NULL), KETAMA_OK);
    assert_status(ketama_client_touch(client, TEXT("k"), 100, NULL), KETAMA_OK);
    assert_status(ketama_client_get_and_touch(client, TEXT("k"), 200, &item, NULL), KETAMA_OK);
    ck_assert_str_eq(item.value, "value");
    ck_assert_uint_eq(item.flags, 7);
    assert_status(ketama_client_cas(client, TEXT("k"), TEXT("new"), 0, 0, item.cas, NULL),
                  KETAMA_OK);
    ketama_item_clear(&item);
}

TEST_EACH(many_keys_each_get_their_own_result, KT_COUNT(setups))
{
    enum { COUNT = 1000, BAD = 500, REPEATED = 501 };
    ketama_client *client = open_setup(row);
    static const char *keys[COUNT];
    static size_t lengths[COUNT];
    static ketama_write writes[COUNT / 2];
    static ketama_item items[COUNT];
    static ketama_status results[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        keys[i] = test_format("%s%zu", i % 3 == 0 ? "k" : "j", i);
        lengths[i] = strlen(keys[i]);
        if (i % 2 == 0)
            writes[i / 2] = (ketama_write){.key = keys[i],
                                           .key_length = lengths[i],
                                           .value = keys[i],
                                           .value_length = lengths[i],
                                           .flags = (uint32_t)i};
    }
    assert_status(ketama_client_set_many(client, writes, COUNT / 2, results, NULL), KETAMA_OK);

    keys[BAD] = "a b!";
    keys[REPEATED] = keys[498];
    ketama_diag diag;
    assert_status(ketama_client_get_many(client, keys, lengths, COUNT, items, results, &diag),
                  KETAMA_BAD_KEY);
    assert_contains(diag.message, "a space");
    for (size_t i = 0; i < COUNT; i++) {
        bool stored = i != BAD && (i % 2 == 0 || i == REPEATED);
        require(results[i] == (stored     ? KETAMA_OK
                               : i == BAD ? KETAMA_BAD_KEY
                                          : KETAMA_NOT_FOUND),
                "key %zu: %s", i, ketama_strerror(results[i]));
        require(stored ? strcmp(items[i].value, keys[i]) == 0 : items[i].value == NULL,
                "key %zu has a wrong value", i);
        ketama_item_clear(&items[i]);
    }

    assert_status(ketama_client_delete_many(client, keys, lengths, BAD, results, NULL), KETAMA_OK);
    for (size_t i = 0; i < BAD; i++)
        require(results[i] == (i % 2 == 0 ? KETAMA_OK : KETAMA_NOT_FOUND), "key %zu: %s", i,
                ketama_strerror(results[i]));
    ck_assert_str_eq(test_get(client, keys[0]), TEST_MISS);
    assert_status(ketama_client_get_many(client, NULL, NULL, 0, NULL, NULL, NULL), KETAMA_OK);
}

TEST_EACH(an_append_past_the_item_limit_is_refused_at_once, KT_COUNT(setups))
{
    enum { SIZE = 600000 };
    ketama_client *client = open_setup(row);
    const char *half = test_keep(calloc(SIZE, 1));
    assert_status(ketama_client_set(client, TEXT("k"), half, SIZE, 0, 0, NULL), KETAMA_OK);
    assert_status(ketama_client_append(client, TEXT("k"), half, SIZE, NULL), KETAMA_NOT_FOUND);
}

TEST_EACH(a_conditional_store_that_is_too_large_leaves_the_old_value, KT_COUNT(setups))
{
    enum { SIZE = 1100000 };
    ketama_client *client = open_setup(row);
    const char *large = test_keep(calloc(SIZE, 1));
    assert_status(test_set(client, "k", "lock"), KETAMA_OK);
    ketama_item item;
    assert_status(ketama_client_gets(client, TEXT("k"), &item, NULL), KETAMA_OK);
    ck_assert(ketama_client_add(client, TEXT("k"), large, SIZE, 0, 0, NULL) != KETAMA_OK);
    assert_status(ketama_client_cas(client, TEXT("k"), large, SIZE, 0, 0, item.cas, NULL),
                  KETAMA_TOO_LARGE);
    assert_status(ketama_client_replace(client, TEXT("k"), large, SIZE, 0, 0, NULL),
                  KETAMA_TOO_LARGE);
    assert_status(ketama_client_append(client, TEXT("k"), large, SIZE, NULL), KETAMA_TOO_LARGE);
    assert_status(ketama_client_prepend(client, TEXT("k"), large, SIZE, NULL), KETAMA_TOO_LARGE);
    ck_assert_str_eq(test_get(client, "k"), "lock");
    assert_status(ketama_client_cas(client, TEXT("k"), TEXT("mine"), 0, 0, item.cas, NULL),
                  KETAMA_OK);
    ketama_item_clear(&item);
}

/* Sends the command to every server, for the key with and without the namespace. */
static const char *ask_everywhere(const char *command, const char *key, const char *flags)
{
    const char *replies = "";
    for (size_t i = 0; i < fleet.count; i++)
        replies = test_format(
            "%s%s", replies,
            test_ask(fleet.servers[i], test_format("%s %s %s\r\n%s app:%s %s\r\n", command, key,
                                                   flags, command, key, flags)));
    return replies;
}

TEST_EACH(another_clients_lease_is_a_miss_on_the_meta_transport, KT_COUNT(setups) - FIRST_META)
{
    ketama_client *client = open_setup(FIRST_META + row);
    enum { COUNT = 20 };
    const char *keys[COUNT];
    size_t lengths[COUNT];
    ketama_item items[COUNT];
    ketama_status results[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        lengths[i] = strlen(keys[i] = test_format("k%zu", i));
        if (i % 2 == 0)
            assert_status(test_set(client, keys[i], ""), KETAMA_OK);
        else
            assert_contains(ask_everywhere("mg", keys[i], "N100"), " W");
    }
    assert_status(ketama_client_get_many(client, keys, lengths, COUNT, items, results, NULL),
                  KETAMA_OK);
    for (size_t i = 0; i < COUNT; i++) {
        assert_status(results[i], i % 2 == 0 ? KETAMA_OK : KETAMA_NOT_FOUND);
        ck_assert_str_eq(test_get(client, keys[i]), i % 2 == 0 ? "" : TEST_MISS);
        ketama_item_clear(&items[i]);
    }
}

TEST(a_frozen_server_does_not_fail_the_check_of_an_empty_value_on_another)
{
    fleet = test_start_fleet(2);
    ketama_client *client = test_open_client("#: transport = meta\n#: timeout = 500ms\n",
                                             test_server_lines(&fleet, 0, 2, 0));
    const char *empty = test_key_on(client, fleet.servers[0], 0);
    const char *keys[] = {empty, empty, test_key_on(client, fleet.servers[1], 0)};
    size_t lengths[] = {strlen(keys[0]), strlen(keys[1]), strlen(keys[2])};
    ketama_item items[KT_COUNT(keys)];
    ketama_status results[KT_COUNT(keys)];
    assert_status(test_set(client, empty, ""), KETAMA_OK);
    test_freeze_server(fleet.servers[1]);
    /* A loaded machine can miss the short time that the check is given. */
    for (int tries = 0; tries == 0 || (tries < 5 && results[0] != KETAMA_OK); tries++) {
        ketama_client_get_many(test_open_file("pool.conf", NULL), keys, lengths, KT_COUNT(keys),
                               items, results, NULL);
        ketama_item_clear(&items[0]);
        ketama_item_clear(&items[1]);
    }
    assert_status(results[0], KETAMA_OK);
}

TEST_EACH(an_invalidated_items_token_is_left_for_its_owner, KT_COUNT(setups))
{
    ketama_client *client = open_setup(row);
    assert_status(test_set(client, "k", "old"), KETAMA_OK);
    assert_contains(ask_everywhere("md", "k", "I"), "HD");
    ck_assert_str_eq(test_get(client, "k"), "old");
    ketama_client_touch(client, TEXT("k"), 100, NULL);
    test_expect(0, "ketama locate --probe k -c pool.conf");
    const char *replies = ask_everywhere("mg", "k", "s");
    assert_contains(replies, " W");
    assert_lacks(replies, " Z");

    ask_everywhere("md", "k", "I");
    ketama_item item;
    assert_status(ketama_client_gets(client, TEXT("k"), &item, NULL), KETAMA_OK);
    assert_status(ketama_client_cas(client, TEXT("k"), TEXT("new"), 0, 0, item.cas, NULL),
                  KETAMA_OK);
    ketama_item_clear(&item);
}

TEST(a_write_with_its_reserved_fields_set_is_refused)
{
    ketama_client *client = open_setup(0);
    ketama_status result = KETAMA_OK;
    assert_status(ketama_client_set_many(
                      client, &(ketama_write){.key = "k", .key_length = 1, .reserved = {0, 1}}, 1,
                      &result, NULL),
                  KETAMA_BAD_ARGUMENT);
    assert_status(result, KETAMA_BAD_ARGUMENT);
    ck_assert_str_eq(test_get(client, "k"), TEST_MISS);
}
