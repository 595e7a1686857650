/* The client in a handoff, on real servers. */
#include "scene.h"

#include "base/buffer.h"

#include <stdlib.h>

enum { OLD, NEW, STEPS = 2, KEYS = 1000 };

/* One server replaces another, so every key has two places. */
typedef struct crossing {
    ketama_client *client;
    const test_server *own;
    const test_server *other;
} crossing;

/* `step` counts from 0. The other owner gets "k", with the value "10", flags 7 and a TTL. */
static crossing at_step(size_t step)
{
    test_fleet fleet = test_start_fleet(2);
    scene_write("other.conf", "", &fleet, 1, 2);
    scene_write("own.conf",
                step == 0 ? "#: handoff-to = other.conf\n" : "#: handoff-from = other.conf\n",
                &fleet, 0, 1);
    test_ask(fleet.servers[1], "ms k 2 F7 T1000\r\n10\r\n");
    return (crossing){test_open_file("own.conf", NULL), fleet.servers[0], fleet.servers[1]};
}

/* "k" must have one copy, wherever it is. Returns its flags and TTL, as "HD f7 t1000". */
static const char *assert_one_copy(const crossing *pools, const char *value)
{
    const char *own = test_peek(pools->own, "k");
    const char *other = test_peek(pools->other, "k");
    ck_assert((own == NULL) != (other == NULL));
    ck_assert_pstr_eq(own != NULL ? own : other, value);
    return test_ask(own != NULL ? pools->own : pools->other, "mg k f t\r\n");
}

static void assert_flags_7_and_ttl(const char *facts, long ttl)
{
    assert_contains(facts, "HD f7 t");
    long left = strtol(facts + strlen("HD f7 t"), NULL, 10);
    ck_assert_msg(left <= ttl && left > ttl - 60, "%ld seconds are left of %ld", left, ttl);
}

static void assert_counters(ketama_client *client, uint64_t fallback_hits, uint64_t keys_moved)
{
    ketama_stats *stats = NULL;
    assert_status(ketama_client_stats(client, &stats, NULL), KETAMA_OK);
    ck_assert_uint_eq(stats->fallback_hits, fallback_hits);
    ck_assert_uint_eq(stats->keys_moved, keys_moved);
    ketama_stats_free(stats);
}

TEST_EACH(a_read_falls_back_and_only_at_step_2_moves_the_key_with_flags_and_ttl, STEPS)
{
    crossing pools = at_step(row);
    for (int read = 0; read < 2; read++) {
        ketama_item item;
        assert_status(ketama_client_get(pools.client, TEXT("k"), &item, NULL), KETAMA_OK);
        ck_assert_str_eq(test_keep(item.value), "10");
        ck_assert_uint_eq(item.flags, 7);
    }
    ck_assert_str_eq(test_get(pools.client, "absent"), TEST_MISS);
    assert_flags_7_and_ttl(assert_one_copy(&pools, "10"), 1000);
    ck_assert_uint_eq(test_stat(pools.own, "curr_items"), row);
    assert_counters(pools.client, 2 - row, row);
}

TEST_EACH(set_and_delete_clear_the_other_owner, STEPS)
{
    crossing pools = at_step(row);
    assert_status(test_set(pools.client, "k", "new"), KETAMA_OK);
    assert_one_copy(&pools, "new");
    ck_assert_pstr_eq(test_peek(pools.own, "k"), "new");

    test_ask(pools.other, "ms gone 1\r\nx\r\n");
    assert_status(test_delete(pools.client, "gone"), KETAMA_OK);
    ck_assert_ptr_null(test_peek(pools.other, "gone"));
    assert_status(test_delete(pools.client, "gone"), KETAMA_NOT_FOUND);
}

