/* Real servers under each kind of pool file, and a database behind them. */
#ifndef TEST_LEASES_SCENE_H
#define TEST_LEASES_SCENE_H

#include "support/clients.h"

#include <pthread.h>
#include <stdatomic.h>

#define LEASES "#: leases = yes\n"
/* Only a fault makes anybody wait this long. */
#define LONG_WAIT "#: lease-wait = 20s\n"

/* Under ROUTES, keys with this prefix go to the routed file, which alone has the directives. */
#define KEY_PREFIX "r:"
#define THE_KEY KEY_PREFIX "key"

typedef enum setup {
    PLAIN,
    TLS,
    NAMESPACE,
    ROUTES,
    CELLS,
    FAILOVER,
    REPLICAS,
    REPAIRED_REPLICAS,
    HANDOFF_TO,
    HANDOFF_FROM,
    REPLICAS_IN_HANDOFF,
    SETUPS
} setup;

typedef struct scene {
    const char *name;
    test_fleet fleet;
    const char *namespace;
    size_t copies;          /* of a key that has been loaded */
    ketama_client *client;  /* on pool.conf */
    ketama_client *another; /* as another process would be */
} scene;

/* The timeout is long, unless `directives` has one. */
scene start_scene(size_t row, const char *directives);

/* How many servers have a value for the key, and how many a placeholder. */
size_t count_values(const scene *on, const char *key);
size_t count_placeholders(const scene *on, const char *key);

/* Forked processes share it. */
typedef struct database {
    atomic_uint loads;
    atomic_uint version;          /* the value is "v" and this */
    _Atomic ketama_status status; /* of the loads that begin now */
    atomic_bool is_held;          /* a load has read its value, and waits for this to end */
    kt_time delay;
    void (*meanwhile)(void *context); /* runs once, in a load that has read its value */
    void *context;
    ketama_loader *loader; /* for get_or_load(); NULL for load_from_database() */
} database;

database *open_database(void);
ketama_loader load_from_database;

/* The value, or else the status in brackets. Any thread may call it. */
enum { RESULT_SIZE = 48 };
typedef struct result {
    char text[RESULT_SIZE];
} result;
result get_or_load(ketama_client *client, const char *key, uint32_t ttl, database *source);

#define assert_loads(client, source, expected) \
    ck_assert_str_eq(test_format("%s", get_or_load(client, THE_KEY, 100, source).text), expected)

/* THE_KEY's get_or_load on a thread of its own. */
typedef struct caller {
    pthread_t thread;
    ketama_client *client;
    database *source;
    result result;
} caller;
caller *start_caller(ketama_client *client, database *source);
const char *join_caller(caller *self);

/* Starts one whose loader waits until `is_held` ends, and returns once it does. */
caller *start_held_caller(ketama_client *client, database *source);

#define eventually(condition) \
    test_poll(condition, 20 * KT_SECOND, KT_MILLISECOND, "it never came to %s", #condition)

#endif
