/* memcached_clone(), and the memcached_pool that is built on it. */
#include "attach/fleet.h"

#include <libmemcached/util.h>
#include <pthread.h>
#include <stdatomic.h>

enum { THREADS = 4, REQUESTS = 300 };

TEST(a_clone_keeps_its_pool_until_it_is_refreshed_itself)
{
    memcached_st *parent = memcached_create(NULL);
    const ketama_pool *small = fleet_list("ab");
    ketama_memcached *attached = fleet_attach(parent);
    memcached_st *clone = memcached_clone(NULL, parent);
    const ketama_pool *large = fleet_list("dcab");
    fleet_refresh(attached);
    assert_stores_by(parent, large);
    assert_stores_by(clone, small);
    fleet_refresh(ketama_memcached_of(clone));
    assert_stores_by(clone, large);
    memcached_free(clone);
    fleet_close(parent);
}

TEST(clones_outlive_their_parent_and_have_none_of_its_retired_servers)
{
    memcached_st *parent = memcached_create(NULL);
    fleet_write(fleet_idle_servers(1, 5));
    ketama_memcached *attached = fleet_attach(parent);
    const ketama_pool *pool = fleet_write(fleet_idle_servers(4, 3));
    fleet_refresh(attached);
    memcached_st *child = memcached_clone(NULL, parent);
    fleet_close(parent);
    memcached_st *grandchild = memcached_clone(NULL, child);
    ck_assert_uint_eq(memcached_server_count(child), 3);
    memcached_free(child);

    assert_routes_by(grandchild, pool);
    pool = fleet_write(fleet_idle_servers(1, 300));
    fleet_refresh(ketama_memcached_of(grandchild));
    assert_routes_by(grandchild, pool);
    memcached_free(grandchild);
}

TEST(a_clone_may_be_attached_to_another_file)
{
    memcached_st *parent = memcached_create(NULL);
    const ketama_pool *pool = fleet_write(fleet_idle_servers(1, 3));
    fleet_attach(parent);
    memcached_st *clone = memcached_clone(NULL, parent);
    test_write("other", fleet_idle_servers(3, 4));
    ketama_memcached *attached = NULL;
    assert_status(ketama_memcached_attach(&attached, clone, "other", NULL), KETAMA_OK);
    assert_routes_by(clone, test_pool(test_read("other").start));
    assert_routes_by(parent, pool);
    memcached_free(clone);
    ketama_memcached_detach(attached);
    fleet_close(parent);
}

static int clones_made;
static int handles_freed;

static memcached_return_t count_clone(memcached_st *clone, const memcached_st *source)
{
    clones_made += clone != source;
    return MEMCACHED_SUCCESS;
}

static memcached_return_t count_cleanup(const memcached_st *handle)
{
    handles_freed += handle != NULL;
    return MEMCACHED_SUCCESS;
}

/* Row 0 sets them before attaching, and row 1 before a refresh. */
TEST_EACH(the_applications_callbacks_and_data_stay_its_own, 2)
{
    const ketama_pool *pool = fleet_write(fleet_idle_servers(1, 3));
    memcached_st *parent = memcached_create(NULL);
    memcached_set_user_data(parent, &clones_made);
    ketama_memcached *attached = row == 1 ? fleet_attach(parent) : NULL;
    parent->on_clone = count_clone;
    parent->on_cleanup = count_cleanup;
    fleet_refresh(attached != NULL ? attached : fleet_attach(parent));

    memcached_st *clone = memcached_clone(NULL, parent);
    fleet_close(parent);
    assert_routes_by(clone, pool);
    ck_assert_ptr_eq(memcached_get_user_data(clone), &clones_made);
    memcached_free(clone);
    ck_assert_int_eq(clones_made, 1);
    ck_assert_int_eq(handles_freed, 2);
}

static memcached_st *borrow(memcached_pool_st *handles)
{
    memcached_st *handle = memcached_pool_fetch(handles, &(struct timespec){.tv_sec = 60}, NULL);
    require(handle != NULL, "the pool has no handle");
    fleet_refresh(ketama_memcached_of(handle));
    return handle;
}

static atomic_uint requests_served;

static void *serve_requests(void *handles)
{
    for (size_t i = 0; i < REQUESTS; i++) {
        memcached_st *handle = borrow(handles);
        test_key key = test_key_at(i);
        fleet_set(handle, key.text, key.text);
        assert_contains(fleet_get(handle, key.text), key.text);
        memcached_pool_release(handles, handle);
        atomic_fetch_add(&requests_served, 1);
    }
    return NULL;
}

THREADED_TEST(every_handle_of_a_memcached_pool_follows_the_file)
{
    static const char *const steps[] = {"abc", "cd", "dabc", "ad"};
    fleet_list("abcd");
    fleet_list("ab");
    memcached_st *master = memcached_create(NULL);
    fleet_attach(master);
    memcached_pool_st *handles = memcached_pool_create(master, 1, THREADS);

    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, serve_requests, handles);
    const ketama_pool *pool = NULL;
    for (size_t i = 0; i < KT_COUNT(steps); i++) {
        while (atomic_load(&requests_served) < (i + 1) * REQUESTS / 2)
            sched_yield();
        pool = fleet_list(steps[i]);
    }
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);

    /* A handle that is out when a behaviour changes is replaced by a clone of the stale master. */
    memcached_st *outdated = borrow(handles);
    memcached_pool_behavior_set(handles, MEMCACHED_BEHAVIOR_TCP_NODELAY, 1);
    memcached_pool_release(handles, outdated);

    memcached_st *borrowed[THREADS];
    for (size_t i = 0; i < THREADS; i++)
        borrowed[i] = borrow(handles);
    for (size_t i = 0; i < THREADS; i++) {
        assert_stores_by(borrowed[i], pool);
        memcached_pool_release(handles, borrowed[i]);
    }
    fleet_close(memcached_pool_destroy(handles));
}
