/* The processes of one host, and a pool whose first server can be cut off from them. */
#ifndef TEST_HINTS_HOST_H
#define TEST_HINTS_HOST_H

#include "support/clients.h"
#include "support/relay.h"

#define REPLICAS "#: replicas = 2\n"

typedef struct test_host {
    test_server *server; /* the first, behind the relay */
    test_relay *relay;
} test_host;

/* Writes pool.conf, and stores "old" under so many numbered keys. */
test_host test_start_host(size_t servers, const char *directives, size_t keys);

/* Until test_relay_mend(). */
void test_cut_off(const test_host *host);

/* Opens pool.conf in the zone of the first server, which is then asked first. The caller closes it.
 */
ketama_client *test_join_host(void);

/* Odd keys are deleted, and even ones become "new". */
void test_update_keys(ketama_client *client, size_t first, size_t end);

size_t test_count_stale(ketama_client *client, size_t first, size_t end);

/* The same two, each in a process that ends without closing its client. */
void test_update_elsewhere(size_t first, size_t end);
size_t test_count_stale_elsewhere(size_t first, size_t end);

/* How many of the keys still have their old value on the first server. */
size_t test_count_left(const test_host *host, size_t keys);

/* The path of the first server's hint log. */
const char *test_log_path(const test_host *host);

ketama_server_stats test_first_server_stats(ketama_client *client, const test_host *host);

/* It lasts until the client reloads. */
const struct kt_target *test_first_target(ketama_client *client);

#endif
