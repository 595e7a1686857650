/* Each allocation failing in turn gives an error and no leak. */
#include "base/buffer.h"
#include "pool/failing_allocator.h"
#include "store/hint_dir.h"
#include "support/clients.h"
#include "support/files.h"

#include <ketama/async.h>

#include <stdlib.h>

enum { KEYS = 40 };

static const char *const setups[] = {
    "#: transport = meta\n#: namespace = app:\n",
    "#: transport = meta\n#: route = k other.conf\n",
    "#: replicas = 2\n#: write-quorum = 2\n#: hot-keys = 0\n",
    "#: handoff-to = other.conf\n",
    "#: transport = meta\n#: cell = other.conf\n#: cell = other.conf name=b\n",
};

/* pool.conf has `directives` and two servers, and other.conf has a third. */
static test_fleet set_up_pools(const char *directives, size_t zones)
{
    test_fleet fleet = test_start_fleet(3);
    test_write("other.conf", test_server_lines(&fleet, 2, 3, 0));
    test_write("pool.conf", test_format("#: reload-interval = off\n#: timeout = 20s\n%s%s",
                                        directives, test_server_lines(&fleet, 0, 2, zones)));
    /* It lasts as long as the process, and so would look like a leak. */
    ck_assert_ptr_nonnull(kt_hint_dir_at(getenv("KETAMA_HINT_DIR")));
    return fleet;
}

static ketama_status use_many_keys(ketama_client *client)
{
    static const char names[KEYS + 1] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMN";
    const char *keys[KEYS];
    size_t lengths[KEYS];
    ketama_write writes[KEYS];
    ketama_item items[KEYS];
    ketama_status results[KEYS];
    for (size_t i = 0; i < KEYS; i++) {
        keys[i] = &names[i];
        lengths[i] = 1;
        writes[i] =
            (ketama_write){.key = keys[i], .key_length = 1, .value = keys[i], .value_length = 1};
    }
    ketama_status status = ketama_client_set_many(client, writes, KEYS, results, NULL);
    if (status != KETAMA_OK)
        return status;
    status = ketama_client_get_many(client, keys, lengths, KEYS, items, results, NULL);
    for (size_t i = 0; i < KEYS; i++) {
        require(results[i] == KETAMA_NO_MEMORY ||
                    (results[i] == KETAMA_OK && items[i].value[0] == names[i]),
                "key %zu: %s", i, ketama_strerror(results[i]));
        ketama_item_clear(&items[i]);
    }
    return status;
}

static ketama_status live_a_clients_life(void)
{
    ketama_client *client = NULL;
    char *metrics = NULL;
    ketama_client_options options = {.size = sizeof options, .zone = "z0"};
    ketama_status status = ketama_client_open(&client, "pool.conf", &options, NULL);
    if (status == KETAMA_OK)
        status = use_many_keys(client);
    if (status == KETAMA_OK)
        status = ketama_client_reload(client, NULL, NULL);
    if (status == KETAMA_OK)
        status = ketama_client_metrics(client, &metrics, NULL);
    free(metrics);
    ketama_client_close(client);
    return status;
}

TEST_EACH(a_client_survives_each_allocation_failing, KT_COUNT(setups))
{
    set_up_pools(setups[row], 2);
    size_t descriptors = test_open_descriptors();
    size_t errors = 0;
    test_allocations seen = {.failed = true};
    for (size_t successes = 0; seen.failed; successes++) {
        test_arm_allocator(successes);
        ketama_status status = live_a_clients_life();
        seen = test_disarm_allocator();
        /* A read that fails at one replica may still succeed at the next. */
        require(status == KETAMA_OK || (seen.failed && status == KETAMA_NO_MEMORY),
                "allocation %zu: %s", successes, ketama_strerror(status));
        require(seen.held == 0, "allocation %zu leaks %zu blocks", successes, seen.held);
        errors += status != KETAMA_OK;
    }
    ck_assert_uint_gt(errors, KEYS);
    ck_assert_uint_eq(test_open_descriptors(), descriptors);
}

/* Loads. */

static const char *const load_setups[] = {
    "#: transport = meta\n",
    "#: leases = yes\n#: replicas = 2\n#: refresh-ahead = 30s\n",
    "#: leases = yes\n#: handoff-from = other.conf\n",
};

static ketama_status load_row(void *context, const char *key, size_t length, ketama_item *item)
{
    (void)context;
    item->value = kt_span_copy((kt_span){key, length});
    item->length = length;
    return item->value != NULL ? KETAMA_OK : KETAMA_NO_MEMORY;
}

static void load_row_at_once(void *context, const char *key, size_t length, ketama_load *load)
{
    (void)context;
    ketama_load_finish(load, KETAMA_OK,
                       &(ketama_item){.value = (char[]){key[0]}, .length = length});
}

static void count_value(void *values, ketama_status status, const ketama_item *item,
                        const ketama_diag *diag)
{
    (void)diag;
    require(status == KETAMA_NO_MEMORY || (status == KETAMA_OK && item->length == 1),
            "a load gave: %s", ketama_strerror(status));
    *(size_t *)values += status == KETAMA_OK;
}

enum { BLOCKING_LOADS = 2, ASYNC_LOADS = 3 };

/* A miss, perhaps a refresh, and callers that share a load. Returns how many got a value. */
static size_t load_in_both_ways(void)
{
    size_t values = 0;
    ketama_client *client = NULL;
    ketama_async *async = NULL;
    if (ketama_client_open(&client, "pool.conf", NULL, NULL) != KETAMA_OK)
        return 0;
    for (uint32_t i = 0; i < BLOCKING_LOADS; i++) {
        ketama_item item;
        ketama_status status =
            ketama_client_get_or_load(client, TEXT("a"), 20 + 80 * i, load_row, NULL, &item, NULL);
        count_value(&values, status, &item, NULL);
        ketama_item_clear(&item);
    }
    ketama_async_open(&async, client, NULL, NULL);
    for (size_t i = 0; i < ASYNC_LOADS && async != NULL; i++)
        ketama_async_get_or_load(async, TEXT("b"), 100, load_row_at_once, count_value, &values,
                                 NULL);
    ketama_async_close(async);
    ketama_client_close(client);
    return values;
}

TEST_EACH(so_does_get_or_load, KT_COUNT(load_setups))
{
    test_fleet fleet = set_up_pools(test_format("#: lease-wait = 20ms\n%s", load_setups[row]), 0);
    size_t values = 0;
    test_allocations seen = {.failed = true};
    for (size_t successes = 0; seen.failed; successes++) {
        for (size_t i = 0; i < fleet.count; i++)
            test_ask(fleet.servers[i], "delete a\r\ndelete b\r\n");
        test_arm_allocator(successes);
        values = load_in_both_ways();
        seen = test_disarm_allocator();
        require(seen.held == 0, "allocation %zu leaks %zu blocks", successes, seen.held);
    }
    ck_assert_uint_eq(values, BLOCKING_LOADS + ASYNC_LOADS);
}
