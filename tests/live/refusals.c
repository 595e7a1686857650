/* Handoffs with servers that cannot take, or cannot give, every key. */
#include "scene.h"

#include "support/mock.h"

#include <stdio.h>
#include <stdlib.h>

#define MIGRATE "migrate --apply --no-wait"
#define FORCE_STEP_2 "ketama handoff start new.conf --force && ketama handoff switch"

static const char *value_of(size_t size)
{
    return memset(test_keep(calloc(size + 1, 1)), 'v', size);
}

/* One server that another replaces. Keys take turns in having each of the two sizes. */
static test_fleet replace(const char *old_options, const char *new_options, size_t keys,
                          size_t even_size, size_t odd_size)
{
    test_fleet fleet = {{test_start_server(old_options), test_start_server(new_options)}, 2};
    scene_write("ketama.conf", "", &fleet, 0, 1);
    scene_write("new.conf", "", &fleet, 1, 2);
    ketama_client *client = test_open_file("ketama.conf", NULL);
    const char *values[] = {value_of(even_size), value_of(odd_size)};
    for (size_t i = 0; i < keys; i++)
        require(test_set(client, test_key_at(i).text, values[i % 2]) == KETAMA_OK, "key %zu", i);
    return fleet;
}

/* By a client of its own, in one call, and then one by one. */
static void assert_all_hit(size_t count)
{
    ketama_client *client = test_open_file("ketama.conf", NULL);
    const char **keys = test_keep(calloc(count, sizeof *keys));
    size_t *lengths = test_keep(calloc(count, sizeof *lengths));
    ketama_item *items = test_keep(calloc(count, sizeof *items));
    ketama_status *results = test_keep(calloc(count, sizeof *results));
    for (size_t i = 0; i < count; i++)
        lengths[i] = strlen(keys[i] = test_format("%s", test_key_at(i).text));
    assert_status(ketama_client_get_many(client, keys, lengths, count, items, results, NULL),
                  KETAMA_OK);
    for (size_t i = 0; i < count; i++) {
        ketama_item_clear(&items[i]);
        require(results[i] == KETAMA_OK &&
                    ketama_client_get(client, TEXT(keys[i]), &items[i], NULL) == KETAMA_OK,
                "%s is lost", keys[i]);
        ketama_item_clear(&items[i]);
    }
}

static const struct {
    const char *old_options, *new_options;
    size_t keys, even_size, odd_size;
    const char *why;
} unfit[] = {
    {"", "-M -m 2", 1200, 5000, 5000, "(-M)"},
    {"", "-M -m 2", 1200, 10, 9000, "(-M)"},
    {"-I 2m", "", 10, 10, 1500000, "(-I)"},
    {"", "-C", 10, 10, 10, "(-C)"},
    {"-C", "", 10, 10, 10, "(-C)"},
};

TEST_EACH(a_handoff_that_cannot_end_does_not_start_and_if_forced_loses_no_key, KT_COUNT(unfit))
{
    size_t keys = unfit[row].keys;
    replace(unfit[row].old_options, unfit[row].new_options, keys, unfit[row].even_size,
            unfit[row].odd_size);
    assert_contains(test_expect(1, "ketama handoff start new.conf").err, unfit[row].why);
    test_expect(0, FORCE_STEP_2);
    for (int run = 0; run < 3; run++) {
        assert_all_hit(keys);
        test_outcome outcome = test_expect(3, "ketama " MIGRATE " --json");
        ck_assert_uint_eq(scene_count(test_json(outcome.out), "lost"), 0);
        assert_contains(outcome.err, unfit[row].why);
    }
    assert_all_hit(keys);
}

static const struct {
    const char *old_options, *new_options, *warning;
} narrow[] = {{"", "-M", "one at a time"}, {"-I 2m", "", "smaller item size limit"}};

TEST_EACH(a_narrower_server_with_room_for_the_keys_takes_them_all, KT_COUNT(narrow))
{
    test_fleet fleet = replace(narrow[row].old_options, narrow[row].new_options, 300, 10, 5000);
    assert_contains(test_expect(0, "ketama handoff start new.conf").err, narrow[row].warning);
    test_expect(0, "ketama handoff switch && ketama " MIGRATE);
    ck_assert_uint_eq(test_stat(fleet.servers[1], "curr_items"), 300);
}

TEST(keys_move_up_to_the_last_byte_of_the_item_limit)
{
    enum { LIMIT = 1 << 20, SIZES = 16, FIRST = LIMIT - 75 };
    test_fleet fleet = replace("-I 2m", "", 0, 0, 0);
    ketama_client *old = test_open_file("ketama.conf", NULL);
    ketama_client *new = test_open_file("new.conf", NULL);
    size_t fitting = 0;
    for (size_t i = 0; i < SIZES; i++) {
        const char *key = test_format("key:%02zu", i);
        fitting += test_set(new, key, value_of(FIRST + i)) == KETAMA_OK;
        test_delete(new, key);
        assert_status(test_set(old, key, value_of(FIRST + i)), KETAMA_OK);
    }
    ck_assert(fitting > 0 && fitting < SIZES);
    json_t *report = scene_report(3, "migrate ketama.conf new.conf --apply");
    ck_assert_uint_eq(scene_count(report, "moved"), fitting);
    ck_assert_uint_eq(scene_count(report, "too_large"), SIZES - fitting);
    ck_assert_uint_eq(scene_items(&fleet), SIZES);
}

