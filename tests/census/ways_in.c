/* Every kind of client is seen, on every kind of server. */
#include "client/call.h"
#include "client/secure_servers.h"
#include "roll.h"
#include "support/proxy.h"

#include <ketama/async.h>
#include <libmemcached/memcached.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

static const char *over_libmemcached(void)
{
    return test_format("#: transport = libmemcached\n#: max-value-size = 16\n%s\n",
                       test_start_server("")->address);
}

static const char *over_meta(void)
{
    return test_format("#: transport = meta\n%s\n", test_start_server("-C")->address);
}

static const char *over_tls(void)
{
    test_use_tls();
    test_fleet fleet = test_start_fleet(2);
    return test_server_lines(&fleet, 0, 2, 0);
}

static const char *over_sasl(void)
{
    test_write("login", "ada:se:cret\n");
    const char *first = start_sasl_server()->address;
    return test_format("#: sasl-file = login\n%s\n%s\n", first, test_start_server("-S")->address);
}

static const char *through_twemproxy(void)
{
    test_fleet fleet = test_start_fleet(2);
    test_server *proxy = test_reserve_server();
    test_write("proxy.yml",
               test_format("pool:\n  listen: %s\n  servers:\n   - %s:1\n   - %s:1\n",
                           proxy->address, fleet.servers[0]->address, fleet.servers[1]->address));
    test_launch_nutcracker(proxy);
    return test_format("%s\n", proxy->address);
}

static const char *(*const setups[])(void) = {over_libmemcached, over_meta, over_tls, over_sasl,
                                              through_twemproxy};

TEST_EACH(a_blocking_client_is_seen_with_its_first_write, KT_COUNT(setups))
{
    test_write("pool.conf", test_format(ANNOUNCING "%s", setups[row]()));
    roll_join("web-1", "pool.conf");
    ck_assert_str_eq(roll_call("-c pool.conf"), "web-1 library current");
}

TEST(a_note_is_one_store_on_each_of_two_servers_and_is_in_no_counter)
{
    test_fleet fleet = test_start_fleet(3);
    roll_write("pool.conf", ANNOUNCING, &fleet, 0, 3);
    ketama_client *client = roll_open("web-1", "pool.conf");
    kt_time began = kt_now();
    for (size_t i = 0; i < 200; i++)
        require(strcmp(test_get(client, "key"), TEST_MISS) == 0, "read %zu", i);
    uint64_t notes = 1 + (uint64_t)((kt_now() - began) / KT_SECOND);
    ck_assert_uint_le(roll_stores(&fleet), KT_NOTE_COPIES * notes);
    uint64_t calls = 0;
    for (size_t i = 0; i < fleet.count; i++)
        calls += test_stats_of(client, fleet.servers[i]).calls;
    ck_assert_uint_eq(calls, 200);
}

TEST(the_tools_own_clients_can_stay_silent)
{
    test_fleet fleet = test_start_fleet(1);
    roll_write("pool.conf", ANNOUNCING, &fleet, 0, 1);
    ketama_client *client = roll_open("web-1", "pool.conf");
    kt_client_announce_as(client, KT_UNANNOUNCED);
    assert_status(test_set(client, "key", "value"), KETAMA_OK);
    test_expect(0, "ketama status -c pool.conf && ketama locate --probe key -c pool.conf");
    ck_assert_uint_eq(roll_stores(&fleet), 1);
}

TEST(the_stand_in_is_seen)
{
    test_fleet fleet = test_start_fleet(2);
    roll_write("pool.conf", ANNOUNCING, &fleet, 0, 2);
    setenv("KETAMA_HOST", "php-1", 1);
    memcached_st *handle = memcached_create(NULL);
    memcached_server_add(handle, test_keep(realpath("pool.conf", NULL)), 0);
    ck_assert_int_eq(memcached_set(handle, TEXT("key"), TEXT("value"), 0, 0), MEMCACHED_SUCCESS);
    memcached_free(handle);
    ck_assert_str_eq(roll_call("-c pool.conf"), "php-1 stand-in current");
}

TEST(a_forked_child_has_a_note_of_its_own)
{
    test_fleet fleet = test_start_fleet(2);
    roll_write("pool.conf", ANNOUNCING, &fleet, 0, 1);
    ketama_client *client = roll_join("web-1", "pool.conf");
    pid_t child = fork();
    if (child == 0)
        _exit(test_set(client, "key", "value") != KETAMA_OK);
    ck_assert_int_eq(test_wait(child), 0);

    roll_write("pool.conf", ANNOUNCING, &fleet, 0, 2);
    test_get(client, "key");
    const char *listed = roll_call("-c pool.conf");
    assert_contains(listed, "web-1 library behind");
    assert_contains(listed, "web-1 library current");
}

