/* The client on real servers, beside libmemcached and a bare socket. With BENCH_RELEASE=REV, also
 * beside that commit of itself. */
#include "engine/hot_keys.h"
#include "peers.h"
#include "release.h"

#include <malloc.h>
#include <stdlib.h>

enum { KEYS = 1000, BATCH = 100, ROUNDS = 41, LARGE_POOL = 1000 };

static const char *const transports[] = {"#: reload-interval = 1h\n",
                                         "#: reload-interval = 1h\n#: transport = meta\n"};

static const char *const *keys;
static const size_t *lengths;
static ketama_write writes[KEYS];
static char value[BENCH_VALUE_SIZE];

typedef struct runner {
    bench_runner base;
    const bench_release *release;
    ketama_client *client;
} runner;

static void client_get(void *context)
{
    runner *side = context;
    for (size_t i = 0; i < KEYS; i++) {
        ketama_item item;
        side->release->get(side->client, keys[i], lengths[i], &item, NULL);
        side->base.bytes += item.length;
        side->release->item_clear(&item);
    }
}

static void client_set(void *context)
{
    runner *side = context;
    for (size_t i = 0; i < KEYS; i++)
        side->base.bytes += side->release->set(side->client, keys[i], lengths[i], value,
                                               BENCH_VALUE_SIZE, 0, 0, NULL) == KETAMA_OK
                                ? BENCH_VALUE_SIZE
                                : 0;
}

static void client_get_many(void *context)
{
    runner *side = context;
    for (size_t first = 0; first < KEYS; first += BATCH) {
        ketama_item items[BATCH];
        ketama_status results[BATCH];
        side->release->get_many(side->client, keys + first, lengths + first, BATCH, items, results,
                                NULL);
        for (size_t i = 0; i < BATCH; i++) {
            side->base.bytes += items[i].length;
            side->release->item_clear(&items[i]);
        }
    }
}

static void client_set_many(void *context)
{
    runner *side = context;
    for (size_t first = 0; first < KEYS; first += BATCH) {
        ketama_status results[BATCH];
        side->release->set_many(side->client, writes + first, BATCH, results, NULL);
        for (size_t i = 0; i < BATCH; i++)
            side->base.bytes += results[i] == KETAMA_OK ? BENCH_VALUE_SIZE : 0;
    }
}

static void libmemcached_set(void *context)
{
    bench_runner *side = context;
    for (size_t i = 0; i < KEYS; i++)
        side->bytes += memcached_set(side->memcached, keys[i], lengths[i], value, BENCH_VALUE_SIZE,
                                     0, 0) == MEMCACHED_SUCCESS
                           ? BENCH_VALUE_SIZE
                           : 0;
}

static void socket_get(void *context)
{
    bench_runner *side = context;
    for (size_t i = 0; i < KEYS; i++)
        side->bytes += raw_get(&side->raw, keys + i, lengths + i, 1);
}

static void socket_set(void *context)
{
    bench_runner *side = context;
    for (size_t i = 0; i < KEYS; i++, side->bytes += BENCH_VALUE_SIZE)
        raw_set(&side->raw, (kt_span){keys[i], lengths[i]}, (kt_span){value, BENCH_VALUE_SIZE});
}

static void socket_get_many(void *context)
{
    bench_runner *side = context;
    for (size_t first = 0; first < KEYS; first += BATCH)
        side->bytes += raw_get(&side->raw, keys + first, lengths + first, BATCH);
}

/* All that `hot-keys` adds to a get, for keys that are all new to the sketch: its worst case. */
static void sample_keys(void *context)
{
    static uint64_t seed;
    for (size_t i = 0; i < KEYS; i++) {
        kt_span key = {keys[i], lengths[i]};
        if (kt_random(&seed) % KT_HOT_SAMPLING == 0)
            kt_hot_keys_sample(context, key, 32);
        seed += kt_hot_keys_has(context, key);
    }
}

static runner open_client(const bench_release *release, const char *directives,
                          const char *pool_text)
{
    ketama_client *client = NULL;
    ketama_diag diag;
    const char *path = bench_write("pool.conf", bench_format("%s%s", directives, pool_text));
    bench_require(release->open(&client, path, NULL, &diag) == KETAMA_OK, "%s", diag.message);
    return (runner){.release = release, .client = client};
}

typedef struct contest {
    const char *work;
    void (*ours)(void *context);
    void (*peer)(void *context);
    size_t keys_per_call;
    double target;
    bench_goal goal;
} contest;

