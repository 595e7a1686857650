/* The application's own libmemcached calls. Row 0 speaks the text protocol and row 1 the binary. */
#include "attach/fleet.h"
#include "base/clock.h"
#include "placement/dialect.h"
#include "support/command.h"

#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

static memcached_st *open_attached(size_t binary)
{
    memcached_st *handle = memcached_create(NULL);
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_BINARY_PROTOCOL, binary);
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_TCP_NODELAY, 1);
    fleet_attach(handle);
    return handle;
}

/* Each key's value is the key. With a `group`, they are fetched by that key. */
static void assert_multi_get_hits(memcached_st *handle, const char *group)
{
    const char *keys[FLEET_KEYS];
    size_t lengths[FLEET_KEYS];
    for (size_t i = 0; i < FLEET_KEYS; i++) {
        keys[i] = test_format("%s", test_key_at(i).text);
        lengths[i] = strlen(keys[i]);
    }
    ck_assert_int_eq(memcached_mget_by_key(handle, group, group != NULL ? strlen(group) : 0, keys,
                                           lengths, FLEET_KEYS),
                     MEMCACHED_SUCCESS);
    size_t hits = 0;
    memcached_result_st result;
    memcached_result_create(handle, &result);
    for (; memcached_fetch_result(handle, &result, NULL) != NULL; hits++)
        ck_assert_mem_eq(memcached_result_value(&result), memcached_result_key_value(&result),
                         memcached_result_length(&result));
    memcached_result_free(&result);
    ck_assert_uint_eq(hits, FLEET_KEYS);
}

TEST_EACH(set_get_multi_get_and_delete_reach_the_owner, 2)
{
    const ketama_pool *pool = fleet_list("abc");
    memcached_st *handle = open_attached(row);
    assert_stores_by(handle, pool);
    for (size_t i = 0; i < FLEET_KEYS; i++)
        fleet_set(handle, test_key_at(i).text, test_key_at(i).text);
    assert_multi_get_hits(handle, NULL);
    for (size_t i = 0; i < FLEET_KEYS; i++) {
        test_key key = test_key_at(i);
        ck_assert_int_eq(memcached_delete(handle, key.text, key.length, 0), MEMCACHED_SUCCESS);
    }
    for (const char *letter = "abc"; *letter != '\0'; letter++)
        ck_assert_uint_eq(test_stat(fleet_server(*letter), "curr_items"), 0);
    fleet_close(handle);
}

TEST_EACH(the_by_key_forms_reach_the_owner_of_the_group, 2)
{
    const ketama_pool *pool = fleet_list("abc");
    memcached_st *handle = open_attached(row);
    const char *group = "user:42";
    size_t length = strlen(group);
    for (size_t i = 0; i < FLEET_KEYS; i++) {
        test_key key = test_key_at(i);
        ck_assert_int_eq(memcached_set_by_key(handle, group, length, key.text, key.length, key.text,
                                              key.length, 0, 0),
                         MEMCACHED_SUCCESS);
        assert_held_by_owner(pool, group, key.text, key.text);
    }
    assert_multi_get_hits(handle, group);
    for (size_t i = 0; i < FLEET_KEYS; i++) {
        test_key key = test_key_at(i);
        memcached_return_t result = MEMCACHED_FAILURE;
        free(
            memcached_get_by_key(handle, group, length, key.text, key.length, NULL, NULL, &result));
        ck_assert_int_eq(result, MEMCACHED_SUCCESS);
        ck_assert_int_eq(memcached_delete_by_key(handle, group, length, key.text, key.length, 0),
                         MEMCACHED_SUCCESS);
    }
    fleet_close(handle);
}

TEST_EACH(a_namespace_is_hashed_only_if_the_handle_says_so, 4)
{
    const ketama_pool *pool = fleet_list("abc");
    memcached_st *handle = open_attached(row % 2);
    bool hashed = row >= 2;
    memcached_callback_set(handle, MEMCACHED_CALLBACK_NAMESPACE, "shop:");
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_HASH_WITH_PREFIX_KEY, hashed);
    fleet_refresh(ketama_memcached_of(handle));
    for (size_t i = 0; i < FLEET_KEYS; i++) {
        test_key key = test_key_at(i);
        const char *stored = test_format("shop:%s", key.text);
        fleet_set(handle, key.text, key.text);
        assert_held_by_owner(pool, hashed ? stored : key.text, stored, key.text);
    }
    assert_multi_get_hits(handle, NULL);
    fleet_close(handle);
}

static bool is_listening(const char *path)
{
    memcached_st *probe = memcached_create(NULL);
    memcached_server_add_unix_socket(probe, path);
    bool answered = memcached_version(probe) == MEMCACHED_SUCCESS;
    memcached_free(probe);
    return answered;
}

TEST_EACH(a_unix_socket_takes_its_keys, 2)
{
    const char *path = test_format("%s/socket", (char *)test_keep(getcwd(NULL, 0)));
    pid_t server = test_spawn(test_format("exec memcached -u root -t 1 -s %s", path));
    for (kt_time give_up = kt_now() + 20 * KT_SECOND; !is_listening(path); kt_sleep(KT_MILLISECOND))
        require(kt_now() < give_up, "nothing listens on %s", path);
    const ketama_pool *pool =
        fleet_write(test_format("%s\n%s\n", fleet_server('a')->address, path));
    memcached_st *handle = open_attached(row);
    memcached_st *direct = memcached_create(NULL);
    memcached_server_add_unix_socket(direct, path);
    for (size_t i = 0; i < FLEET_KEYS; i++) {
        test_key key = test_key_at(i);
        fleet_set(handle, key.text, "value");
        ck_assert_int_eq(fleet_get(direct, key.text) != NULL,
                         strcmp(test_owner(pool, key.text), path) == 0);
    }
    memcached_free(direct);
    fleet_close(handle);
    kill(server, SIGKILL);
    test_wait(server);
}

TEST_EACH(three_hundred_servers_route_in_every_dialect, kt_dialect_count)
{
    const ketama_pool *pool = fleet_write(
        test_format("#: dialect = %s\n%s", kt_dialects[row].name, fleet_idle_servers(1, 300)));
    memcached_st *handle = memcached_create(NULL);
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED, 1);
    fleet_attach(handle);
    assert_routes_by(handle, pool);
    fleet_close(handle);
}

/* Three real servers, each listening on a hundred ports. */
TEST(three_hundred_addresses_take_their_keys)
{
    const char *text = "";
    test_server *addresses[300];
    for (size_t first = 0; first < KT_COUNT(addresses); first += 100) {
        const char *listen = "";
        for (size_t i = first; i < first + 100; i++) {
            addresses[i] = test_reserve_server();
            listen = test_format("%s -l %s", listen, addresses[i]->address);
            text = test_format("%s%s\n", text, addresses[i]->address);
        }
        test_launch(addresses[first + 99],
                    test_format("exec memcached -u root -U 0 -t 1%s", listen));
    }
    const ketama_pool *pool = fleet_write(text);
    memcached_st *handle = open_attached(0);
    for (size_t i = 0; i < 600; i++) {
        test_key key = test_key_at(i);
        fleet_set(handle, key.text, "value");
        assert_contains(
            test_peek(addresses[ketama_pool_locate(pool, key.text, key.length)], key.text),
            "value");
    }
    assert_routes_by(handle, pool);
    fleet_close(handle);
}