TEST_EACH(add_and_replace_see_a_key_at_the_other_owner, STEPS)
{
    crossing pools = at_step(row);
    ketama_client *client = pools.client;
    assert_status(ketama_client_add(client, TEXT("k"), TEXT("a"), 0, 0, NULL), KETAMA_EXISTS);
    assert_one_copy(&pools, "10");
    assert_status(ketama_client_replace(client, TEXT("k"), TEXT("r"), 500, 7, NULL), KETAMA_OK);
    assert_flags_7_and_ttl(assert_one_copy(&pools, "r"), 500);
    assert_status(ketama_client_replace(client, TEXT("n"), TEXT("r"), 0, 0, NULL),
                  KETAMA_NOT_FOUND);
    assert_status(ketama_client_add(client, TEXT("n"), TEXT("a"), 0, 0, NULL), KETAMA_OK);
    ck_assert_pstr_eq(test_peek(pools.own, "n"), "a");
}

TEST_EACH(counters_and_appends_act_on_a_key_at_the_other_owner, STEPS)
{
    crossing pools = at_step(row);
    uint64_t number = 0;
    assert_status(ketama_client_incr(pools.client, TEXT("k"), 15, &number, NULL), KETAMA_OK);
    ck_assert_uint_eq(number, 25);
    assert_status(ketama_client_decr(pools.client, TEXT("k"), 3, &number, NULL), KETAMA_OK);
    ck_assert_uint_eq(number, 22);
    assert_status(ketama_client_append(pools.client, TEXT("k"), TEXT(">"), NULL), KETAMA_OK);
    assert_status(ketama_client_prepend(pools.client, TEXT("k"), TEXT("<"), NULL), KETAMA_OK);
    assert_flags_7_and_ttl(assert_one_copy(&pools, "<22>"), 1000);
    assert_status(ketama_client_incr(pools.client, TEXT("k"), 1, NULL, NULL), KETAMA_NOT_A_NUMBER);
}

TEST_EACH(touches_reach_a_key_at_the_other_owner, STEPS)
{
    crossing pools = at_step(row);
    assert_status(ketama_client_touch(pools.client, TEXT("k"), 5000, NULL), KETAMA_OK);
    assert_flags_7_and_ttl(assert_one_copy(&pools, "10"), 5000);
    ketama_item item;
    assert_status(ketama_client_get_and_touch(pools.client, TEXT("k"), 300, &item, NULL),
                  KETAMA_OK);
    ck_assert_str_eq(test_keep(item.value), "10");
    assert_flags_7_and_ttl(assert_one_copy(&pools, "10"), 300);
}

TEST_EACH(a_cas_from_the_other_owner_works_once, STEPS)
{
    crossing pools = at_step(row);
    ketama_item item;
    assert_status(ketama_client_gets(pools.client, TEXT("k"), &item, NULL), KETAMA_OK);
    test_keep(item.value);
    assert_status(ketama_client_cas(pools.client, TEXT("k"), TEXT("1st"), 0, 0, item.cas, NULL),
                  KETAMA_OK);
    assert_status(ketama_client_cas(pools.client, TEXT("k"), TEXT("2nd"), 0, 0, item.cas, NULL),
                  KETAMA_EXISTS);
    assert_one_copy(&pools, "1st");
}

TEST_EACH(a_placeholder_is_no_value_at_either_owner, 2 * STEPS)
{
    crossing pools = at_step(row % STEPS);
    ketama_client *client = pools.client;
    test_ask(row < STEPS ? pools.own : pools.other,
             "mg get N99\r\nmg gat N99\r\nmg touch N99\r\nmg append N99\r\nmg incr N99\r\n"
             "mg replace N99\r\nmg add N99\r\n");
    ketama_item item;
    ketama_status result = KETAMA_OK;
    ck_assert_str_eq(test_get(client, "get"), TEST_MISS);
    assert_status(ketama_client_gets(client, TEXT("get"), &item, NULL), KETAMA_NOT_FOUND);
    ketama_client_get_many(client, (const char *[]){"get"}, (size_t[]){3}, 1, &item, &result, NULL);
    assert_status(result, KETAMA_NOT_FOUND);
    assert_status(ketama_client_get_and_touch(client, TEXT("gat"), 0, &item, NULL),
                  KETAMA_NOT_FOUND);
    assert_status(ketama_client_touch(client, TEXT("touch"), 0, NULL), KETAMA_NOT_FOUND);
    assert_status(ketama_client_append(client, TEXT("append"), TEXT("x"), NULL), KETAMA_NOT_FOUND);
    ck_assert_str_eq(test_get(client, "append"), TEST_MISS);
    assert_status(ketama_client_incr(client, TEXT("incr"), 1, NULL, NULL), KETAMA_NOT_FOUND);
    assert_status(ketama_client_replace(client, TEXT("replace"), TEXT("x"), 0, 0, NULL),
                  KETAMA_NOT_FOUND);
    assert_status(ketama_client_add(client, TEXT("add"), TEXT("x"), 0, 0, NULL), KETAMA_OK);
    ck_assert_str_eq(test_get(client, "add"), "x");
}

