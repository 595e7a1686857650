/* A proxy on pool.conf, in front of real servers, and ways to see what it is doing. */
#ifndef TEST_DAEMON_RIG_H
#define TEST_DAEMON_RIG_H

#include "support/clients.h"
#include "support/command.h"
#include "support/files.h"
#include "support/proxy.h"
#include "support/relay.h"
#include "support/talk.h"

#include <signal.h>
#include <unistd.h>

/* One failure makes a server down. It is then probed all the time, or never. */
#define EAGER "#: failure-limit = 1\n#: retry-min = 10ms\n#: retry-max = 10ms\n"
#define LAZY "#: failure-limit = 1\n#: retry-min = 1h\n#: retry-max = 1h\n"

/* Only SIGHUP reloads. */
#define UNWATCHED "#: reload-interval = off\n"

typedef struct test_rig {
    test_fleet fleet;
    test_server *proxy;
    int client; /* a connection to the proxy */
} test_rig;

/* Replaces pool.conf. Its timeout is so long that no request meets it. */
void write_pool(const char *directives, const char *servers);

/* `options` are more arguments for the proxy. */
test_rig start_rig_on(test_fleet fleet, const char *directives, const char *options);
test_rig start_rig(size_t servers, const char *directives, const char *options);

/* Puts a new relay in the fleet in place of its first server. */
test_relay *relay_first_server(test_fleet *fleet);

/* Breaks the relay's connections, and refuses new ones. */
void cut_off(const test_relay *relay);

/* A key that pool.conf gives to the server, and another for each `index`. */
const char *key_on(const test_server *server, size_t index);

/* That of pool.conf, as the proxy spells it. */
const char *pool_fingerprint(void);

/* `length` times `letter`. */
const char *filler(char letter, size_t length);

/* A store by `verb`, and the reply to a get that finds it. */
const char *store_request(const char *verb, const char *key, const char *value);
const char *found_reply(const char *key, const char *value);

/* Stores a value and reads it back. */
void assert_serves(int client, const char *key);

/* Waits until the condition holds. */
#define await(condition)                                                                     \
    test_poll(condition, 20 * KT_SECOND, 2 * KT_MILLISECOND, "%s:%d: waited in vain for %s", \
              __FILE__, __LINE__, #condition)

/* The rest of the log's first line that has `text`, once there is one. */
const char *logged_after(const test_server *proxy, const char *text);

/* Sends SIGHUP, and waits until `text` is in the log once more. */
void reload_and_await(const test_server *proxy, const char *text);

/* The whole response to a request with that first line, such as "GET /health". */
const char *ask_http(const test_server *address, const char *line);

#endif
