/* Reads that overlap the process's own writes. */
#include "async/loop.h"
#include "base/span.h"
#include "scene.h"
#include "support/command.h"
#include "support/files.h"
#include "support/relay.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#define GET REQUEST(.verb = KETAMA_GET, KEY("key"))
#define SET REQUEST(.verb = KETAMA_SET, KEY("key"), VALUE("new"))

/* One server with "old" under "key". `slow` reaches it through the relay, and `direct` does not. */
typedef struct stage {
    test_server *server;
    test_relay *relay;
    ketama_client *slow;
    ketama_client *direct;
} stage;

static stage set_stage(const char *directives)
{
    stage made = {.server = test_start_server("")};
    made.relay = test_start_relay(made.server);
    test_write("direct.conf", test_format(CALM "%s%s\n", directives, made.server->address));
    made.direct = test_open_file("direct.conf", NULL);
    made.slow = test_open_client(test_format(CALM "%s", directives), made.relay->front->address);
    set_on(made.server, "key", "old");
    return made;
}

static void await_holdup(const stage *on, ketama_async *async)
{
    for (kt_time deadline = kt_now() + PATIENCE; test_relay_count(on->relay).waiting == 0;) {
        require(kt_now() < deadline, "nothing came to the relay");
        async != NULL ? (void)run_for(async, KT_MILLISECOND) : kt_sleep(KT_MILLISECOND);
    }
}

TEST_EACH(a_reply_that_a_write_has_overtaken_is_not_kept, 3)
{
    ketama_request writes[] = {SET, REQUEST(.verb = KETAMA_DELETE, KEY("key")),
                               REQUEST(.verb = KETAMA_FLUSH)};
    stage on = set_stage(NEAR);
    ketama_async *async = open_handle(on.slow);
    test_relay_stall_once(on.relay, KT_NEVER);
    answer *get = submit(async, GET);
    await_holdup(&on, async);
    assert_status(ketama_client_execute(on.direct, &writes[row], NULL, NULL), KETAMA_OK);
    test_relay_release(on.relay);
    assert_value(await(async, get), "old");
    ck_assert_str_eq(test_get(on.slow, "key"), row == 0 ? "new" : TEST_MISS);
    ketama_async_close(async);
}

TEST_EACH(a_read_during_a_write_is_not_kept_even_if_the_write_times_out, 2)
{
    bool times_out = row == 1;
    stage on = set_stage(NEAR);
    ketama_async *async = open_handle(on.slow);
    ketama_request set = SET;
    set.timeout_ms = times_out ? 300 : 0;
    test_relay_hold(on.relay);
    answer *stored = submit(async, set);
    await_holdup(&on, async);
    ck_assert_str_eq(test_get(on.direct, "key"), "old");
    if (times_out)
        assert_answer(await(async, stored), KETAMA_TIMEOUT);
    test_relay_release(on.relay);
    await(async, stored);
    while (strcmp(test_peek(on.server, "key"), "new") != 0)
        kt_sleep(KT_MILLISECOND);
    ck_assert_str_eq(test_get(on.direct, "key"), "new");
    ketama_async_close(async);
}

static void turn_cache_on(const stage *on)
{
    test_replace("pool.conf", test_format(CALM NEAR "%s\n", on->relay->front->address));
    test_replace("direct.conf", test_format(CALM NEAR "%s\n", on->server->address));
    assert_status(ketama_client_reload(on->direct, NULL, NULL), KETAMA_OK);
}

TEST(an_async_write_from_before_there_was_a_cache_is_seen)
{
    stage on = set_stage("");
    ketama_async *async = open_handle(on.slow);
    test_relay_hold(on.relay);
    submit(async, SET);
    await_holdup(&on, async);
    turn_cache_on(&on);
    assert_status(ketama_client_reload(on.slow, NULL, NULL), KETAMA_OK);
    ck_assert_str_eq(test_get(on.direct, "key"), "old");
    answer *behind = submit(async, GET);
    test_relay_release(on.relay);
    assert_value(await(async, behind), "new");
    ck_assert_str_eq(test_get(on.direct, "key"), "new");
    ketama_async_close(async);
}

