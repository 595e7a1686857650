#include "peers.h"

#include <stdlib.h>

enum { SERVERS = 4 };

static void store_keys(const raw_client *raw, bench_keys keys)
{
    char value[BENCH_VALUE_SIZE];
    memset(value, 'v', sizeof value);
    for (size_t i = 0; i < keys.count; i++)
        raw_set(raw, (kt_span){keys.texts[i], keys.lengths[i]}, (kt_span){value, sizeof value});
}

bench_peers bench_open_peers(bench_keys keys)
{
    bench_server servers[SERVERS];
    const char *text = "#: dialect = libmemcached\n";
    memcached_st *memcached = bench_empty_peer();
    memcached_behavior_set(memcached, MEMCACHED_BEHAVIOR_TCP_NODELAY, 1);
    for (size_t i = 0; i < SERVERS; i++) {
        servers[i] = bench_start_server("");
        text = bench_format("%s%s\n", text, servers[i].address);
        memcached_server_add(memcached, servers[i].host, servers[i].port);
    }
    ketama_pool *pool = bench_parse(text);
    raw_client raw = raw_connect(pool, servers);
    store_keys(&raw, keys);
    return (bench_peers){{.keys = keys, .memcached = memcached, .raw = raw}, text, pool};
}

void bench_close_peers(const bench_peers *peers)
{
    memcached_free(peers->runner.memcached);
    ketama_pool_release(peers->pool);
}

uint64_t bench_take_bytes(void *context)
{
    bench_runner *side = context;
    uint64_t bytes = side->bytes;
    side->bytes = 0;
    return bytes;
}

void bench_libmemcached_get(void *context)
{
    bench_runner *side = context;
    const bench_keys keys = side->keys;
    for (size_t i = 0; i < keys.count; i++) {
        size_t length = 0;
        free(memcached_get(side->memcached, keys.texts[i], keys.lengths[i], &length, NULL, NULL));
        side->bytes += length;
    }
}
