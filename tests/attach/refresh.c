/* Following the file, and noticing what the application does to the handle. */
#include "attach/fleet.h"
#include "attach/slots.h"

#include <stdlib.h>
#include <unistd.h>

TEST_EACH(unchanged_servers_keep_their_connections_as_the_pool_grows_and_shrinks, 2)
{
    memcached_st *handle = memcached_create(NULL);
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_BINARY_PROTOCOL, row);
    const ketama_pool *pool = fleet_list("a");
    ketama_memcached *attached = fleet_attach(handle);
    assert_stores_by(handle, pool);
    uint64_t connections = fleet_connections('a');

    /* Each step follows a hit, which leaves the end of a text reply unread. */
    static const char *const steps[] = {"ab", "abcd", "dca", "a", "ba", "eab"};
    for (size_t i = 0; i < KT_COUNT(steps); i++) {
        pool = fleet_list(steps[i]);
        fleet_refresh(attached);
        assert_stores_by(handle, pool);
    }
    ck_assert_uint_eq(fleet_connections('a'), connections);
    fleet_close(handle);
}

TEST(a_server_that_left_gets_nothing_until_it_comes_back_to_its_slot)
{
    memcached_st *handle = memcached_create(NULL);
    const ketama_pool *all = fleet_list("abc");
    ketama_memcached *attached = fleet_attach(handle);
    assert_stores_by(handle, all);

    const ketama_pool *rest = fleet_list("bc");
    fleet_refresh(attached);
    uint64_t writes = test_stat(fleet_server('a'), "cmd_set");
    assert_stores_by(handle, rest);
    ck_assert_uint_eq(test_stat(fleet_server('a'), "cmd_set"), writes);

    uint64_t connections = fleet_connections('a');
    fleet_list("abc");
    fleet_refresh(attached);
    assert_stores_by(handle, all);
    ck_assert_uint_eq(memcached_server_count(handle), 3);
    ck_assert_uint_eq(fleet_connections('a'), connections);
    fleet_close(handle);
}

TEST(a_retired_server_may_die_and_a_dead_one_does_not_shed_its_keys)
{
    memcached_st *handle = memcached_create(NULL);
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_REMOVE_FAILED_SERVERS, 1);
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_SERVER_FAILURE_LIMIT, 1);
    const ketama_pool *pool = fleet_list("abc");
    ketama_memcached *attached = fleet_attach(handle);
    assert_stores_by(handle, pool);
    test_kill_server(fleet_server('a'));
    for (size_t i = 0; i < FLEET_KEYS; i++) {
        test_key key = test_key_at(i);
        fleet_refresh(attached);
        ck_assert_int_eq(
            memcached_failed(memcached_set(handle, key.text, key.length, "v", 1, 0, 0)),
            strcmp(test_owner(pool, key.text), fleet_server('a')->address) == 0);
    }
    pool = fleet_list("bcd");
    fleet_refresh(attached);
    assert_stores_by(handle, pool);
    fleet_close(handle);
}

TEST_EACH(growing_loses_no_buffered_write_and_no_connection, 2)
{
    memcached_st *handle = memcached_create(NULL);
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_BINARY_PROTOCOL, row);
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_BUFFER_REQUESTS, 1);
    const ketama_pool *pool = fleet_list("ab");
    ketama_memcached *attached = fleet_attach(handle);
    uint64_t connections = fleet_connections('a');
    for (size_t i = 0; i < FLEET_KEYS; i++) {
        test_key key = test_key_at(i);
        ck_assert_int_eq(memcached_set(handle, key.text, key.length, "v", 1, 0, 0),
                         MEMCACHED_BUFFERED);
    }
    fleet_list("abc");
    fleet_refresh(attached);
    for (size_t i = 0; i < FLEET_KEYS; i++) {
        assert_held_by_owner(pool, test_key_at(i).text, test_key_at(i).text, "v");
        fleet_get(handle, test_key_at(i).text);
    }
    ck_assert_uint_eq(fleet_connections('a'), connections + 1);
    fleet_close(handle);
}