TEST(a_client_offers_a_server_no_second_value_of_a_size_that_it_refused)
{
    test_fleet fleet = replace("-I 2m", "", 10, 10, 1500000);
    test_expect(0, FORCE_STEP_2);
    ketama_client *client = test_open_file("ketama.conf", NULL);
    for (size_t i = 0; i < 10; i++)
        ck_assert_int_eq(test_get(client, test_key_at(i).text)[0], 'v');
    ck_assert_uint_eq(test_stat(fleet.servers[1], "store_too_large"), 1);
    ck_assert_uint_eq(test_stat(fleet.servers[0], "curr_items"), 5);
}

TEST(a_full_server_keeps_an_item_that_a_handoff_cannot_change)
{
    enum { SIZE = 5000 };
    test_fleet fleet = replace("-M -m 2", "", 1, SIZE, SIZE);
    ketama_client *client = test_open_file("ketama.conf", NULL);
    const char *value = value_of(SIZE);
    for (size_t i = 1; test_set(client, test_key_at(i).text, value) == KETAMA_OK; i++)
        require(i < 10000, "the server never fills");
    test_expect(0, "ketama handoff start new.conf --force");
    client = test_open_file("ketama.conf", NULL);
    test_key key = test_key_at(0);
    ketama_item item;
    ketama_status results[] = {
        ketama_client_touch(client, TEXT(key.text), 100, NULL),
        ketama_client_get_and_touch(client, TEXT(key.text), 100, &item, NULL),
        ketama_client_append(client, TEXT(key.text), TEXT(value), NULL),
        ketama_client_replace(client, TEXT(key.text), TEXT(value), 0, 0, NULL)};
    for (size_t i = 0; i < KT_COUNT(results); i++)
        assert_status(results[i], KETAMA_SERVER_ERROR);
    ck_assert_pstr_eq(test_peek(fleet.servers[0], key.text), value);
}

TEST(a_read_that_is_short_of_time_moves_no_key_that_it_might_lose)
{
    enum { KEYS = 1500, SIZE = 20000 };
    test_fleet fleet = replace("", "", KEYS, SIZE, SIZE);
    static const char *keys[KEYS];
    static size_t lengths[KEYS];
    static ketama_item items[KEYS];
    static ketama_status results[KEYS];
    for (size_t i = 0; i < KEYS; i++)
        lengths[i] = strlen(keys[i] = test_format("%s", test_key_at(i).text));
    for (int timeout = 20; timeout < 400; timeout += timeout / 3) {
        ketama_client *client = test_open_client(
            test_format("#: timeout = %dms\n#: handoff-from = ketama.conf\n", timeout),
            test_server_lines(&fleet, 1, 2, 0));
        ketama_client_get_many(client, keys, lengths, KEYS, items, results, NULL);
        for (size_t i = 0; i < KEYS; i++)
            ketama_item_clear(&items[i]);
    }
    test_expect(0, FORCE_STEP_2);
    assert_all_hit(KEYS);
}

TEST(an_invalidated_item_is_not_moved)
{
    test_fleet fleet = replace("", "", 2, 1, 1);
    test_ask(fleet.servers[0], test_format("md %s I\r\n", test_key_at(0).text));
    test_expect(0, FORCE_STEP_2);
    assert_all_hit(1);
    ck_assert_ptr_null(test_peek(fleet.servers[1], test_key_at(0).text));
    json_t *report = scene_report(0, MIGRATE);
    ck_assert(scene_count(report, "moved") == 1 && scene_count(report, "deleted") == 1);
    ck_assert_ptr_null(test_peek(fleet.servers[1], test_key_at(0).text));
}

static bool answer_as_an_old_server(int connection, const char *line)
{
    const char *reply = strcmp(line, "stats") == 0     ? "STAT version 1.6.9\r\nEND\r\n"
                        : strncmp(line, "ms ", 3) == 0 ? "CLIENT_ERROR invalid flag\r\n"
                                                       : "END\r\n";
    return dprintf(connection, "%s", reply) > 0;
}

TEST(a_server_that_is_too_old_is_named_as_the_cause)
{
    test_fleet fleet = replace("", "", 10, 1, 1);
    test_write("new.conf", test_format(PATIENT "#: tls = no\n%s\n",
                                       test_start_mock(answer_as_an_old_server)->address));
    const char *cause = "memcached 1.6.9 is too old to move keys. Upgrade it to 1.6.13";
    assert_contains(test_expect(1, "ketama handoff start new.conf").err, cause);
    assert_contains(test_expect(3, "ketama migrate ketama.conf new.conf --apply").err, cause);
    assert_contains(test_expect(3, "ketama set k v -c new.conf").err, "needs memcached 1.6.13");
    ck_assert_uint_eq(test_stat(fleet.servers[0], "curr_items"), 10);
}
