/* Real memcached servers, on a loopback address that only this test uses. They stop when it ends.
 */
#ifndef TEST_SUPPORT_SERVER_H
#define TEST_SUPPORT_SERVER_H

#include "support/test.h"

#include <sys/types.h>

typedef struct test_server {
    const char *host;    /* 127.x.y.z */
    const char *address; /* host:port */
    const char *options;
    uint16_t port;
    uint16_t plain_port; /* the same, unless it speaks TLS there */
    pid_t process;       /* 0 while it is stopped */
    /* Unless NULL, stops it when the test ends, while the other servers still answer. */
    void (*finish)(struct test_server *server);
} test_server;

/* An address of this test's where nothing listens, yet. */
test_server *test_reserve_server(void);

/* From here on, servers start with TLS and test_server_lines() has the directives for it. With
 * TEST_TLS in the environment, every test begins so. */
void test_use_tls(void);

/* The directives that reach this test's servers: none without TLS. */
const char *test_tls_directives(void);

/* True if the memcached under test is 1.6.`patch` or later. */
bool test_memcached_is_at_least(unsigned patch);

/* `options` are more arguments for memcached, or "". Returns once the server listens. */
test_server *test_start_server(const char *options);

/* Runs any other server on a reserved address; `command` begins with "exec". */
void test_launch(test_server *server, const char *command);

/* Runs nutcracker by proxy.yml, in which a pool must listen on this reserved address. */
void test_launch_nutcracker(test_server *proxy);

/* A killed server refuses connections, and restarts empty. A frozen one accepts them in silence. */
void test_kill_server(test_server *server);
void test_restart_server(test_server *server);
void test_freeze_server(const test_server *server);
void test_thaw_server(const test_server *server);
void test_stop_all_servers(void);

/* A plain socket connected to the server, or -1. */
int test_connect(const test_server *server);

/* Sends protocol lines over a new connection, and returns all the replies to them. */
const char *test_ask(const test_server *server, const char *request);

/* A figure from `stats`. Asking is itself one connection. */
uint64_t test_stat(const test_server *server, const char *name);

/* The value that this very server holds for `key`, or NULL. */
const char *test_peek(const test_server *server, const char *key);

#endif