/* Row 2 abandons it at a server that has stopped answering. */
TEST_EACH(growing_after_an_abandoned_multi_get_mixes_up_no_reply, 3)
{
    memcached_st *handle = memcached_create(NULL);
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_BINARY_PROTOCOL, row == 1);
    const ketama_pool *pool = fleet_list("ab");
    ketama_memcached *attached = fleet_attach(handle);
    assert_stores_by(handle, pool);
    const char *keys[FLEET_KEYS];
    size_t lengths[FLEET_KEYS];
    for (size_t i = 0; i < FLEET_KEYS; i++) {
        keys[i] = test_format("%s", test_key_at(i).text);
        lengths[i] = strlen(keys[i]);
    }
    if (row == 2)
        test_freeze_server(fleet_server('a'));
    ck_assert_int_eq(memcached_mget(handle, keys, lengths, FLEET_KEYS), MEMCACHED_SUCCESS);
    memcached_result_free(memcached_fetch_result(handle, NULL, NULL));

    pool = fleet_list("abcd");
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_POLL_TIMEOUT, 50);
    fleet_refresh(attached);
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_POLL_TIMEOUT, MEMCACHED_DEFAULT_TIMEOUT);
    test_thaw_server(fleet_server('a'));
    assert_stores_by(handle, pool);
    fleet_close(handle);
}

TEST(endless_churn_keeps_the_list_bounded)
{
    memcached_st *handle = memcached_create(NULL);
    fleet_write(fleet_idle_servers(1, 40));
    ketama_memcached *attached = fleet_attach(handle);
    for (unsigned first = 31; first < 700; first += 30) {
        const ketama_pool *pool = fleet_write(fleet_idle_servers(first, 40));
        fleet_refresh(attached);
        assert_routes_by(handle, pool);
        ck_assert_uint_lt(memcached_server_count(handle), 40 + KT_RETIRED_LIMIT);
    }
    fleet_close(handle);
}

static const struct {
    const char *text; /* NULL removes the file */
    ketama_status status;
    const char *reason;
} bad_files[] = {
    {NULL, KETAMA_IO_ERROR, "cannot open"},
    {"a.invalid:1 1G\n", KETAMA_BAD_CONFIG, POOL_FILE ":1:"},
    {"#: tls = yes\na.invalid:1\n", KETAMA_BAD_CONFIG, "no TLS; use ketama_client_open()"},
    {"#: tls-ca-file = ca.pem\na.invalid:1\n", KETAMA_BAD_CONFIG, "no TLS"},
    {"#: replicas = 2\na.invalid:1\na.invalid:2\n", KETAMA_BAD_CONFIG, "replicas"},
    {"#: namespace = a:\na.invalid:1\n", KETAMA_BAD_CONFIG, "namespace"},
    {"#: handoff-from = old\na.invalid:1\n", KETAMA_BAD_CONFIG, "handoff-from"},
    {"#: route = a: other\na.invalid:1\n", KETAMA_BAD_CONFIG, "route"},
};

TEST_EACH(a_bad_file_is_refused_and_the_last_good_pool_stays, KT_COUNT(bad_files))
{
    memcached_st *handle = memcached_create(NULL);
    const ketama_pool *pool = fleet_write(fleet_idle_servers(1, 5));
    ketama_memcached *attached = fleet_attach(handle);
    if (bad_files[row].text != NULL)
        test_replace(POOL_FILE, bad_files[row].text);
    else
        unlink(POOL_FILE);
    for (int i = 0; i < 2; i++) {
        ketama_diag diag = {0};
        assert_status(ketama_memcached_refresh(attached, &diag), bad_files[row].status);
        assert_contains(diag.message, bad_files[row].reason);
        assert_routes_by(handle, pool);
    }

    memcached_st *other = memcached_create(NULL);
    ketama_memcached *refused = attached;
    assert_status(ketama_memcached_attach(&refused, other, POOL_FILE, NULL), bad_files[row].status);
    ck_assert_ptr_null(refused);
    ck_assert_uint_eq(memcached_server_count(other), 0);
    memcached_free(other);

    /* A file that comes back is believed only once it has settled. */
    pool = fleet_write(test_format("#: tls = no\n%s", fleet_idle_servers(3, 5)));
    while (ketama_memcached_refresh(attached, NULL) != KETAMA_OK)
        usleep(10000);
    assert_routes_by(handle, pool);
    fleet_close(handle);
}

TEST(the_file_is_not_looked_at_within_the_reload_interval)
{
    memcached_st *handle = memcached_create(NULL);
    test_write(POOL_FILE, "#: reload-interval = 1h\na.invalid:1\n");
    ketama_memcached *attached = fleet_attach(handle);
    unlink(POOL_FILE);
    assert_status(ketama_memcached_refresh(attached, NULL), KETAMA_OK);
    fleet_close(handle);
}

