/* Gets through one async handle, beside libmemcached and a bare pipelined socket. */
#include "raw_client.h"

#include <ketama/async.h>

#include <libmemcached/memcached.h>
#include <poll.h>

enum { SERVERS = 4, KEYS = 10000, IN_FLIGHT = 256, VALUE_SIZE = 100, PATIENCE_MS = 10000 };

static const char *keys[KEYS];
static size_t lengths[KEYS];

/* Each side adds up the value bytes that it has read. */
typedef struct runner {
    ketama_async *async;
    size_t submitted;
    size_t answered;
    memcached_st *memcached;
    raw_client raw;
    uint64_t bytes;
} runner;

static uint64_t take_bytes(void *context)
{
    runner *side = context;
    uint64_t bytes = side->bytes;
    side->bytes = 0;
    return bytes;
}

static ketama_done on_answer;

static void submit_next(runner *side)
{
    size_t i = side->submitted++;
    ketama_request get = {.size = sizeof get, .key = keys[i], .key_length = lengths[i]};
    bench_require(ketama_async_submit(side->async, &get, on_answer, side, NULL) == KETAMA_OK,
                  "cannot submit");
}

static void on_answer(void *context, ketama_status status, const ketama_item *item,
                      const ketama_diag *diag)
{
    runner *side = context;
    bench_require(status == KETAMA_OK, "%s", diag->message);
    side->bytes += item->length;
    side->answered++;
    if (side->submitted < KEYS)
        submit_next(side);
}

static void async_gets(void *context)
{
    runner *side = context;
    side->submitted = side->answered = 0;
    while (side->submitted < IN_FLIGHT)
        submit_next(side);
    struct pollfd handle = {.fd = ketama_async_fd(side->async), .events = POLLIN};
    while (side->answered < KEYS) {
        bench_require(poll(&handle, 1, PATIENCE_MS) > 0, "the handle has stalled");
        ketama_async_process(side->async);
    }
}

static void libmemcached_gets(void *context)
{
    runner *side = context;
    for (size_t i = 0; i < KEYS; i++) {
        size_t length = 0;
        free(memcached_get(side->memcached, keys[i], lengths[i], &length, NULL, NULL));
        side->bytes += length;
    }
}

static void socket_gets(void *context)
{
    runner *side = context;
    side->bytes += raw_get_pipelined(&side->raw, keys, lengths, KEYS, IN_FLIGHT);
}

static void store_keys(const raw_client *raw)
{
    char value[VALUE_SIZE];
    memset(value, 'v', sizeof value);
    for (size_t i = 0; i < KEYS; i++) {
        keys[i] = bench_format("user:%zu:profile", 1000000 + i * 7919);
        lengths[i] = strlen(keys[i]);
        raw_set(raw, (kt_span){keys[i], lengths[i]}, (kt_span){value, sizeof value});
    }
}

int main(void)
{
    bench_server servers[SERVERS];
    const char *text = "#: dialect = libmemcached\n#: timeout = 10s\n";
    runner peer = {.memcached = memcached_create(NULL)};
    memcached_behavior_set(peer.memcached, MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED, 1);
    memcached_behavior_set(peer.memcached, MEMCACHED_BEHAVIOR_TCP_NODELAY, 1);
    for (size_t i = 0; i < SERVERS; i++) {
        servers[i] = bench_start_server("");
        text = bench_format("%s%s\n", text, servers[i].address);
        memcached_server_add(peer.memcached, servers[i].host, servers[i].port);
    }
    const char *path = bench_write("pool.conf", text);
    ketama_pool *pool = NULL;
    ketama_client *client = NULL;
    runner ours = {0};
    ketama_diag diag;
    bench_require(ketama_pool_load(&pool, path, &diag) == KETAMA_OK &&
                      ketama_client_open(&client, path, NULL, &diag) == KETAMA_OK &&
                      ketama_async_open(&ours.async, client, NULL, &diag) == KETAMA_OK,
                  "%s", diag.message);
    peer.raw = raw_connect(pool, servers);
    store_keys(&peer.raw);

    bench_table("One async handle with 256 gets in flight on 4 servers, against libmemcached's "
                "gets in sequence");
    bench_compare(&(bench_row){.work = "async get, wall",
                               .ours = {NULL, async_gets, take_bytes, &ours},
                               .peer = {NULL, libmemcached_gets, take_bytes, &peer},
                               .operations = KEYS,
                               .target = 15});
    bench_table("The same, against a bare socket with 256 in flight");
    for (bench_clock clock = BENCH_WALL; clock <= BENCH_CPU; clock++)
        bench_compare(&(bench_row){.work = clock == BENCH_WALL ? "pipelined get, wall"
                                                               : "pipelined get, client CPU",
                                   .ours = {NULL, async_gets, take_bytes, &ours},
                                   .peer = {NULL, socket_gets, take_bytes, &peer},
                                   .operations = KEYS,
                                   .target = clock == BENCH_CPU ? 1.5 : 0,
                                   .goal = BENCH_TIMES_SLOWER,
                                   .clock = clock,
                                   .rounds = 101});

    ketama_async_close(ours.async);
    ketama_client_close(client);
    ketama_pool_release(pool);
    memcached_free(peer.memcached);
    return bench_exit_status();
}