static void *set_new(void *client)
{
    require(ketama_client_execute(client, &SET, NULL, NULL) == KETAMA_OK, "the set failed");
    return NULL;
}

THREADED_TEST(a_blocking_write_from_before_there_was_a_cache_is_seen)
{
    stage on = set_stage("");
    test_relay_hold(on.relay);
    pthread_t writer;
    ck_assert_int_eq(pthread_create(&writer, NULL, set_new, on.slow), 0);
    await_holdup(&on, NULL);
    turn_cache_on(&on);
    ck_assert_str_eq(test_get(on.direct, "key"), "old");
    test_relay_release(on.relay);
    pthread_join(writer, NULL);
    ck_assert_str_eq(test_get(on.direct, "key"), "new");
}

TEST(a_forked_child_keeps_the_values_and_does_not_wait_for_its_parents_writes)
{
    stage on = set_stage(NEAR);
    set_on(on.server, "warm", "value");
    test_get(on.direct, "warm");
    ketama_async *async = open_handle(on.slow);
    test_relay_hold(on.relay);
    submit(async, SET);
    await_holdup(&on, async);
    pid_t child = fork();
    if (child == 0) {
        test_get(on.direct, "warm");
        test_get(on.direct, "key");
        test_get(on.direct, "key");
        _exit((int)test_counters_of(on.direct).near_hits);
    }
    ck_assert_int_eq(test_wait(child), 2);
    test_relay_release(on.relay);
    ketama_async_close(async);
}

enum { KEYS = 4, WRITES = 400, READERS = 3 };

typedef struct race {
    ketama_client *client;
    atomic_size_t acknowledged[KEYS];
    atomic_bool is_over;
} race;

static void check_fresh(race *shared, size_t key)
{
    size_t least = atomic_load(&shared->acknowledged[key]);
    ketama_item item;
    require(ketama_client_get(shared->client, &"abcd"[key], 1, &item, NULL) == KETAMA_OK,
            "no value");
    require(strtoul(item.value, NULL, 10) >= least, "read %s after %zu was stored", item.value,
            least);
    ketama_item_clear(&item);
}

static void store_version(race *shared, size_t version)
{
    char value[KT_DECIMAL_SIZE];
    size_t key = version % KEYS;
    require(ketama_client_set(shared->client, &"abcd"[key], 1, value,
                              kt_put_decimal(value, version), 0, 0, NULL) == KETAMA_OK,
            "the set failed");
    atomic_store(&shared->acknowledged[key], version);
    check_fresh(shared, key);
}

static void *keep_reading(void *context)
{
    race *shared = context;
    for (size_t i = 0; !atomic_load(&shared->is_over); i++) {
        check_fresh(shared, i % KEYS);
        if (i % 16 == 0)
            kt_sleep(KT_MICROSECOND);
    }
    return NULL;
}

THREADED_TEST_EACH(no_thread_reads_a_value_older_than_an_acknowledged_write, 2)
{
    test_fleet fleet = test_start_fleet(2);
    race shared = {.client = test_open_client(row == 0 ? CALM NEAR : CALM NEAR "#: replicas = 2\n",
                                              test_server_lines(&fleet, 0, 2, 0))};
    for (size_t version = 0; version < KEYS; version++)
        store_version(&shared, version);
    pthread_t readers[READERS];
    for (size_t i = 0; i < READERS; i++)
        ck_assert_int_eq(pthread_create(&readers[i], NULL, keep_reading, &shared), 0);
    for (size_t version = KEYS; version < WRITES; version++) {
        store_version(&shared, version);
        if (version % 100 == 0)
            assert_status(ketama_client_reload(shared.client, NULL, NULL), KETAMA_OK);
    }
    atomic_store(&shared.is_over, true);
    for (size_t i = 0; i < READERS; i++)
        pthread_join(readers[i], NULL);
    ck_assert_uint_gt(test_counters_of(shared.client).near_hits, 0);
}
