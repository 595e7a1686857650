/* Any command as one struct, with options that the simple calls in <ketama/client.h> do not have.
 * Run a request with the blocking calls here, or submit it to a handle from <ketama/async.h>. */
#ifndef KETAMA_REQUEST_H
#define KETAMA_REQUEST_H

#include <ketama/client.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The values never change. Each verb from KETAMA_GET to KETAMA_DECR works like the ketama_client_
 * call of the same name. */
typedef enum ketama_verb {
    KETAMA_GET = 0,
    KETAMA_GETS = 1,
    KETAMA_GET_AND_TOUCH = 2,
    KETAMA_SET = 3,
    KETAMA_ADD = 4,
    KETAMA_REPLACE = 5,
    KETAMA_CAS = 6,
    KETAMA_APPEND = 7,
    KETAMA_PREPEND = 8,
    KETAMA_TOUCH = 9,
    KETAMA_DELETE = 10,
    KETAMA_INCR = 11, /* the item's value is the new number, in decimal */
    KETAMA_DECR = 12,

    /* The remaining verbs take no key. They go to the request's `server`. If that is NULL, they go
     * to every server in the pool file and in the files that it names. If any server fails, the
     * result is the status of the first one that failed.
     *
     * When they go to every server, each line of the item's value starts with the server's address
     * and a space. The item has the lines of the servers that answered, even if another server
     * failed. */
    KETAMA_FLUSH = 13, /* deletes all items after `ttl_seconds`, including other applications' */
    KETAMA_STATS = 14, /* the item's value has a line "NAME VALUE" for each statistic */
    KETAMA_SERVER_VERSION = 15 /* the item's value is memcached's version, such as "1.6.18" */
} ketama_verb;

/* Set `size`. Any other field that is zero gets its default. A field that the verb does not use is
 * ignored, except for `cas`. */
typedef struct ketama_request {
    size_t size; /* sizeof(ketama_request) */
    ketama_verb verb;
    const char *key;
    size_t key_length;
    const void *value;
    size_t value_length;
    uint32_t ttl_seconds;
    uint32_t flags;
    /* KETAMA_CAS requires a cas. KETAMA_SET with a cas works like KETAMA_CAS. Every other verb
     * refuses a cas with KETAMA_BAD_ARGUMENT. */
    uint64_t cas;
    uint64_t delta; /* for KETAMA_INCR and KETAMA_DECR */

    /* For KETAMA_INCR and KETAMA_DECR. If `create` is set and the counter does not exist, it is
     * stored as `initial`, with `ttl_seconds` and `flags`. The result is then `initial`: `delta` is
     * not applied. */
    uint64_t initial;
    bool create;

    /* Allows any bytes in the key. A key that has a space or a control byte is limited to 186
     * bytes, including the namespace, and needs memcached 1.6.13 or later. With SASL, neither
     * restriction applies. */
    bool binary_key;

    /* Replaces the pool file's `timeout` for this request. With read-repair, a write never gets
     * more time than the pool file allows. */
    uint32_t timeout_ms;

    /* If set, this is hashed instead of the key, so keys with the same routing key are on the same
     * server. It is 1 to 250 bytes of any kind. Give the same routing key in every request for the
     * key. The `route` directive still looks at the key itself. */
    const char *routing_key;
    size_t routing_key_length;

    /* For the verbs that take no key: one server's address, as ketama_client_stats() reports it. It
     * ends with a NUL. */
    const char *server;
} ketama_request;

/* Runs one request and waits for it. `item` may be NULL. Otherwise it is overwritten, and you free
 * it with ketama_item_clear().
 *
 * Returns what the verb's own call returns, or KETAMA_BAD_ARGUMENT if the request is invalid or
 * `server` is not in the pool. */
KETAMA_API ketama_status ketama_client_execute(ketama_client *client, const ketama_request *request,
                                               ketama_item *item, ketama_diag *diag);

/* Runs `count` requests concurrently and waits for all of them. Each has its own timeout, and its
 * status is written to `results`. Set `size` in every request. `items` may be NULL. Otherwise free
 * each item with ketama_item_clear().
 *
 * Requests for the same key take effect in the order of the array, except for a request that times
 * out. A flush runs after the requests before it, and before the requests after it.
 *
 * Returns KETAMA_OK if every status is KETAMA_OK, KETAMA_NOT_FOUND or KETAMA_EXISTS. Otherwise it
 * returns the first other status, and `diag` explains it. */
KETAMA_API ketama_status ketama_client_execute_many(ketama_client *client,
                                                    const ketama_request *requests, size_t count,
                                                    ketama_item *items, ketama_status *results,
                                                    ketama_diag *diag);

#ifdef __cplusplus
}
#endif

#endif
