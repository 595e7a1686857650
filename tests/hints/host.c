#include "hints/host.h"

#include "client/client.h"
#include "store/hint_log.h"
#include "support/command.h"
#include "support/files.h"
#include "support/pools.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

test_host test_start_host(size_t servers, const char *directives, size_t keys)
{
    test_fleet fleet = test_start_fleet(servers);
    test_host host = {fleet.servers[0], test_start_relay(fleet.servers[0])};
    fleet.servers[0] = host.relay->front;
    test_write("pool.conf",
               test_format("#: hot-keys = 0\n#: retry-min = 20ms\n#: retry-max = 20ms\n%s%s",
                           directives, test_server_lines(&fleet, 0, servers, servers)));
    ketama_client *client = test_join_host();
    for (size_t i = 0; i < keys; i++)
        require(test_set(client, test_key_at(i).text, "old") == KETAMA_OK, "cannot store key %zu",
                i);
    ketama_client_close(client);
    return host;
}

void test_cut_off(const test_host *host)
{
    test_relay_refuse(host->relay);
    test_relay_reset(host->relay);
}

ketama_client *test_join_host(void)
{
    ketama_client *client = NULL;
    ketama_client_options options = {.size = sizeof options, .zone = "z0"};
    ketama_diag diag;
    require(ketama_client_open(&client, "pool.conf", &options, &diag) == KETAMA_OK, "%s",
            diag.message);
    return client;
}

void test_update_keys(ketama_client *client, size_t first, size_t end)
{
    for (size_t i = first; i < end; i++) {
        test_key key = test_key_at(i);
        ketama_status status =
            i % 2 ? test_delete(client, key.text) : test_set(client, key.text, "new");
        require(status == KETAMA_OK || status == KETAMA_NOT_FOUND, "key %zu: %s", i,
                ketama_strerror(status));
    }
}

size_t test_count_stale(ketama_client *client, size_t first, size_t end)
{
    size_t stale = 0;
    for (size_t i = first; i < end; i++) {
        const char *value = test_get(client, test_key_at(i).text);
        bool is_right = strcmp(value, TEST_MISS) == 0 || (i % 2 == 0 && strcmp(value, "new") == 0);
        require(is_right || strcmp(value, "old") == 0, "key %zu: %s", i, value);
        stale += !is_right;
    }
    return stale;
}

enum { COUNTED = 10, COUNT_LIMIT = 100 }; /* an exit status of COUNTED plus the count is success */

static size_t run_elsewhere(bool updates, size_t first, size_t end)
{
    require(updates || end - first <= COUNT_LIMIT, "too many keys for one process");
    pid_t child = fork();
    if (child == 0 && updates) {
        test_update_keys(test_join_host(), first, end);
        _exit(COUNTED);
    }
    if (child == 0)
        _exit(COUNTED + (int)test_count_stale(test_join_host(), first, end));
    int status = test_wait(child);
    require(status >= COUNTED && status <= COUNTED + COUNT_LIMIT, "a process ended with %d",
            status);
    return (size_t)(status - COUNTED);
}

void test_update_elsewhere(size_t first, size_t end)
{
    run_elsewhere(true, first, end);
}

size_t test_count_stale_elsewhere(size_t first, size_t end)
{
    return run_elsewhere(false, first, end);
}

size_t test_count_left(const test_host *host, size_t keys)
{
    kt_buffer request = {0};
    for (size_t i = 0; i < keys; i++)
        kt_buffer_printf(&request, "mg %s v\r\n", test_key_at(i).text);
    const char *reply = test_ask(host->server, test_keep(request.data));
    size_t left = 0;
    for (; (reply = strstr(reply, "\nold\r")) != NULL; reply++)
        left++;
    return left;
}

const char *test_log_path(const test_host *host)
{
    return test_format("%s/%016" PRIx64 ".v1", getenv("KETAMA_HINT_DIR"),
                       kt_server_id(host->relay->front->address));
}

ketama_server_stats test_first_server_stats(ketama_client *client, const test_host *host)
{
    return test_stats_of(client, host->relay->front);
}

const kt_target *test_first_target(ketama_client *client)
{
    kt_rcu_ref ref = kt_rcu_enter(&client->reloader.rcu);
    const kt_target *target = ((const kt_topology *)ref.value)->servers[0];
    kt_rcu_leave(&client->reloader.rcu, ref);
    return target;
}
