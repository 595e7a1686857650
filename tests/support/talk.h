/* A raw conversation on a socket. A call that waits for 20 seconds fails the test, and whatever is
 * returned lasts until the test ends. */
#ifndef TEST_SUPPORT_TALK_H
#define TEST_SUPPORT_TALK_H

#include "base/span.h"
#include "support/server.h"

/* Each gives a connected socket, or fails the test. */
int test_dial(const test_server *server);
int test_dial_path(const char *socket_path);

void test_send_bytes(int connection, kt_span bytes);
void test_send(int connection, const char *text);

/* Exactly `length` bytes, followed by a NUL. */
kt_span test_receive(int connection, size_t length);

/* Everything up to and including the first `ending`, such as "\r\n" or "END\r\n". */
const char *test_receive_through(int connection, const char *ending);

/* The next bytes must be `reply`. */
#define assert_receives(connection, reply) \
    test_assert_reply(connection, "", reply, __FILE__, __LINE__)
#define assert_reply(connection, request, reply) \
    test_assert_reply(connection, request, reply, __FILE__, __LINE__)
void test_assert_reply(int connection, const char *request, const char *reply, const char *file,
                       int line);

/* The other end must close the connection, with nothing more to read. */
void test_await_hangup(int connection);

/* Bytes as they would be in a C string, cut short if there are many. */
const char *test_escaped(kt_span bytes);

#endif
