/* To every command, a key that has only a placeholder is absent. */
#include "async/loop.h"
#include "scene.h"
#include "support/files.h"
#include "support/pools.h"
#include "support/proxy.h"
#include "support/talk.h"

#include <stdlib.h>

static const struct {
    ketama_verb verb;
    bool create;
    ketama_status status;
    const char *leaves;
} commands[] = {
    {KETAMA_GET, false, KETAMA_NOT_FOUND, NULL},
    {KETAMA_GETS, false, KETAMA_NOT_FOUND, NULL},
    {KETAMA_GET_AND_TOUCH, false, KETAMA_NOT_FOUND, NULL},
    {KETAMA_TOUCH, false, KETAMA_NOT_FOUND, NULL},
    {KETAMA_SET, false, KETAMA_OK, "5"},
    {KETAMA_ADD, false, KETAMA_OK, "5"},
    {KETAMA_REPLACE, false, KETAMA_NOT_FOUND, NULL},
    {KETAMA_CAS, false, KETAMA_NOT_FOUND, NULL},
    {KETAMA_APPEND, false, KETAMA_NOT_FOUND, NULL},
    {KETAMA_PREPEND, false, KETAMA_NOT_FOUND, NULL},
    {KETAMA_DELETE, false, KETAMA_NOT_FOUND, NULL},
    {KETAMA_INCR, false, KETAMA_NOT_FOUND, NULL},
    {KETAMA_DECR, false, KETAMA_NOT_FOUND, NULL},
    {KETAMA_INCR, true, KETAMA_OK, "9"},
};

static void lease_everywhere(const scene *on, const char *key)
{
    for (size_t i = 0; i < on->fleet.count; i++)
        test_ask(on->fleet.servers[i], test_format("mg %s%s N60\r\n", on->namespace, key));
}

TEST_EACH(each_command_does_as_for_a_missing_key, SETUPS)
{
    scene on = start_scene(row, LEASES);
    for (size_t i = 0; i < KT_COUNT(commands); i++) {
        const char *key = test_format(KEY_PREFIX "%zu", i);
        lease_everywhere(&on, key);
        ketama_request request =
            REQUEST(.verb = commands[i].verb, KEY(key), VALUE("5"), .delta = 1, .initial = 9,
                    .create = commands[i].create, .cas = commands[i].verb == KETAMA_CAS);
        ketama_status status = ketama_client_execute(on.client, &request, NULL, NULL);
        require(status == commands[i].status, "%s: command %zu gives \"%s\"", on.name, i,
                ketama_strerror(status));
        ck_assert_str_eq(test_get(on.another, key),
                         commands[i].leaves != NULL ? commands[i].leaves : TEST_MISS);
        /* Nor may a touch make a placeholder last. */
        for (size_t server = 0; server < on.fleet.count; server++)
            assert_lacks(
                test_ask(on.fleet.servers[server], test_format("mg %s%s t\r\n", on.namespace, key)),
                "t-1 Z");
    }
}

TEST(an_empty_value_is_no_placeholder)
{
    scene on = start_scene(PLAIN, LEASES);
    test_set(on.client, "k", "");
    assert_status(ketama_client_add(on.client, TEXT("k"), TEXT("x"), 0, 0, NULL), KETAMA_EXISTS);
    assert_status(ketama_client_incr(on.client, TEXT("k"), 1, NULL, NULL), KETAMA_NOT_A_NUMBER);
    assert_status(ketama_client_append(on.client, TEXT("k"), TEXT("x"), NULL), KETAMA_OK);
    ck_assert_str_eq(test_get(on.client, "k"), "x");
}

/* memcached finds that an empty item is no number before it compares the cas. */
TEST(so_does_a_count_by_a_cas)
{
    scene on = start_scene(PLAIN, LEASES);
    int connection = test_dial(test_start_proxy("pool.conf", "--threads 1"));
    lease_everywhere(&on, THE_KEY);
    assert_reply(connection, "ma " THE_KEY " C12345\r\n", "NF\r\n");
    ck_assert_uint_eq(count_placeholders(&on, THE_KEY), 0);
}

