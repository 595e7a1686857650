/* The least that a client can do: blocking sockets and the text protocol, with no timeout, no check
 * of keys or replies, and no copy of the value. It is the floor that the meta transport is held to.
 */
#ifndef BENCH_RAW_CLIENT_H
#define BENCH_RAW_CLIENT_H

#include "base/span.h"
#include "process.h"

#include <ketama/pool.h>

enum { RAW_SERVER_LIMIT = 8 };

typedef struct raw_client {
    const ketama_pool *pool;
    int sockets[RAW_SERVER_LIMIT];
} raw_client;

raw_client raw_connect(const ketama_pool *pool, const bench_server *servers);
void raw_set(const raw_client *client, kt_span key, kt_span value);

/* Returns the number of value bytes that came. */
size_t raw_get(const raw_client *client, const char *const *keys, const size_t *lengths,
               size_t count);

/* The same, with `window` keys in flight: each turn asks for as many as have just been answered, in
 * one line for each server. Every key must be a hit. */
size_t raw_get_pipelined(const raw_client *client, const char *const *keys, const size_t *lengths,
                         size_t count, size_t window);

#endif
