#include "support/clients.h"

#include "support/files.h"
#include "support/pools.h"

#include <stdlib.h>

enum { KEY_SEARCH_LIMIT = 1000000 };

const char *const test_transports[TEST_TRANSPORTS] = {"#: transport = libmemcached\n",
                                                      "#: transport = meta\n"};

test_fleet test_start_fleet(size_t count)
{
    require(count <= TEST_FLEET_LIMIT, "too large a fleet");
    test_fleet fleet = {.count = count};
    for (size_t i = 0; i < count; i++)
        fleet.servers[i] = test_start_server("");
    return fleet;
}

const char *test_server_lines(const test_fleet *fleet, size_t first, size_t end, size_t zones)
{
    const char *lines = test_tls_directives();
    for (size_t i = first; i < end; i++)
        lines = test_format("%s%s 1 name=s%zu%s\n", lines, fleet->servers[i]->address, i,
                            zones > 0 ? test_format(" zone=z%zu", i % zones) : "");
    return lines;
}

ketama_client *test_open_file(const char *path, const char *zone)
{
    ketama_client **client = test_keep(malloc(sizeof *client));
    ketama_client_options options = {.size = sizeof options, .zone = zone};
    ketama_diag diag;
    require(ketama_client_open(client, path, &options, &diag) == KETAMA_OK, "%s", diag.message);
    return *client;
}

ketama_client *test_open_client(const char *directives, const char *servers)
{
    test_replace("pool.conf", test_format("%s%s", directives, servers));
    return test_open_file("pool.conf", NULL);
}

const char *test_key_on(ketama_client *client, const test_server *server, size_t start)
{
    char owner[KETAMA_ADDRESS_SIZE] = "";
    test_key key;
    for (size_t number = start; strcmp(owner, server->address) != 0; number++) {
        key = test_key_at(number);
        require(number < start + KEY_SEARCH_LIMIT &&
                    ketama_client_locate(client, key.text, key.length, owner, sizeof owner, NULL) ==
                        KETAMA_OK,
                "%s owns no key", server->address);
    }
    return test_format("%s", key.text);
}

ketama_status test_set(ketama_client *client, const char *key, const char *value)
{
    return ketama_client_set(client, key, strlen(key), value, strlen(value), 0, 0, NULL);
}

ketama_status test_delete(ketama_client *client, const char *key)
{
    return ketama_client_delete(client, key, strlen(key), NULL);
}

const char *test_get(ketama_client *client, const char *key)
{
    ketama_item item;
    ketama_status status = ketama_client_get(client, key, strlen(key), &item, NULL);
    return status == KETAMA_OK ? test_keep(item.value)
                               : test_format("[%s]", ketama_strerror(status));
}

ketama_stats test_counters_of(ketama_client *client)
{
    ketama_stats *stats = NULL;
    require(ketama_client_stats(client, &stats, NULL) == KETAMA_OK, "no memory for the counters");
    ketama_stats copy = *stats;
    ketama_stats_free(stats);
    copy.servers = NULL;
    copy.hot_keys = NULL;
    return copy;
}

ketama_server_stats test_stats_of(ketama_client *client, const test_server *server)
{
    ketama_stats *stats = NULL;
    require(ketama_client_stats(client, &stats, NULL) == KETAMA_OK, "no memory for the counters");
    size_t index = 0;
    while (index < stats->server_count &&
           strcmp(stats->servers[index].address, server->address) != 0)
        index++;
    require(index < stats->server_count, "the client does not know %s", server->address);
    ketama_server_stats found = stats->servers[index];
    ketama_stats_free(stats);
    return found;
}

void test_await_return(ketama_client *client, const test_server *server, const char *key)
{
    kt_time give_up = kt_now() + 20 * KT_SECOND;
    for (;;) {
        test_get(client, key);
        ketama_server_stats stats = test_stats_of(client, server);
        if (!stats.down && stats.hints == 0)
            return;
        require(kt_now() < give_up, "the client never takes %s back", server->address);
        kt_sleep(5 * KT_MILLISECOND);
    }
}