static const struct {
    memcached_behavior_t behaviour;
    uint64_t value;
    const char *name;
} misrouting[] = {
    {MEMCACHED_BEHAVIOR_HASH, MEMCACHED_HASH_MD5, "HASH"},
    {MEMCACHED_BEHAVIOR_KETAMA, 1, "KETAMA"},
    {MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED, 1, "KETAMA_WEIGHTED"},
    {MEMCACHED_BEHAVIOR_DISTRIBUTION, MEMCACHED_DISTRIBUTION_RANDOM, "DISTRIBUTION"},
    {MEMCACHED_BEHAVIOR_SORT_HOSTS, 1, "SORT_HOSTS"},
    {MEMCACHED_BEHAVIOR_NUMBER_OF_REPLICAS, 1, "NUMBER_OF_REPLICAS"},
};

TEST_EACH(a_behaviour_that_misroutes_is_reported_and_undone, KT_COUNT(misrouting))
{
    memcached_st *handle = memcached_create(NULL);
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_BINARY_PROTOCOL, 1); /* as replicas need */
    const ketama_pool *pool = fleet_list("abc");
    fleet_list("cba");
    ketama_memcached *attached = fleet_attach(handle);
    memcached_behavior_set(handle, misrouting[row].behaviour, misrouting[row].value);
    ck_assert_ptr_eq(ketama_memcached_of(handle), attached);

    ketama_diag diag = {0};
    assert_status(ketama_memcached_refresh(attached, &diag), KETAMA_BAD_ARGUMENT);
    assert_contains(diag.message, misrouting[row].name);
    assert_stores_by(handle, pool);
    fleet_refresh(attached);
    fleet_close(handle);
}

TEST(a_list_that_the_application_changed_is_mended)
{
    memcached_st *handle = memcached_create(NULL);
    const ketama_pool *pool = fleet_write(fleet_idle_servers(1, 3));
    ketama_memcached *attached = fleet_attach(handle);
    memcached_servers_reset(handle);
    for (in_port_t port = 4; port > 1; port--)
        memcached_server_add(handle, "idle.invalid", port);
    fleet_refresh(attached);
    assert_routes_by(handle, pool);
    memcached_servers_reset(handle);
    fleet_refresh(attached);
    assert_routes_by(handle, pool);
    fleet_close(handle);
}

static void *rationed_realloc(const memcached_st *handle, void *memory, size_t size, void *ration)
{
    (void)handle;
    return (*(size_t *)ration)-- != 0 ? realloc(memory, size) : NULL;
}

/* The row is how many servers are added before memory runs out, once. */
TEST_EACH(without_memory_calls_go_by_the_old_pool_or_fail_until_the_next_refresh, 3)
{
    memcached_st *handle = memcached_create(NULL);
    const ketama_pool *before = fleet_write(fleet_idle_servers(1, 3));
    ketama_memcached *attached = fleet_attach(handle);
    size_t ration = row;
    handle->allocators.realloc = rationed_realloc;
    handle->allocators.context = &ration;

    const ketama_pool *after = fleet_write(fleet_idle_servers(2, 5));
    assert_status(ketama_memcached_refresh(attached, NULL), KETAMA_NO_MEMORY);
    if (row == 0)
        assert_routes_by(handle, before);
    else
        ck_assert_uint_eq(memcached_server_count(handle), 0);
    fleet_refresh(attached);
    assert_routes_by(handle, after);
    fleet_close(handle);
}

TEST(the_names_of_one_address_share_a_slot)
{
    const char *a = fleet_server('a')->address;
    const char *b = fleet_server('b')->address;
    const char *text = test_format("%s name=s1\n%s name=s2\n", a, a);
    memcached_st *handle = memcached_create(NULL);
    fleet_write(text);
    ketama_memcached *attached = fleet_attach(handle);
    for (int i = 3; i < 7; i++) {
        text = test_format("%s name=s%d\n%s", i % 2 ? b : a, i, text);
        const ketama_pool *pool = fleet_write(text);
        fleet_refresh(attached);
        assert_stores_by(handle, pool);
        ck_assert_uint_eq(memcached_server_count(handle), 2);
    }
    ck_assert_int_eq(memcached_flush(handle, 0), MEMCACHED_SUCCESS);
    ck_assert_uint_eq(test_stat(fleet_server('a'), "cmd_flush"), 1);
    fleet_close(handle);
}
