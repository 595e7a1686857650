/* What the client is measured against: libmemcached and a bare socket, on the same four servers. */
#ifndef BENCH_PEERS_H
#define BENCH_PEERS_H

#include "raw_client.h"
#include "workload.h"

enum { BENCH_VALUE_SIZE = 100 };

/* One side of a comparison. Each side adds up the value bytes that it has read or written. */
typedef struct bench_runner {
    bench_keys keys;
    uint64_t bytes;
    memcached_st *memcached; /* for the peers */
    raw_client raw;          /* likewise */
} bench_runner;

typedef struct bench_peers {
    bench_runner runner;
    const char *pool_text; /* places keys as both peers do */
    ketama_pool *pool;
} bench_peers;

/* Starts the servers, and stores a value under each key. */
bench_peers bench_open_peers(bench_keys keys);
void bench_close_peers(const bench_peers *peers);

/* For a bench_side whose context starts with a bench_runner: its answer, and one way to run it. */
uint64_t bench_take_bytes(void *context);
void bench_libmemcached_get(void *context);

#endif
