/* The kinds of pool that these tests put behind a proxy. */
#ifndef TEST_PROXY_SETUPS_H
#define TEST_PROXY_SETUPS_H

#include "support/clients.h"
#include "support/proxy.h"

typedef enum setup_id {
    PLAIN,
    NAMESPACE,
    ROUTES,
    TLS,
    REPLICAS,
    FAILOVER,
    HINTS,
    HANDOFF_TO,
    HANDOFF_FROM,
    REPLICAS_IN_HANDOFF,
    LEASES,
    READ_REPAIR,
    SETUP_COUNT
} setup_id;

typedef struct pool_setup {
    const char *name;
    const char *directives;
    size_t namespace_length;
    bool tls;
    bool has_copies; /* a key may be on several servers, or the proxy treats it so */
    bool in_handoff;
    bool is_guarded;        /* the proxy looks for a placeholder before a conditional store */
    bool gets_placeholders; /* from the test, besides its own */
} pool_setup;

extern const pool_setup setups[SETUP_COUNT];

/* pool.conf lists the first three servers. A route or a handoff leads to other.conf, which lists
 * the last three. */
enum { SERVERS_IN_FILE = 3, SERVER_COUNT = 5 };

/* Nothing is evicted, and counters behave the same each time: see script.c and script.h. */
#define SERVER_OPTIONS "-m 512 -n 400 -o no_lru_maintainer,no_lru_crawler"

typedef struct proxy_scene {
    test_fleet fleet;
    test_server *proxy;
} proxy_scene;

/* Starts the servers that the setup needs, and a proxy with these options. The proxy does not
 * follow its files, so a later scene may overwrite them. */
proxy_scene start_scene(setup_id id, const char *options);

/* A connection to the proxy of a new scene. */
int dial_new_scene(setup_id id);

/* The server that `ketama locate` names for the key. */
test_server *owner_of(const proxy_scene *scene, const char *key);

/* A key that pool.conf gives to this server. */
const char *key_on(const test_server *server);

#endif