static void compare(const contest *contests, size_t count, runner ours, runner peer)
{
    for (const contest *row = contests; row < contests + count; row++) {
        for (bench_clock clock = BENCH_WALL; clock <= BENCH_CPU; clock++)
            bench_compare(
                &(bench_row){.work = bench_format("%s, %s", row->work,
                                                  clock == BENCH_WALL ? "wall" : "client CPU"),
                             .ours = {NULL, row->ours, bench_take_bytes, &ours},
                             .peer = {NULL, row->peer, bench_take_bytes, &peer},
                             .operations = KEYS / row->keys_per_call,
                             .target = row->target,
                             .goal = row->goal,
                             .clock = clock,
                             .rounds = ROUNDS});
    }
}

static void compare_with_release(const char *revision, const char *pool_text)
{
    static const contest contests[] = {
        {"get", client_get, client_get, 1, 1, BENCH_TIMES_SLOWER},
        {"set", client_set, client_set, 1, 1, BENCH_TIMES_SLOWER},
        {"get of 100 keys", client_get_many, client_get_many, BATCH, 1, BENCH_TIMES_SLOWER},
        {"set of 100 keys", client_set_many, client_set_many, BATCH, 1, BENCH_TIMES_SLOWER}};
    bench_release release = bench_load_release(revision);
    for (size_t transport = 0; transport < KT_COUNT(transports); transport++) {
        runner ours = open_client(&bench_working_tree, transports[transport], pool_text);
        runner peer = open_client(&release, transports[transport], pool_text);
        bench_table("The %s transport, against itself at %s", transport == 0 ? "default" : "meta",
                    revision);
        for (size_t i = 0; i < KT_COUNT(contests); i++) {
            contest row = contests[i];
            row.work = bench_format("release: %s%s", transport == 0 ? "" : "meta ", row.work);
            compare(&row, 1, ours, peer);
        }
        ketama_client_close(ours.client);
        release.close(peer.client);
    }
}

static void measure_memory(void)
{
    const char *servers = "#: dialect = libmemcached\n";
    for (size_t i = 0; i < LARGE_POOL; i++)
        servers = bench_format("%scache-%zu.invalid:11211\n", servers, i);
    struct mallinfo2 before = mallinfo2();
    ketama_client *client = open_client(&bench_working_tree, "", servers).client;
    struct mallinfo2 after = mallinfo2();
    bench_table("A client before it connects");
    bench_amount("heap for 1,000 servers",
                 (double)(after.uordblks + after.hblkhd - before.uordblks - before.hblkhd) / 1e6,
                 "MB", 5);
    ketama_client_close(client);
}

static void use_keys(bench_keys stored)
{
    keys = stored.texts;
    lengths = stored.lengths;
    memset(value, 'v', sizeof value);
    for (size_t i = 0; i < KEYS; i++)
        writes[i] = (ketama_write){
            .key = keys[i], .key_length = lengths[i], .value = value, .value_length = sizeof value};
}

int main(void)
{
    bench_peers peers = bench_open_peers(bench_user_keys(KEYS));
    use_keys(peers.runner.keys);
    runner peer = {.base = peers.runner};
    runner standard = open_client(&bench_working_tree, transports[0], peers.pool_text);
    runner meta = open_client(&bench_working_tree, transports[1], peers.pool_text);

    bench_table("The default transport on 4 servers, against libmemcached used directly");
    compare((contest[]){{"get", client_get, bench_libmemcached_get, 1, 1.1, BENCH_TIMES_SLOWER},
                        {"set", client_set, libmemcached_set, 1, 1.1, BENCH_TIMES_SLOWER}},
            2, standard, peer);
    bench_table("The meta transport, against a minimal raw-socket client");
    compare((contest[]){{"meta get", client_get, socket_get, 1, 1.1, BENCH_TIMES_SLOWER},
                        {"meta set", client_set, socket_set, 1, 1.1, BENCH_TIMES_SLOWER},
                        {"meta get of 100 keys", client_get_many, socket_get_many, BATCH, 1.1,
                         BENCH_TIMES_SLOWER}},
            3, meta, peer);
    bench_table("The meta transport, against libmemcached's sets one by one");
    compare(&(contest){"100 sets with results", client_set_many, libmemcached_set, BATCH, 8,
                       BENCH_TIMES_FASTER},
            1, meta, peer);
    const char *revision = getenv("BENCH_RELEASE");
    if (revision != NULL)
        compare_with_release(revision, peers.pool_text);

    static kt_hot_keys hot;
    bench_table("The hot-key sketch, against a get on the meta transport");
    bench_compare(&(bench_row){.work = "sampling a read, client CPU",
                               .ours = {.run = sample_keys, .context = &hot},
                               .peer = {.run = client_get, .context = &meta},
                               .operations = KEYS,
                               .target = 0.02,
                               .goal = BENCH_TIMES_SLOWER,
                               .clock = BENCH_CPU,
                               .rounds = ROUNDS});
    measure_memory();

    kt_hot_keys_clear(&hot);

    ketama_client_close(standard.client);
    ketama_client_close(meta.client);
    bench_close_peers(&peers);
    return bench_exit_status();
}