TEST(a_client_is_behind_while_any_call_goes_by_the_old_file)
{
    test_fleet fleet = test_start_fleet(2);
    roll_write("pool.conf", ANNOUNCING, &fleet, 0, 1);
    ketama_client *client = roll_open("web-1", "pool.conf");
    kt_call slow;
    kt_call_begin(&slow, client);
    roll_write("pool.conf", ANNOUNCING, &fleet, 0, 2);
    test_get(client, "key");
    ck_assert_str_eq(roll_call("-c pool.conf"), "web-1 library behind");
    kt_call_end(&slow);
    roll_await("-c pool.conf", "web-1 library current", client);
}

static void run_until_listed(ketama_async *async, const char *expected)
{
    for (size_t turn = 0; strcmp(roll_call("-c pool.conf"), expected) != 0; turn++) {
        require(turn < 200, "it never lists %s", expected);
        for (kt_time until = kt_now() + 50 * KT_MILLISECOND; kt_now() < until;) {
            if (poll(&(struct pollfd){ketama_async_fd(async), POLLIN, 0}, 1, 10) > 0)
                ketama_async_process(async);
        }
    }
}

TEST(an_idle_async_handle_begins_when_the_file_asks_and_follows_it)
{
    test_fleet fleet = test_start_fleet(2);
    roll_write("pool.conf", QUIET, &fleet, 0, 1);
    ketama_async *async = NULL;
    assert_status(ketama_async_open(&async, roll_open("api-1", "pool.conf"), NULL, NULL),
                  KETAMA_OK);
    for (size_t servers = 1; servers <= 2; servers++) {
        roll_write("pool.conf", ANNOUNCING, &fleet, 0, servers);
        run_until_listed(async, "api-1 async current");
    }
    ketama_async_close(async);
}

static void expect_success(void *context, ketama_status status, const ketama_item *item,
                           const ketama_diag *diag)
{
    (void)context;
    (void)item;
    (void)diag;
    assert_status(status, KETAMA_OK);
}

TEST(an_async_handle_that_writes_once_and_closes_is_seen)
{
    test_fleet fleet = test_start_fleet(2);
    roll_write("pool.conf", ANNOUNCING, &fleet, 0, 2);
    ketama_async *async = NULL;
    assert_status(ketama_async_open(&async, roll_open("api-1", "pool.conf"), NULL, NULL),
                  KETAMA_OK);
    const ketama_request set = {sizeof set, KETAMA_SET, TEXT("key"), TEXT("value"), .flags = 0};
    assert_status(ketama_async_submit(async, &set, expect_success, NULL, NULL), KETAMA_OK);
    ketama_async_close(async);
    ck_assert_str_eq(roll_call("-c pool.conf"), "api-1 async current");
}

THREADED_TEST(an_idle_proxy_stays_listed_once_while_an_idle_library_expires_and_wakes)
{
    test_fleet fleet = test_start_fleet(2);
    roll_write("pool.conf", "#: announce = yes\n#: timeout = 20s\n", &fleet, 0, 2);
    roll_write("stuck.conf", ANNOUNCING, &fleet, 0, 1);
    setenv("KETAMA_HOST", "edge", 1);
    kt_time began = kt_now();
    test_start_proxy("pool.conf", "--threads 3");
    roll_await("-c pool.conf", "edge proxy current", NULL);
    ketama_client *sleeper = roll_join("web-1", "stuck.conf");

    const char *listed = NULL;
    while (strcmp(listed = roll_call("-c pool.conf"), "edge proxy current") != 0) {
        ck_assert_str_eq(listed, "edge proxy current; web-1 library behind");
        ck_assert_int_lt(kt_now() - began, 20 * KT_SECOND);
        kt_sleep(250 * KT_MILLISECOND);
    }
    /* A note for each thread would be four times as many. */
    uint64_t notes = 2 + (uint64_t)((kt_now() - began) / KT_NOTE_PERIOD);
    ck_assert_uint_le(roll_stores(&fleet), 2 * KT_NOTE_COPIES * notes);

    assert_status(test_set(sleeper, "key", "value"), KETAMA_OK);
    ck_assert_str_eq(roll_call("-c pool.conf"), "edge proxy current; web-1 library behind");
}