TEST_EACH(a_real_empty_value_is_a_hit_and_a_placeholder_hides_no_value, STEPS)
{
    crossing pools = at_step(row);
    test_ask(pools.other, "ms empty 0\r\n\r\n");
    ck_assert_str_eq(test_get(pools.client, "empty"), "");
    ck_assert_str_eq(test_get(pools.client, "empty"), "");
    ck_assert_pstr_eq(test_peek(row == 0 ? pools.other : pools.own, "empty"), "");

    test_ask(pools.own, "mg k N99\r\n");
    ck_assert_str_eq(test_get(pools.client, "k"), "10");
    ck_assert_pstr_eq(test_peek(pools.other, "k"), "10");
}

TEST_EACH(a_write_fails_if_the_other_owner_cannot_be_cleared, STEPS)
{
    test_fleet fleet = {{test_start_server(""), test_reserve_server()}, 2};
    scene_write("other.conf", "", &fleet, 1, 2);
    scene_write("own.conf", test_format("#: handoff-%s = other.conf\n", row == 0 ? "to" : "from"),
                &fleet, 0, 1);
    ketama_client *client = test_open_file("own.conf", NULL);
    assert_status(test_set(client, "k", "v"), KETAMA_UNAVAILABLE);
    assert_status(test_delete(client, "k"), KETAMA_UNAVAILABLE);
    test_ask(fleet.servers[0], "ms held 1\r\nv\r\n");
    assert_status(ketama_client_touch(client, TEXT("held"), 9, NULL), KETAMA_UNAVAILABLE);
    ck_assert_str_ne(test_get(client, "k"), TEST_MISS);
}

static const struct {
    const char *directives[2];
    size_t servers[2];
    size_t copies;
} changes[] = {
    {{"", ""}, {3, 4}, 1},
    {{"", "#: dialect = twemproxy\n"}, {3, 3}, 1},
    {{"#: algorithm = modulo\n", "#: algorithm = maglev\n"}, {4, 3}, 1},
    {{"#: namespace = a:\n", "#: namespace = b:\n"}, {2, 2}, 1},
    {{"#: replicas = 2\n", "#: replicas = 2\n#: dialect = dalli\n"}, {3, 4}, 2},
};

static test_fleet write_steps(size_t row)
{
    test_fleet fleet = test_start_fleet(4);
    const char *const *directives = changes[row].directives;
    const size_t *servers = changes[row].servers;
    scene_write("0.conf", directives[OLD], &fleet, 0, servers[OLD]);
    scene_write("1.conf", test_format("%s#: handoff-to = 3.conf\n", directives[OLD]), &fleet, 0,
                servers[OLD]);
    scene_write("2.conf", test_format("%s#: handoff-from = 0.conf\n", directives[NEW]), &fleet, 0,
                servers[NEW]);
    scene_write("3.conf", directives[NEW], &fleet, 0, servers[NEW]);
    return fleet;
}

TEST_EACH(a_multi_get_finds_every_key_whatever_differs_between_the_pools, KT_COUNT(changes))
{
    test_fleet fleet = write_steps(row);
    scene_fill("0.conf", 0, KEYS);
    size_t unmoved = scene_hits("3.conf", 0, KEYS);
    ck_assert_uint_lt(unmoved, KEYS);
    ck_assert_uint_eq(scene_hits("1.conf", 0, KEYS), KEYS);
    ck_assert_uint_eq(scene_hits("3.conf", 0, KEYS), unmoved);
    ck_assert_uint_eq(scene_hits("2.conf", 0, KEYS), KEYS);
    ck_assert_uint_eq(scene_hits("3.conf", 0, KEYS), KEYS);
    ck_assert_uint_eq(scene_hits("1.conf", 0, KEYS), KEYS);
    ck_assert_uint_eq(scene_items(&fleet), KEYS * changes[row].copies);
}

