/* What ketama_client_get_or_load() returns and stores. */
#include "scene.h"
#include "support/files.h"
#include "support/relay.h"

#include <stdlib.h>

TEST_EACH(a_miss_is_loaded_once_and_stored_at_every_replica, 2 * SETUPS)
{
    bool leases = row >= SETUPS;
    scene on = start_scene(row % SETUPS, leases ? LEASES : "");
    database *source = open_database();
    assert_loads(on.client, source, "v1");
    assert_loads(on.another, source, "v1");
    ck_assert_uint_eq(source->loads, 1);
    ck_assert_uint_eq(count_values(&on, THE_KEY), on.copies);
    ck_assert_uint_eq(test_counters_of(on.client).loads, 1);
    ck_assert_uint_eq(test_counters_of(on.client).leases, leases);

    ketama_item item;
    assert_status(ketama_client_get(on.another, TEXT(THE_KEY), &item, NULL), KETAMA_OK);
    ck_assert_uint_eq(item.flags, 7);
    ketama_item_clear(&item);
}

TEST_EACH(the_value_has_its_ttl_and_without_leases_there_is_no_placeholder, 2)
{
    scene on = start_scene(PLAIN, row == 1 ? LEASES : "");
    database *source = open_database();
    caller *first = start_held_caller(on.client, source);
    ck_assert_uint_eq(count_placeholders(&on, THE_KEY), row);
    source->is_held = false;
    join_caller(first);
    long ttl = strtol(test_ask(on.fleet.servers[0], "mg " THE_KEY " t\r\n") + 4, NULL, 10);
    require(ttl > 90 && ttl <= 100, "its TTL is %ld", ttl);
}

static void delete_key(void *client)
{
    test_delete(client, THE_KEY);
}

static void set_key(void *client)
{
    test_set(client, THE_KEY, "newer");
}

static void count_key(void *client)
{
    assert_status(ketama_client_incr(client, TEXT(THE_KEY), 1, NULL, NULL), KETAMA_NOT_FOUND);
}

TEST_EACH(anothers_write_during_the_load_cancels_its_fill, SETUPS)
{
    void (*const writes[])(void *client) = {delete_key, count_key, set_key};
    scene on = start_scene(row, LEASES);
    for (size_t i = 0; i < KT_COUNT(writes); i++) {
        database *source = open_database();
        source->meanwhile = writes[i];
        source->context = on.another;
        assert_loads(on.client, source, "v1");
        ck_assert_uint_eq(count_values(&on, THE_KEY), writes[i] == set_key ? on.copies : 0);
        ck_assert_uint_eq(count_placeholders(&on, THE_KEY), 0);
        ck_assert_uint_eq(test_counters_of(on.client).cancelled_fills, i + 1);
    }
    ck_assert_str_eq(test_get(on.client, THE_KEY), "newer");
}

TEST_EACH(without_leases_a_fill_yields_to_any_set_and_to_this_clients_delete, TEST_TRANSPORTS)
{
    scene on = start_scene(PLAIN, test_transports[row]);
    database *source = open_database();
    *source = (database){.version = 1, .meanwhile = delete_key, .context = on.client};
    assert_loads(on.client, source, "v1");
    ck_assert_str_eq(test_get(on.client, THE_KEY), TEST_MISS);
    *source = (database){.version = 1, .meanwhile = set_key, .context = on.another};
    assert_loads(on.client, source, "v1");
    ck_assert_str_eq(test_get(on.client, THE_KEY), "newer");
}

THREADED_TEST(without_leases_an_add_that_this_clients_delete_overtakes_is_taken_back)
{
    test_server *server = test_start_server("");
    test_relay *relay = test_start_relay(server);
    ketama_client *client = test_open_client("#: timeout = 20s\n", relay->front->address);
    database *source = open_database();
    caller *slow = start_held_caller(client, source);
    test_relay_delay(relay, 300 * KT_MILLISECOND, 0);
    source->is_held = false;
    eventually(test_relay_count(relay).waiting == 1 || test_peek(server, THE_KEY) != NULL);
    test_relay_delay(relay, 0, 0);
    test_delete(client, THE_KEY);
    ck_assert_str_eq(join_caller(slow), "v1");
    ck_assert_ptr_null(test_peek(server, THE_KEY));
}

