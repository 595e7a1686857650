/* Clients on real servers. */
#ifndef TEST_SUPPORT_CLIENTS_H
#define TEST_SUPPORT_CLIENTS_H

#include "base/clock.h"
#include "support/server.h"

#include <ketama/stats.h>

/* A terminated text as the pointer and the length that the API takes. */
#define TEXT(text) text, strlen(text)

/* How late a loaded machine may make a call that has a deadline. */
#define TEST_NOISE (400 * KT_MILLISECOND)

enum { TEST_FLEET_LIMIT = 16, TEST_TRANSPORTS = 2 };

/* A directive line for each transport. */
extern const char *const test_transports[TEST_TRANSPORTS];

typedef struct test_fleet {
    test_server *servers[TEST_FLEET_LIMIT];
    size_t count;
} test_fleet;

test_fleet test_start_fleet(size_t count);

/* A line for each server from `first` up to `end`, with weight 1. They are named s0, s1, ..., so
 * that keys go to the same ones in every run, and take turns in zones z0, z1, ... if `zones` > 0.
 */
const char *test_server_lines(const test_fleet *fleet, size_t first, size_t end, size_t zones);

/* Writes pool.conf, and opens a client on it that lasts until the test ends. */
ketama_client *test_open_client(const char *directives, const char *servers);

/* The same for a file that is already there. `zone` may be NULL. */
ketama_client *test_open_file(const char *path, const char *zone);

/* The first numbered key, from `start` on, that the server owns. */
const char *test_key_on(ketama_client *client, const test_server *server, size_t start);

/* Commands for terminated keys and values. */
ketama_status test_set(ketama_client *client, const char *key, const char *value);
ketama_status test_delete(ketama_client *client, const char *key);

/* The value, or else the status in brackets, such as TEST_MISS. It lasts until the test ends. */
const char *test_get(ketama_client *client, const char *key);
#define TEST_MISS "[key not found]"

/* Reads `key` until the client finds the server up again, and has sent it what it was owed. */
void test_await_return(ketama_client *client, const test_server *server, const char *key);

/* Without the servers and the hot keys. */
ketama_stats test_counters_of(ketama_client *client);

ketama_server_stats test_stats_of(ketama_client *client, const test_server *server);

#endif