TEST_EACH(writes_and_deletes_of_many_keys_leave_no_copy_behind, KT_COUNT(changes))
{
    test_fleet fleet = write_steps(row);
    scene_fill("0.conf", 0, KEYS);
    scene_fill("2.conf", 0, KEYS / 2);
    ck_assert_uint_eq(scene_hits("3.conf", 0, KEYS / 2), KEYS / 2);
    ck_assert_uint_eq(scene_items(&fleet), KEYS * changes[row].copies);

    const char *names[KEYS];
    size_t lengths[KEYS];
    ketama_status results[KEYS];
    for (size_t i = 0; i < KEYS; i++)
        lengths[i] = strlen(names[i] = test_format("%s", test_key_at(i).text));
    ketama_client_delete_many(test_open_file("1.conf", NULL), names, lengths, KEYS, results, NULL);
    for (size_t i = 0; i < KEYS; i++)
        require(results[i] == KETAMA_OK, "%s: %s", names[i], ketama_strerror(results[i]));
    ck_assert_uint_eq(scene_items(&fleet), 0);
}

/* The copies, on all the servers, that have 5,000 to 5,999 seconds left. */
static size_t count_touched(const test_fleet *fleet, const char *prefix)
{
    kt_buffer request = {0};
    for (size_t i = 0; i < KEYS; i++)
        kt_buffer_printf(&request, "mg %s%s t q\r\n", prefix, test_key_at(i).text);
    size_t count = 0;
    for (size_t i = 0; i < fleet->count; i++) {
        for (const char *at = test_ask(fleet->servers[i], request.data);
             (at = strstr(at, "HD t5")) != NULL; at++)
            count++;
    }
    kt_buffer_clear(&request);
    return count;
}

TEST_EACH(a_touch_keeps_every_copy_and_gives_each_the_new_ttl, STEPS *KT_COUNT(changes))
{
    test_fleet fleet = write_steps(row / STEPS);
    size_t copies = KEYS * changes[row / STEPS].copies;
    scene_fill("0.conf", 0, KEYS);
    ketama_client *client = test_open_file(row % STEPS == 0 ? "1.conf" : "2.conf", NULL);
    for (size_t i = 0; i < KEYS; i++) {
        test_key key = test_key_at(i);
        ketama_item item = {0};
        ketama_status status =
            i % 2 == 0 ? ketama_client_touch(client, TEXT(key.text), 5500, NULL)
                       : ketama_client_get_and_touch(client, TEXT(key.text), 5500, &item, NULL);
        require(status == KETAMA_OK, "%s: %s", key.text, ketama_strerror(status));
        ketama_item_clear(&item);
    }
    ck_assert_uint_eq(scene_items(&fleet), copies);
    ck_assert_uint_eq(count_touched(&fleet, "") + count_touched(&fleet, "a:"), copies);
    test_expect(0, "ketama migrate -c 2.conf --apply --no-wait");
    ck_assert_uint_eq(scene_items(&fleet), copies);
    ck_assert_uint_eq(scene_hits("3.conf", 0, KEYS), KEYS);
}

TEST_EACH(a_key_with_one_owner_costs_one_command, STEPS)
{
    test_fleet fleet = write_steps(0);
    /* Between even servers, keys only move to the one that joins. */
    const char *key = test_key_on(test_open_file("3.conf", NULL), fleet.servers[0], 0);
    ketama_client *client = test_open_file(row == 0 ? "1.conf" : "2.conf", NULL);
    ck_assert_str_eq(test_get(client, key), TEST_MISS);
    assert_status(test_set(client, key, "1"), KETAMA_OK);
    assert_status(ketama_client_incr(client, TEXT(key), 1, NULL, NULL), KETAMA_OK);
    assert_status(test_delete(client, key), KETAMA_OK);
    for (size_t i = 0; i < fleet.count; i++)
        ck_assert_uint_eq(test_stats_of(client, fleet.servers[i]).calls, i == 0 ? 4 : 0);
    assert_counters(client, 0, 0);
}
