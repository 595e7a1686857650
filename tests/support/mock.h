/* A scripted server, for the faults that a real memcached cannot be made to show. */
#ifndef TEST_SUPPORT_MOCK_H
#define TEST_SUPPORT_MOCK_H

#include "support/server.h"

/* Answers one line, given without its end, by writing to `connection`. Returning false hangs up. */
typedef bool test_script(int connection, const char *line);

/* Serves each connection in a process of its own, and adds every line that it gets to mock.log. */
test_server *test_start_mock(test_script *script);

/* How many logged lines start with `prefix`. */
size_t test_mock_count(const char *prefix);

#endif
