/* The same requests by each way into the client, so that one test serves them all. */
#ifndef TEST_NETWORK_CALLERS_H
#define TEST_NETWORK_CALLERS_H

#include "support/clients.h"
#include "support/relay.h"

#include <ketama/async.h>

/* The blocking ways come first, in the order of test_transports. */
enum { LIBMEMCACHED, META, ASYNC, WAYS };

/* Timeouts: one that a healthy call never reaches, and one for a call that is meant to. */
#define PATIENT (10 * KT_SECOND)
#define IMPATIENT (100 * KT_MILLISECOND)

/* Waits for something that another thread or process is about to bring about. */
#define await(condition) \
    test_poll(condition, PATIENT / 4, KT_MILLISECOND, "waited in vain for %s", #condition)

typedef struct caller {
    ketama_client *client;
    ketama_async *async; /* NULL for blocking calls */
    const char *pool;    /* the file, but for its timeout */
} caller;

typedef struct outcome {
    ketama_status status;
    const char *text; /* as test_get() gives it; "" for a write that succeeded */
} outcome;

/* Writes pool.conf, and opens a client on it with the PATIENT timeout. */
caller open_caller(size_t way, const char *directives, const char *servers);
void close_caller(const caller *self);

/* Reloads with another timeout, which keeps the connections. Calls under way keep the old one. */
void set_timeout(const caller *self, kt_time timeout);

/* The line for a relay in a pool file. */
const char *line_of(const test_relay *relay);

/* `value` may be NULL. The delta is 1. */
ketama_request request_for(ketama_verb verb, const char *key, const char *value);

/* A get, a set or an incr. Threads may share a blocking caller. */
outcome call(const caller *self, ketama_verb verb, const char *key, const char *value);

/* Gets or sets, side by side. Blocking, they are one call, and must all have the same verb; a
 * handle takes any requests. The outcomes last until the test ends. */
const outcome *call_many(const caller *self, const ketama_request *requests, size_t count);

/* Leaves the client with `count` idle connections to `server`, which owns `key` or is behind the
 * relay that does. A handle gets its one. */
void open_connections(const caller *self, const test_server *server, const char *key, size_t count);

#endif
