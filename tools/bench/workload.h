/* Keys and pools to measure with, and the same pools in libmemcached. Nothing here connects. */
#ifndef BENCH_WORKLOAD_H
#define BENCH_WORKLOAD_H

#include "harness.h"

#include <ketama/client.h>

#include <libmemcached/memcached.h>

typedef struct bench_keys {
    const char **texts; /* terminated */
    size_t *lengths;
    size_t count;
} bench_keys;

/* Seeded random keys, whose lengths are spread evenly and come in no order. */
bench_keys bench_make_keys(size_t count, size_t shortest, size_t longest);

/* Keys such as "user:1000000:profile". */
bench_keys bench_user_keys(size_t count);

/* A pool file of weighted loopback servers, in libmemcached's dialect. */
const char *bench_pool_text(uint32_t servers);

/* The text must be valid. The caller releases the pool. */
ketama_pool *bench_parse(const char *text);

/* The file must be valid. The caller closes the client. */
ketama_client *bench_open_client(const char *path);

/* A handle set to weighted ketama, with no servers yet. */
memcached_st *bench_empty_peer(void);

/* The pool's servers, for memcached_server_push(). */
memcached_server_st *bench_peer_list(const ketama_pool *pool);

/* A handle that has them. Debian's libmemcached aborts above 100. */
memcached_st *bench_peer(const ketama_pool *pool);

/* One side's job of routing every key. */
typedef struct bench_routing {
    void *router;
    bench_keys keys;
    size_t batch;
    uint32_t *servers;
} bench_routing;

/* A side that calls `run` with a bench_routing, and whose answer is the servers that it wrote. */
bench_side bench_routing_side(void (*run)(void *), void *router, bench_keys keys, size_t batch);

/* A `batch` of 1 is ketama_pool_locate(), and any other ketama_pool_locate_many(). */
bench_side bench_pool_side(ketama_pool *pool, bench_keys keys, size_t batch);

/* memcached_generate_hash() for each key. */
bench_side bench_peer_side(memcached_st *peer, bench_keys keys);

#endif
