/* Any command as one struct, with the choices that the short calls of <ketama/client.h> lack.
 * Run it here and wait, or give it to <ketama/async.h>. */
#ifndef KETAMA_REQUEST_H
#define KETAMA_REQUEST_H

#include <ketama/client.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The values never change. Up to KETAMA_DECR, each does as the ketama_client_ call of its name. */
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

    /* These take no key. They go to `server`, or else to every server of the pool file and of the
     * files that it names. The result is that of the first server that failed, if any did. */
    KETAMA_FLUSH = 13,  /* drops all items, other applications' too, after `ttl_seconds` */
    KETAMA_STATS = 14,  /* the item's value has a line "NAME VALUE" for each statistic */
    KETAMA_VERSION = 15 /* the item's value is such as "1.6.18" */
    /* Without `server`, each is a line that starts with its server's address and a space. The item
     * then has the lines of the servers that answered, even if the result is another's failure. */
} ketama_verb;

/* Zero means the default for every field but `size`. A field that the verb does not use is
 * ignored, except `cas`. */
typedef struct ketama_request {
    size_t size; /* sizeof(ketama_request) */
    ketama_verb verb;
    const char *key;
    size_t key_length;
    const void *value;
    size_t value_length;
    uint32_t ttl_seconds;
    uint32_t flags;
    uint64_t cas; /* KETAMA_CAS needs it, and with it KETAMA_SET does the same. Others refuse it */
    uint64_t delta;

    /* With `create`, a counter that is missing is stored as `initial`, with `ttl_seconds` and
     * `flags`. That is the result; `delta` is not applied to it. */
    uint64_t initial;
    bool create;

    /* The key may have any bytes. One with a space or a control byte may then be up to 186 bytes
     * long with its namespace, and needs memcached 1.6.13 or later; under SASL, neither applies. */
    bool binary_key;

    uint32_t timeout_ms; /* in place of the pool file's; with read-repair, a write gets no more */

    /* Hashed in place of the key, so that keys which share it share a server: 1 to 250 bytes of any
     * kind. Give it in every request for the key. Routes still go by the key. */
    const char *routing_key;
    size_t routing_key_length;

    const char *server; /* an address as ketama_client_stats() gives it, terminated */
} ketama_request;

/* Runs one request. `item` may be NULL; otherwise it is overwritten, and the caller clears it.
 * Returns KETAMA_BAD_ARGUMENT for a request that makes no sense, or a `server` that is not in the
 * pool. */
KETAMA_API ketama_status ketama_client_execute(ketama_client *client, const ketama_request *request,
                                               ketama_item *item, ketama_diag *diag);

/* Runs an array of requests side by side, each with its own timeout and result. Those for one key
 * take effect in order, but for one that times out, and a flush comes between those before it and
 * those after. `items` may be NULL. Returns as ketama_client_get_many() does, where KETAMA_EXISTS
 * is no failure either. */
KETAMA_API ketama_status ketama_client_execute_many(ketama_client *client,
                                                    const ketama_request *requests, size_t count,
                                                    ketama_item *items, ketama_status *results,
                                                    ketama_diag *diag);

#ifdef __cplusplus
}
#endif

#endif
