/* `ketama migrate` beside the loop that anyone would write: get each key here, and set it there. */
#include "process.h"

#include "base/clock.h"
#include "workload.h"

#include <ketama/client.h>

#include <libmemcached/memcached.h>
#include <stdio.h>
#include <stdlib.h>

enum { KEYS = 1000000, FEW_KEYS = 50000, VALUE_SIZE = 100, KEY_SIZE = 24, BATCH = 1000 };

#define MEGABYTE 1e6

typedef struct scene {
    bench_server servers[2]; /* the old pool and the new */
    const char *files[2];
    memcached_st *handles[2];
    size_t keys;
    size_t peak_memory;
} scene;

enum { OLD, NEW };

static size_t name_key(char room[KEY_SIZE], size_t number)
{
    return (size_t)snprintf(room, KEY_SIZE, "item:%zu", number);
}

static void fill(const scene *stage)
{
    static char names[BATCH][KEY_SIZE];
    static ketama_write writes[BATCH];
    static ketama_status results[BATCH];
    static const char value[VALUE_SIZE] = "a value";
    ketama_client *client = bench_open_client(stage->files[OLD]);
    for (size_t first = 0; first < stage->keys; first += BATCH) {
        for (size_t i = 0; i < BATCH; i++)
            writes[i] = (ketama_write){.key = names[i],
                                       .key_length = name_key(names[i], first + i),
                                       .value = value,
                                       .value_length = VALUE_SIZE};
        ketama_diag diag;
        bench_require(ketama_client_set_many(client, writes, BATCH, results, &diag) == KETAMA_OK,
                      "%s", diag.message);
    }
    ketama_client_close(client);
}

static void start_pools(void *context)
{
    scene *stage = context;
    for (size_t side = OLD; side <= NEW; side++) {
        bench_server *server = &stage->servers[side];
        *server = bench_start_server("-m 512 -o hashpower=21");
        stage->files[side] = bench_write(
            side == OLD ? "old.conf" : "new.conf",
            bench_format("#: timeout = 10s\n#: transport = meta\n%s%s\n",
                         side == OLD ? "" : "#: handoff-from = old.conf\n", server->address));
        stage->handles[side] = memcached_create(NULL);
        memcached_behavior_set(stage->handles[side], MEMCACHED_BEHAVIOR_TCP_NODELAY, 1);
        memcached_server_add(stage->handles[side], server->host, server->port);
    }
    fill(stage);
}

/* Returns how many items the new server had. */
static uint64_t stop_pools(void *context)
{
    scene *stage = context;
    memcached_stat_st *stats = memcached_stat(stage->handles[NEW], NULL, NULL);
    bench_require(stats != NULL && stats->curr_items == stage->keys, "not every key arrived");
    uint64_t items = stats->curr_items;
    memcached_stat_free(stage->handles[NEW], stats);
    for (size_t side = OLD; side <= NEW; side++) {
        memcached_free(stage->handles[side]);
        bench_stop_server(&stage->servers[side]);
    }
    return items;
}

static void run_migrate(scene *stage, const char *last_option)
{
    const char *const arguments[] = {
        bench_tool(), "migrate", stage->files[OLD], stage->files[NEW], "--apply",
        last_option,  NULL};
    stage->peak_memory = bench_run(arguments, NULL, "/dev/null");
}

static void migrate(void *context)
{
    run_migrate(context, "--no-wait");
}

/* It is given the keys, and leaves the old copies behind. */
static void get_then_set(void *context)
{
    const scene *stage = context;
    for (size_t i = 0; i < stage->keys; i++) {
        char key[KEY_SIZE];
        size_t key_length = name_key(key, i);
        size_t length = 0;
        uint32_t flags = 0;
        memcached_return_t result = MEMCACHED_SUCCESS;
        char *value = memcached_get(stage->handles[OLD], key, key_length, &length, &flags, &result);
        bench_require(value != NULL && memcached_set(stage->handles[NEW], key, key_length, value,
                                                     length, 0, flags) == MEMCACHED_SUCCESS,
                      "cannot copy %s", key);
        free(value);
    }
}

/* A second run finds nothing to move, so it is all wait. */
static void measure_wait_and_memory(size_t memory_for_many)
{
    scene stage = {.keys = FEW_KEYS};
    start_pools(&stage);
    migrate(&stage);
    double memory_for_few = (double)stage.peak_memory / MEGABYTE;
    kt_time started = kt_now();
    run_migrate(&stage, NULL);
    bench_amount("migrate: then a fixed wait for placeholders",
                 (double)(kt_now() - started) / KT_SECOND, "s", 0);
    stop_pools(&stage);
    bench_amount("migrate: peak memory, 50,000 items", memory_for_few, "MB", 0);
    bench_amount("migrate: peak memory, 1 million items", (double)memory_for_many / MEGABYTE, "MB",
                 memory_for_few + 1);
}

int main(void)
{
    static const char work[] = "migrate: 1 million items of 100 bytes";
    bench_table("ketama migrate, with its key dumps and its last pass, against a get and a set for "
                "each key by libmemcached %s",
                memcached_lib_version());
    scene stage = {.keys = KEYS};
    bench_compare(&(bench_row){.work = work,
                               .ours = {start_pools, migrate, stop_pools, &stage},
                               .peer = {start_pools, get_then_set, stop_pools, &stage},
                               .operations = KEYS,
                               .target = 15,
                               .rounds = 1});
    if (bench_wanted(work))
        measure_wait_and_memory(stage.peak_memory);
    return bench_exit_status();
}
