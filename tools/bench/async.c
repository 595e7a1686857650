/* Gets through one async handle, beside libmemcached and a bare pipelined socket. */
#include "peers.h"

#include <ketama/async.h>

#include <poll.h>

enum { KEYS = 10000, IN_FLIGHT = 256, PATIENCE_MS = 10000 };

typedef struct runner {
    bench_runner base;
    ketama_async *async;
    size_t submitted;
    size_t answered;
} runner;

static ketama_done on_answer;

static void submit_next(runner *side)
{
    size_t i = side->submitted++;
    const bench_keys *keys = &side->base.keys;
    ketama_request get = {
        .size = sizeof get, .key = keys->texts[i], .key_length = keys->lengths[i]};
    bench_require(ketama_async_submit(side->async, &get, on_answer, side, NULL) == KETAMA_OK,
                  "cannot submit");
}

static void on_answer(void *context, ketama_status status, const ketama_item *item,
                      const ketama_diag *diag)
{
    runner *side = context;
    bench_require(status == KETAMA_OK, "%s", diag->message);
    side->base.bytes += item->length;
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

static void socket_gets(void *context)
{
    bench_runner *side = context;
    side->bytes +=
        raw_get_pipelined(&side->raw, side->keys.texts, side->keys.lengths, KEYS, IN_FLIGHT);
}

int main(void)
{
    bench_peers peers = bench_open_peers(bench_user_keys(KEYS));
    ketama_client *client = bench_open_client(
        bench_write("pool.conf", bench_format("#: timeout = 10s\n%s", peers.pool_text)));
    runner ours = {.base.keys = peers.runner.keys};
    ketama_diag diag;
    bench_require(ketama_async_open(&ours.async, client, NULL, &diag) == KETAMA_OK, "%s",
                  diag.message);

    bench_table("One async handle with 256 gets in flight on 4 servers, against libmemcached's "
                "gets in sequence");
    bench_compare(
        &(bench_row){.work = "async get, wall",
                     .ours = {NULL, async_gets, bench_take_bytes, &ours},
                     .peer = {NULL, bench_libmemcached_get, bench_take_bytes, &peers.runner},
                     .operations = KEYS,
                     .target = 15});
    bench_table("The same, against a bare socket with 256 in flight");
    for (bench_clock clock = BENCH_WALL; clock <= BENCH_CPU; clock++)
        bench_compare(&(bench_row){.work = clock == BENCH_WALL ? "pipelined get, wall"
                                                               : "pipelined get, client CPU",
                                   .ours = {NULL, async_gets, bench_take_bytes, &ours},
                                   .peer = {NULL, socket_gets, bench_take_bytes, &peers.runner},
                                   .operations = KEYS,
                                   .target = clock == BENCH_CPU ? 1.5 : 0,
                                   .goal = BENCH_TIMES_SLOWER,
                                   .clock = clock,
                                   .rounds = 101});

    ketama_async_close(ours.async);
    ketama_client_close(client);
    bench_close_peers(&peers);
    return bench_exit_status();
}
