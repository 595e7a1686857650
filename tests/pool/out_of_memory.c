/* Each allocation failing in turn gives an error and no leak. */
#include "placement/dialect.h"
#include "pool/failing_allocator.h"
#include "support/command.h"
#include "support/files.h"
#include "support/pools.h"

#include <ketama/watch.h>

#include <stdlib.h>

#define OLD "#: reload-interval = 0s\n127.0.0.1:1 2 name=a\n127.0.0.1:2 3 zone=b\n/run/m.sock 4\n"
#define UNWEIGHTED "127.0.0.1:1 name=a\n127.0.0.1:2 zone=b\n/run/m.sock\n"
#define NEW OLD "127.0.0.1:4 5\n"

static ketama_status explained(ketama_status status, const void *made, const ketama_diag *diag)
{
    require((made != NULL) == (status == KETAMA_OK), "the result and the status disagree");
    require(status == KETAMA_OK || diag->message[0] != '\0', "the failure is not explained");
    return status;
}

static ketama_status parse(void *text)
{
    ketama_pool *pool = NULL;
    ketama_diag diag = {0};
    ketama_status status = ketama_pool_parse(&pool, text, strlen(text), &diag);
    status = explained(status, pool, &diag);
    ketama_pool_release(pool);
    return status;
}

TEST(parsing_survives_in_every_dialect)
{
    for (size_t i = 0; i < kt_dialect_count; i++) {
        char *text = test_format("#: dialect = %s\n%s", kt_dialects[i].name,
                                 kt_dialect_has_ring(&kt_dialects[i]) ? OLD : UNWEIGHTED);
        ck_assert_uint_gt(test_fail_each_allocation(parse, text), 10);
    }
}

TEST(parsing_survives_with_unhashed_prefixes)
{
    char *text = test_format("#: unhashed-prefix = a:\n#: unhashed-prefix = b:\n" OLD);
    ck_assert_uint_gt(test_fail_each_allocation(parse, text), 10);
}

static ketama_status load(void *unused)
{
    (void)unused;
    ketama_pool *pool = NULL;
    ketama_diag diag = {0};
    ketama_status status = ketama_pool_load(&pool, "pool", &diag);
    status = explained(status, pool, &diag);
    ketama_pool_release(pool);
    return status;
}

TEST_EACH(loading_survives, 2)
{
    test_write("text", OLD);
    test_expect(0, "iconv -f utf-8 -t %s text >pool", row == 0 ? "utf-8" : "utf-16");
    size_t descriptors = test_open_descriptors();
    ck_assert_uint_gt(test_fail_each_allocation(load, NULL), 10);
    ck_assert_uint_eq(test_open_descriptors(), descriptors);
}

static ketama_status compare(void *context)
{
    ketama_pool **pools = context;
    ketama_change change;
    return ketama_pool_diff(pools[0], pools[1], &change, NULL);
}

TEST(a_diff_survives)
{
    ketama_pool *pools[] = {test_pool(OLD), test_pool(NEW)};
    ck_assert_uint_gt(test_fail_each_allocation(compare, pools), 0);
}

static uint32_t count_servers(ketama_watch *watch)
{
    ketama_pool *pool = ketama_watch_acquire(watch);
    uint32_t count = ketama_pool_count(pool);
    ketama_pool_release(pool);
    return count;
}

static ketama_status open_and_reload(void *unused)
{
    (void)unused;
    test_replace("pool", "#: reload-interval = off\n127.0.0.1\n");
    ketama_watch *watch = NULL;
    ketama_diag diag = {0};
    ketama_status status = ketama_watch_open(&watch, "pool", NULL, &diag);
    if (explained(status, watch, &diag) != KETAMA_OK)
        return status;
    test_replace("pool", "#: reload-interval = off\n127.0.0.1\n127.0.0.2\n");
    status = ketama_watch_reload(watch, NULL, &diag);
    require(count_servers(watch) == (status == KETAMA_OK ? 2 : 1), "the wrong pool is in force");
    ketama_watch_close(watch);
    return status;
}

TEST(opening_a_watch_and_reloading_it_survive)
{
    ck_assert_uint_gt(test_fail_each_allocation(open_and_reload, NULL), 20);
}

TEST(a_change_that_found_no_memory_is_taken_at_the_next_look)
{
    for (size_t successes = 0;; successes++) {
        ketama_watch *watch = NULL;
        test_replace("pool", OLD);
        assert_status(ketama_watch_open(&watch, "pool", NULL, NULL), KETAMA_OK);
        test_replace("pool", NEW);
        test_arm_allocator(successes);
        uint32_t first = count_servers(watch);
        uint32_t second = count_servers(watch);
        ketama_watch_close(watch);
        test_allocations seen = test_disarm_allocator();
        require(first >= 3 && second == 4 && seen.held == 0,
                "with allocation %zu failing: %u servers, then %u, and %zu leaks", successes, first,
                second, seen.held);
        if (!seen.failed)
            break;
    }
}

TEST(a_lookup_allocates_nothing)
{
    const ketama_pool *pool = test_pool(OLD);
    uint32_t server = 0;
    test_arm_allocator(0);
    ketama_pool_locate_many(pool, &(const char *){"key"}, &(size_t){3}, 1, &server);
    require(ketama_pool_locate(pool, "key", 3) == server, "the two lookups differ");
    bool allocated = test_disarm_allocator().failed;
    ck_assert(!allocated);
}

TEST(the_allocator_sees_a_leak)
{
    test_arm_allocator(1);
    void *volatile kept = malloc(1);
    void *volatile refused = malloc(1);
    test_allocations seen = test_disarm_allocator();
    bool as_armed = kept != NULL && refused == NULL;
    free(kept);
    free(refused);
    ck_assert(as_armed && seen.failed && seen.held == 1);
}
