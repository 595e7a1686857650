/* get_or_load and leases, with a near cache in front of them. */
#include "scene.h"
#include "support/proxy.h"
#include "support/talk.h"

#include <stdlib.h>

#define AHEAD "#: transport = meta\n#: refresh-ahead = 30s\n"

static const char *const pools[] = {"", "#: leases = yes\n", "#: leases = yes\n#: replicas = 2\n"};

static ketama_status load_new(void *context, const char *key, size_t length, ketama_item *item)
{
    (void)context, (void)key, (void)length;
    *item = (ketama_item){.value = strdup("new"), .length = strlen("new")};
    return KETAMA_OK;
}

static const char *load(ketama_client *client)
{
    ketama_item item;
    assert_status(ketama_client_get_or_load(client, TEXT("key"), 100, load_new, NULL, &item, NULL),
                  KETAMA_OK);
    return test_keep(item.value);
}

static ketama_client *open_with(const char *directives, size_t row)
{
    test_fleet fleet = test_start_fleet(2);
    return test_open_client(test_format(NEAR PATIENT "%s%s", directives, pools[row]),
                            test_server_lines(&fleet, 0, 2, 0));
}

TEST_EACH(a_loaded_value_hits_until_the_process_writes_its_key, KT_COUNT(pools))
{
    ketama_client *client = open_with(AHEAD, row);
    ck_assert_str_eq(load(client), "new");
    ck_assert_str_eq(load(client), "new");
    set_elsewhere(client, "key", "hidden");
    ck_assert_str_eq(load(client), "new");
    ck_assert_str_eq(test_get(client, "key"), "new");
    assert_status(test_set(client, "key", "mine"), KETAMA_OK);
    ck_assert_str_eq(load(client), "mine");
    ck_assert_uint_eq(test_counters_of(client).loads, 1);
}

TEST_EACH(a_value_that_a_get_kept_does_not_stop_a_refresh, KT_COUNT(pools))
{
    ketama_client *client = open_with(AHEAD, row);
    assert_status(ketama_client_set(client, TEXT("key"), TEXT("old"), 20, 0, NULL), KETAMA_OK);
    ck_assert_str_eq(test_get(client, "key"), "old");
    ck_assert_str_eq(load(client), "new");
    ck_assert_str_eq(test_get(client, "key"), "new");
}

TEST(a_value_that_a_load_kept_is_refreshed_before_it_expires)
{
    ketama_client *client = open_with(AHEAD, 0);
    assert_status(ketama_client_set(client, TEXT("key"), TEXT("old"), 32, 0, NULL), KETAMA_OK);
    for (kt_time deadline = kt_now() + 20 * KT_SECOND; strcmp(load(client), "new") != 0;
         kt_sleep(10 * KT_MILLISECOND))
        require(kt_now() < deadline, "the value is not refreshed");
    ck_assert_uint_eq(test_counters_of(client).refreshes, 1);
}

TEST(a_get_that_waited_for_a_lease_keeps_the_value_and_never_the_placeholder)
{
    ketama_client *other = open_with("#: lease-wait = 10s\n", 1);
    test_server *proxy = test_start_proxy("pool.conf", "");
    int first = test_dial(proxy);
    int second = test_dial(proxy);
    assert_reply(first, "get key\r\n", "END\r\n");
    test_send(second, "get key\r\n");
    assert_status(test_set(other, "key", "filled"), KETAMA_OK);
    test_receive_through(second, "\r\nfilled\r\nEND\r\n");
    assert_status(test_set(other, "key", "hidden"), KETAMA_OK);
    assert_reply(first, "mg key v\r\n", "VA 6\r\nfilled\r\n");
}