static ketama_status load_of_length(void *context, const char *key, size_t length,
                                    ketama_item *item)
{
    (void)key;
    (void)length;
    item->length = *(const size_t *)context;
    item->value = item->length > 0 ? calloc(1, item->length) : NULL;
    return KETAMA_OK;
}

TEST_EACH(an_empty_value_is_stored_and_one_too_large_leaves_no_lease, 3)
{
    size_t length = row == 0 ? 0 : 2 << 20;
    scene on = start_scene(REPLICAS, row == 2 ? LEASES "#: max-value-size = 1KiB\n" : LEASES);
    ketama_item item;
    assert_status(ketama_client_get_or_load(on.client, TEXT(THE_KEY), 0, load_of_length, &length,
                                            &item, NULL),
                  KETAMA_OK);
    ck_assert_uint_eq(item.length, length);
    ck_assert_int_eq(item.value[length], '\0');
    ketama_item_clear(&item);
    ck_assert_str_eq(test_get(on.another, THE_KEY), row == 0 ? "" : TEST_MISS);
    ck_assert_uint_eq(count_placeholders(&on, THE_KEY), 0);
}

TEST(a_server_that_is_full_costs_the_caller_nothing_but_loads)
{
    test_server *server = test_start_server("-M -m 2 -I 512k");
    ketama_client *client = test_open_client(LEASES LONG_WAIT "#: timeout = 2s\n", server->address);
    const char *large = test_keep(calloc(1, 100 << 10));
    for (size_t i = 0; ketama_client_set(client, TEXT(test_format("%zu", i)), large, 100 << 10, 0,
                                         0, NULL) == KETAMA_OK;)
        require(++i < 1000, "the server never filled");
    size_t length = 100 << 10;
    for (size_t i = 0; i < 2; i++) {
        ketama_item item;
        assert_status(ketama_client_get_or_load(client, TEXT(THE_KEY), 0, load_of_length, &length,
                                                &item, NULL),
                      KETAMA_OK);
        ck_assert_uint_eq(item.length, length);
        ketama_item_clear(&item);
    }
    ck_assert_uint_eq(test_counters_of(client).loads, 2);
    ck_assert_uint_eq(test_counters_of(client).lease_waits, 0);
}

TEST(a_bad_call_loads_nothing_and_a_failure_names_the_loader)
{
    scene on = start_scene(PLAIN, LEASES);
    database *source = open_database();
    ketama_item item;
    ketama_diag diag;
    assert_status(ketama_client_get_or_load(on.client, TEXT("a b"), 0, load_from_database, source,
                                            &item, &diag),
                  KETAMA_BAD_KEY);
    assert_contains(diag.message, "a space");
    assert_status(ketama_client_get_or_load(on.client, TEXT("k"), 0, NULL, NULL, &item, &diag),
                  KETAMA_BAD_ARGUMENT);
    ck_assert_uint_eq(source->loads, 0);
    source->status = KETAMA_TIMEOUT;
    assert_status(ketama_client_get_or_load(on.client, TEXT("k"), 0, load_from_database, source,
                                            &item, &diag),
                  KETAMA_TIMEOUT);
    assert_contains(diag.message, "the loader");
    ck_assert_ptr_null(item.value);
}

TEST_EACH(what_needs_the_meta_transport_says_so, 3)
{
    static const char *const lines[] = {LEASES, "#: refresh-ahead = 5s\n",
                                        "#: read-repair = yes\n#: replicas = 2\n"};
    test_write("pool.conf", test_format("%s#: transport = libmemcached\n127.0.0.1:1\n127.0.0.1:2\n",
                                        lines[row]));
    ketama_client *client = NULL;
    ketama_diag diag;
    assert_status(ketama_client_open(&client, "pool.conf", NULL, &diag), KETAMA_BAD_CONFIG);
    assert_contains(diag.message, "the meta transport");
}
