/* A client of tools/demo that is plain libmemcached, and knows nothing of ketama.
 * Usage: stock-client store|read HOST:PORT[,HOST:PORT...]
 * Prints how many of its keys it has stored, or found. */
#include <libmemcached/memcached.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { KEYS = 10000 };

static void insist(bool condition, const char *otherwise)
{
    if (condition)
        return;
    fprintf(stderr, "stock-client: %s\n", otherwise);
    exit(EXIT_FAILURE);
}

static bool stores(memcached_st *client, const char *key)
{
    memcached_return_t result = memcached_set(client, key, strlen(key), key, strlen(key), 0, 0);
    insist(result == MEMCACHED_SUCCESS, memcached_strerror(client, result));
    return true;
}

static bool hits(memcached_st *client, const char *key)
{
    memcached_return_t result = MEMCACHED_FAILURE;
    char *value = memcached_get(client, key, strlen(key), NULL, NULL, &result);
    insist(result == MEMCACHED_SUCCESS || result == MEMCACHED_NOTFOUND,
           memcached_strerror(client, result));
    insist(result != MEMCACHED_SUCCESS || (value != NULL && strcmp(value, key) == 0),
           "a key has a wrong value");
    free(value);
    return result == MEMCACHED_SUCCESS;
}

int main(int argc, char **argv)
{
    insist(argc == 3 && (strcmp(argv[1], "store") == 0 || strcmp(argv[1], "read") == 0),
           "usage: stock-client store|read HOST:PORT[,HOST:PORT...]");
    bool storing = strcmp(argv[1], "store") == 0;
    memcached_st *client = memcached_create(NULL);
    memcached_server_st *servers = memcached_servers_parse(argv[2]);
    insist(client != NULL && servers != NULL, "cannot read the list of servers");
    memcached_behavior_set(client, MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED, 1);
    memcached_server_push(client, servers);
    memcached_server_list_free(servers);

    unsigned count = 0;
    for (unsigned i = 0; i < KEYS; i++) {
        char key[sizeof "user:" + 10];
        snprintf(key, sizeof key, "user:%u", i);
        count += storing ? stores(client, key) : hits(client, key);
    }
    printf("%u\n", count);
    memcached_free(client);
    return EXIT_SUCCESS;
}
