/* `ketama proxy`, as a server of the test's. One that still runs when the test ends gets SIGTERM
 * and must exit with 0, so a sanitizer's report in it fails the test. */
#ifndef TEST_SUPPORT_PROXY_H
#define TEST_SUPPORT_PROXY_H

#include "support/server.h"

/* `options` are more arguments for the proxy, or "". Returns once it has accepted a connection. */
test_server *test_start_proxy(const char *pool_file, const char *options);

/* The same on an address that is already reserved. The log starts empty. */
void test_launch_proxy(test_server *proxy, const char *pool_file, const char *options);

/* What it has written to standard error so far. */
const char *test_proxy_log(const test_server *proxy);

/* Waits until `text` is in the log at least `times` times. */
void test_await_log(const test_server *proxy, const char *text, size_t times);

/* Sends SIGTERM, and gives the status as test_wait() does. */
int test_stop_proxy(test_server *proxy);

/* The same for a proxy that the test has signalled itself. */
int test_wait_for_proxy(test_server *proxy);

#endif