TEST(a_store_that_is_too_large_leaves_the_item)
{
    enum { LARGE = 2 << 20, HALF = 600 << 10 };
    scene on = start_scene(PLAIN, LEASES);
    const char *bytes = test_keep(calloc(1, LARGE));
    assert_status(ketama_client_set(on.client, TEXT("k"), bytes, HALF, 0, 0, NULL), KETAMA_OK);
    assert_status(ketama_client_append(on.client, TEXT("k"), bytes, HALF, NULL), KETAMA_NOT_FOUND);
    assert_status(ketama_client_append(on.client, TEXT("k"), bytes, LARGE, NULL), KETAMA_TOO_LARGE);
    assert_status(ketama_client_replace(on.client, TEXT("k"), bytes, LARGE, 0, 0, NULL),
                  KETAMA_TOO_LARGE);
    ck_assert_uint_eq(count_values(&on, "k"), 1);
}

/* With `right_cas`, by the cas that the key has. Gives the status, any value, and what is left. */
static const char *outcome_of(ketama_client *client, ketama_request request, bool right_cas)
{
    ketama_item item;
    if (ketama_client_gets(client, TEXT(THE_KEY), &item, NULL) == KETAMA_OK && request.cas != 0)
        request.cas = right_cas ? item.cas : item.cas + 1;
    ketama_item_clear(&item);
    ketama_status status = ketama_client_execute(client, &request, &item, NULL);
    const char *reply =
        test_format("%s, %s", ketama_strerror(status), item.value != NULL ? item.value : "-");
    ketama_item_clear(&item);
    status = ketama_client_gets(client, TEXT(THE_KEY), &item, NULL);
    reply = test_format("%s; leaves %s with flags %u", reply,
                        status == KETAMA_OK ? item.value : "nothing", item.flags);
    ketama_item_clear(&item);
    return reply;
}

static const setup compared[] = {PLAIN, REPLICAS, HANDOFF_FROM};

TEST_EACH(any_series_of_commands_goes_as_on_a_server_without_leases, KT_COUNT(compared))
{
    static const char *const values[] = {"", "555", "x"};
    scene on = start_scene(compared[row], LEASES);
    test_write("plain.conf", test_format("#: transport = meta\n#: timeout = 2s\n%s\n",
                                         test_start_server("")->address));
    ketama_client *plain = test_open_file("plain.conf", NULL);
    uint64_t seed = row + 1;
    for (size_t step = 0; step < 300; step++) {
        if (test_between(&seed, 0, 3) == 0) {
            test_delete(plain, THE_KEY);
            test_delete(on.client, THE_KEY);
            lease_everywhere(&on, THE_KEY);
        }
        size_t pick = kt_random(&seed) % KT_COUNT(commands);
        const char *value = values[kt_random(&seed) % KT_COUNT(values)];
        ketama_request request =
            REQUEST(.verb = commands[pick].verb, KEY(THE_KEY), VALUE(value),
                    .flags = (uint32_t)step, .delta = 1, .initial = 555,
                    .create = commands[pick].create, .cas = commands[pick].verb == KETAMA_CAS);
        bool right_cas = kt_random(&seed) % 2 == 0;
        const char *expected = outcome_of(plain, request, right_cas);
        const char *got = outcome_of(on.client, request, right_cas);
        require(strcmp(got, expected) == 0, "step %zu, command %zu: \"%s\", not \"%s\"", step, pick,
                got, expected);
    }
}

enum { RIVALS = 4, ROUNDS = 50 };

typedef struct rival {
    pthread_t thread;
    ketama_client *client;
    size_t wins;
} rival;

static void *compete(void *context)
{
    rival *self = context;
    for (int round = 0; round < ROUNDS; round++) {
        const char key[] = {(char)('A' + round)};
        self->wins += ketama_client_add(self->client, key, 1, TEXT("x"), 0, 0, NULL) == KETAMA_OK;
        ketama_client_append(self->client, TEXT("list"), TEXT("x"), NULL);
    }
    return NULL;
}

THREADED_TEST(one_add_wins_a_placeholder_and_no_append_is_lost)
{
    scene on = start_scene(PLAIN, LEASES);
    test_set(on.client, "list", "");
    for (int round = 0; round < ROUNDS; round++)
        lease_everywhere(&on, test_format("%c", 'A' + round));
    rival rivals[RIVALS] = {0};
    for (size_t i = 0; i < RIVALS; i++) {
        rivals[i].client = on.client;
        ck_assert_int_eq(pthread_create(&rivals[i].thread, NULL, compete, &rivals[i]), 0);
    }
    size_t wins = 0;
    for (size_t i = 0; i < RIVALS; i++) {
        pthread_join(rivals[i].thread, NULL);
        wins += rivals[i].wins;
    }
    ck_assert_uint_eq(wins, ROUNDS);
    ck_assert_uint_eq(strlen(test_get(on.client, "list")), RIVALS * ROUNDS);
}
