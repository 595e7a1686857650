#include "workload.h"

#include "base/buffer.h"
#include "hash/hash.h"

bench_keys bench_make_keys(size_t count, size_t shortest, size_t longest)
{
    static const char alphabet[] = "abcdefghijklmnopqrstuvwxyz0123456789:_";
    bench_keys keys = {bench_allocate(count, sizeof *keys.texts),
                       bench_allocate(count, sizeof *keys.lengths), count};
    char *next = bench_allocate(count, longest + 1);
    uint64_t seed = 1;
    for (size_t i = 0; i < count; i++, next++) {
        keys.texts[i] = next;
        keys.lengths[i] = shortest + kt_random(&seed) % (longest - shortest + 1);
        for (size_t at = 0; at < keys.lengths[i]; at++)
            *next++ = alphabet[kt_random(&seed) % (sizeof alphabet - 1)];
    }
    return keys;
}

bench_keys bench_user_keys(size_t count)
{
    bench_keys keys = {bench_allocate(count, sizeof *keys.texts),
                       bench_allocate(count, sizeof *keys.lengths), count};
    for (size_t i = 0; i < count; i++) {
        keys.texts[i] = bench_format("user:%zu:profile", 1000000 + i * 7919);
        keys.lengths[i] = strlen(keys.texts[i]);
    }
    return keys;
}

const char *bench_pool_text(uint32_t servers)
{
    kt_buffer text = {0};
    kt_buffer_printf(&text, "#: dialect = libmemcached\n");
    for (uint32_t i = 0; i < servers; i++)
        kt_buffer_printf(&text, "127.1.%u.%u:11212 %u\n", i / 250, i % 250 + 1, 100 + i % 4 * 50);
    bench_require(!text.failed, "out of memory");
    const char *kept = bench_format("%s", text.data);
    kt_buffer_clear(&text);
    return kept;
}

ketama_pool *bench_parse(const char *text)
{
    ketama_pool *pool = NULL;
    ketama_diag diag;
    bench_require(ketama_pool_parse(&pool, text, strlen(text), &diag) == KETAMA_OK, "%s",
                  diag.message);
    return pool;
}

ketama_client *bench_open_client(const char *path)
{
    ketama_client *client = NULL;
    ketama_diag diag;
    bench_require(ketama_client_open(&client, path, NULL, &diag) == KETAMA_OK, "%s", diag.message);
    return client;
}

memcached_st *bench_empty_peer(void)
{
    memcached_st *peer = memcached_create(NULL);
    bench_require(peer != NULL && memcached_success(memcached_behavior_set(
                                      peer, MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED, 1)),
                  "libmemcached refused weighted ketama");
    return peer;
}

memcached_server_st *bench_peer_list(const ketama_pool *pool)
{
    memcached_server_st *list = NULL;
    for (uint32_t i = 0; i < ketama_pool_count(pool); i++) {
        memcached_return_t result = MEMCACHED_SUCCESS;
        list = memcached_server_list_append_with_weight(
            list, ketama_pool_host(pool, i), ketama_pool_port(pool, i),
            (uint32_t)ketama_pool_weight(pool, i), &result);
        bench_require(list != NULL, "libmemcached refused %s", ketama_pool_address(pool, i));
    }
    return list;
}

memcached_st *bench_peer(const ketama_pool *pool)
{
    memcached_st *peer = bench_empty_peer();
    memcached_server_st *list = bench_peer_list(pool);
    bench_require(memcached_success(memcached_server_push(peer, list)),
                  "libmemcached refused the servers");
    memcached_server_list_free(list);
    return peer;
}

/* Wipes them too, so that each round must write its own. */
static uint64_t take_servers(void *context)
{
    const bench_routing *job = context;
    size_t size = job->keys.count * sizeof *job->servers;
    uint64_t checksum = kt_xxh3(job->servers, size, 0);
    memset(job->servers, 0, size);
    return checksum;
}

bench_side bench_routing_side(void (*run)(void *), void *router, bench_keys keys, size_t batch)
{
    bench_routing *job = bench_allocate(1, sizeof *job);
    *job = (bench_routing){router, keys, batch, bench_allocate(keys.count, sizeof *job->servers)};
    return (bench_side){.run = run, .answer = take_servers, .context = job};
}

static void locate_singly(void *context)
{
    const bench_routing job = *(bench_routing *)context;
    for (size_t i = 0; i < job.keys.count; i++)
        job.servers[i] = ketama_pool_locate(job.router, job.keys.texts[i], job.keys.lengths[i]);
}

static void locate_in_batches(void *context)
{
    const bench_routing job = *(bench_routing *)context;
    for (size_t i = 0; i < job.keys.count; i += job.batch)
        ketama_pool_locate_many(job.router, job.keys.texts + i, job.keys.lengths + i,
                                KT_MIN(job.batch, job.keys.count - i), job.servers + i);
}

static void locate_by_peer(void *context)
{
    const bench_routing job = *(bench_routing *)context;
    for (size_t i = 0; i < job.keys.count; i++)
        job.servers[i] =
            memcached_generate_hash(job.router, job.keys.texts[i], job.keys.lengths[i]);
}

bench_side bench_pool_side(ketama_pool *pool, bench_keys keys, size_t batch)
{
    return bench_routing_side(batch == 1 ? locate_singly : locate_in_batches, pool, keys, batch);
}

bench_side bench_peer_side(memcached_st *peer, bench_keys keys)
{
    return bench_routing_side(locate_by_peer, peer, keys, 1);
}
