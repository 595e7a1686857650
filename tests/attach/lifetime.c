/* What attaching finds in a handle, and what detaching leaves. */
#include "attach/fleet.h"

TEST(servers_that_the_handle_had_keep_their_connections_and_the_unlisted_get_nothing)
{
    memcached_st *handle = memcached_create(NULL);
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED, 1);
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_SORT_HOSTS, 1);
    for (const char *letter = "dcc"; *letter != '\0'; letter++)
        memcached_server_add(handle, fleet_server(*letter)->host, fleet_server(*letter)->port);
    ck_assert_int_eq(memcached_version(handle), MEMCACHED_SUCCESS);
    fleet_set(handle, "key", "value");
    assert_contains(fleet_get(handle, "key"), "value");
    uint64_t connections = fleet_connections('c');

    const ketama_pool *pool = fleet_list("abc");
    fleet_attach(handle);
    assert_stores_by(handle, pool);
    ck_assert_uint_eq(memcached_server_count(handle), 5);
    ck_assert_uint_eq(fleet_connections('c'), connections);
    fleet_close(handle);
}

TEST(a_server_that_the_handle_had_is_known_in_any_spelling)
{
    memcached_st *handle = memcached_create(NULL);
    memcached_server_add(handle, "CACHE.invalid", 0);
    memcached_server_add(handle, "::1", 11212);
    memcached_server_add(handle, "/as/host", 0);
    memcached_server_add_unix_socket(handle, "/as/socket");
    fleet_write("/as/socket\n/as/host\n[::1]:11212\ncache.invalid\n");
    fleet_attach(handle);
    ck_assert_uint_eq(memcached_server_count(handle), 4);
    fleet_close(handle);
}

TEST(a_handle_that_cannot_be_routed_is_refused)
{
    fleet_write(fleet_idle_servers(1, 3));
    memcached_st *handle = memcached_create(NULL);
    ketama_memcached *attached = NULL;
    ketama_diag diag = {0};
    assert_status(ketama_memcached_attach(&attached, NULL, POOL_FILE, NULL), KETAMA_BAD_ARGUMENT);
    assert_status(ketama_memcached_refresh(ketama_memcached_of(handle), NULL), KETAMA_BAD_ARGUMENT);

    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_NUMBER_OF_REPLICAS, 1);
    assert_status(ketama_memcached_attach(&attached, handle, POOL_FILE, &diag),
                  KETAMA_BAD_ARGUMENT);
    assert_contains(diag.message, "NUMBER_OF_REPLICAS");

    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_NUMBER_OF_REPLICAS, 0);
    fleet_attach(handle);
    assert_status(ketama_memcached_attach(&attached, handle, POOL_FILE, &diag),
                  KETAMA_BAD_ARGUMENT);
    assert_contains(diag.message, "attached already");
    fleet_close(handle);
}

TEST(a_detached_handle_places_keys_its_own_way_on_the_files_servers_alone)
{
    memcached_st *handle = memcached_create(NULL);
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED, 1);
    const ketama_pool *pool = fleet_list("abc");
    ketama_memcached *attached = fleet_attach(handle);
    assert_stores_by(handle, pool);
    const char *lines =
        test_format("%s 1\n%s 3\n", fleet_server('b')->address, fleet_server('c')->address);
    fleet_write(test_format("#: dialect = dalli\n%s", lines));
    fleet_refresh(attached);

    ketama_memcached_detach(attached);
    ck_assert_ptr_null(ketama_memcached_of(handle));
    ck_assert_uint_eq(memcached_server_count(handle), 2);
    assert_stores_by(handle, test_pool(test_format("#: dialect = libmemcached\n%s", lines)));

    pool = fleet_list("ab");
    fleet_attach(handle);
    assert_stores_by(handle, pool);
    fleet_close(handle);
}

TEST(detaching_with_nothing_retired_keeps_the_connections)
{
    memcached_st *handle = memcached_create(NULL);
    const ketama_pool *pool = fleet_list("ab");
    ketama_memcached *attached = fleet_attach(handle);
    assert_stores_by(handle, pool);
    uint64_t connections = fleet_connections('a');
    ketama_memcached_detach(attached);
    ck_assert_int_eq(memcached_version(handle), MEMCACHED_SUCCESS);
    ck_assert_uint_eq(fleet_connections('a'), connections);
    memcached_free(handle);
}

TEST(the_handle_may_be_freed_first)
{
    fleet_write(fleet_idle_servers(1, 3));
    memcached_st *handle = memcached_create(NULL);
    ketama_memcached *attached = fleet_attach(handle);
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_HASH, MEMCACHED_HASH_MD5);
    memcached_free(handle);
    assert_status(ketama_memcached_refresh(attached, NULL), KETAMA_BAD_ARGUMENT);
    ketama_memcached_detach(attached);
    ketama_memcached_detach(NULL);
}
