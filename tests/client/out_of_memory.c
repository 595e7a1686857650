/* Each allocation failing in turn gives an error and no leak. */
#include "pool/failing_allocator.h"
#include "store/hint_dir.h"
#include "support/clients.h"
#include "support/files.h"

#include <stdlib.h>

enum { KEYS = 40 };

static const char *const setups[] = {
    "#: transport = meta\n#: namespace = app:\n",
    "#: transport = meta\n#: route = k other.conf\n",
    "#: replicas = 2\n#: write-quorum = 2\n#: hot-keys = 0\n",
    "#: handoff-to = other.conf\n",
    "#: transport = meta\n#: cell = other.conf\n#: cell = other.conf name=b\n",
};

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
    test_fleet fleet = test_start_fleet(3);
    test_write("other.conf", test_server_lines(&fleet, 2, 3, 0));
    test_write("pool.conf", test_format("#: reload-interval = off\n#: timeout = 20s\n%s%s",
                                        setups[row], test_server_lines(&fleet, 0, 2, 2)));
    ck_assert_ptr_nonnull(
        kt_hint_dir_at(getenv("KETAMA_HINT_DIR"))); /* it lasts as the process does */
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
