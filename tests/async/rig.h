/* Three real servers under each kind of pool file, and the three ways to run a request on them. */
#ifndef TEST_ASYNC_RIG_H
#define TEST_ASYNC_RIG_H

#include "loop.h"

typedef enum setup {
    LIBMEMCACHED,
    META,
    TLS,
    SASL,
    REPLICAS,
    REPLICAS_ON_LIBMEMCACHED,
    FAILOVER,
    HANDOFF_TO,
    HANDOFF_FROM,
    ROUTES,
    NAMESPACE,
    SETUPS
} setup;

typedef enum way { ONE_BY_ONE, SIDE_BY_SIDE, ASYNC, WAYS } way;

enum { RIG_SERVERS = 3 };

typedef struct rig {
    setup setup;
    const char *name;
    test_fleet fleet;
    const char *namespace;
    ketama_client *client;
    /* Stores what a test begins with. In a handoff, it does so at each key's other place. */
    ketama_client *planter;
    way way;
    size_t ways_begun;
    ketama_async *async; /* in the ASYNC way */
} rig;

/* The timeout is PATIENCE, unless `directives` has one. */
rig start_rig(size_t row, const char *directives);

/* A rig for any client. */
rig rig_around(ketama_client *client);

/* `while (next_way(&rig))` goes through every way that the set-up allows. */
bool next_way(rig *on);

/* A key that no other way uses. Under ROUTES it goes to the routed file. */
const char *key_for(const rig *on, const char *name);

/* Runs requests in the present way. A submit that fails counts as the request's answer. */
const answer *run_all(const rig *on, const ketama_request *requests, size_t count);
const answer *run(const rig *on, ketama_request request);

void plant(const rig *on, ketama_request set);

#define expect(on, request, status) \
    check_answer(run(on, request), status, NULL, circumstances(on), __FILE__, __LINE__)
#define expect_value(on, request, value) \
    check_answer(run(on, request), KETAMA_OK, value, circumstances(on), __FILE__, __LINE__)

/* Names the set-up and the way, to start a message with. */
const char *circumstances(const rig *on);

/* This very server's reply to `mg KEY FLAGS`, for a request's key of any bytes. Not under SASL. */
const char *look_up(const rig *on, size_t server, const ketama_request *request, const char *flags);

/* A bit for each server that holds the key. */
unsigned holders(const rig *on, const ketama_request *request);

#endif
