/* Threads, reloads, and servers killed, frozen and restarted, all by a seed. Every value carries
 * its key and a version. CHAOS_SECONDS sets how long each setup runs, and CHAOS_SEED the seed. */
#include "support/clients.h"
#include "support/files.h"
#include "support/pools.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

enum { SERVERS = 4, THREADS = 4, KEYS = 256, BATCH = 16, VALUE_SIZE = 64 };

#define TIMEOUT (60 * KT_MILLISECOND)

static const struct {
    const char *name;
    const char *directives;
    bool never_stale; /* then reloads leave placement alone, since only a handoff moves keys safely
                       */
} setups[] = {
    {"libmemcached", "#: transport = libmemcached\n", false},
    {"meta", "#: transport = meta\n", false},
    {"replicas", "#: replicas = 2\n", true},
    {"failover", "#: failover = next\n", true},
    {"both, hints overflowing", "#: replicas = 2\n#: failover = next\n#: hint-memory = 1KiB\n",
     true},
    {"both, libmemcached", "#: replicas = 2\n#: failover = next\n#: transport = libmemcached\n",
     true},
};

typedef struct storm {
    ketama_client *client;
    bool never_stale;
    atomic_bool stop;
    test_key keys[KEYS];
    atomic_ulong acknowledged[KEYS]; /* the version of the last write or delete that succeeded */
    atomic_ulong calls, hits, misses, errors, foreign, stale, late;
    _Atomic kt_time slowest;
} storm;

/* Thread t alone writes the keys whose number is t modulo THREADS. All read all. */
typedef struct caller {
    pthread_t thread;
    storm *shared;
    size_t number;
    uint64_t seed;
    unsigned long version;
} caller;

static size_t any_key(caller *self)
{
    return kt_random(&self->seed) % KEYS;
}

static size_t own_key(caller *self)
{
    return any_key(self) / THREADS * THREADS + self->number;
}

static void judge_read(storm *shared, size_t key, unsigned long least, ketama_status status,
                       ketama_item *item)
{
    atomic_fetch_add(status == KETAMA_OK          ? &shared->hits
                     : status == KETAMA_NOT_FOUND ? &shared->misses
                                                  : &shared->errors,
                     1);
    if (status != KETAMA_OK)
        return;
    const test_key *name = &shared->keys[key];
    if (strncmp(item->value, name->text, name->length) != 0 || item->value[name->length] != '=')
        atomic_fetch_add(&shared->foreign, 1);
    else if (shared->never_stale && strtoul(item->value + name->length + 1, NULL, 10) < least)
        atomic_fetch_add(&shared->stale, 1);
    ketama_item_clear(item);
}

static void judge_write(const caller *self, size_t key, ketama_status status, bool deleting)
{
    if (status == KETAMA_OK || (deleting && status == KETAMA_NOT_FOUND))
        atomic_store(&self->shared->acknowledged[key], self->version);
    else if (status != KETAMA_NOT_FOUND && status != KETAMA_EXISTS)
        atomic_fetch_add(&self->shared->errors, 1);
}

static ketama_write next_write(const caller *self, size_t key, char value[VALUE_SIZE])
{
    const test_key *name = &self->shared->keys[key];
    int length = snprintf(value, VALUE_SIZE, "%s=%lu", name->text, self->version);
    return (ketama_write){.key = name->text,
                          .key_length = name->length,
                          .value = value,
                          .value_length = (size_t)length};
}

static void get_one(caller *self)
{
    size_t key = any_key(self);
    unsigned long least = atomic_load(&self->shared->acknowledged[key]);
    ketama_item item;
    judge_read(
        self->shared, key, least,
        ketama_client_get(self->shared->client, TEXT(self->shared->keys[key].text), &item, NULL),
        &item);
}

static void get_and_touch_one(caller *self)
{
    size_t key = own_key(self);
    unsigned long least = atomic_load(&self->shared->acknowledged[key]);
    ketama_item item;
    judge_read(self->shared, key, least,
               ketama_client_get_and_touch(self->shared->client, TEXT(self->shared->keys[key].text),
                                           0, &item, NULL),
               &item);
}

static void get_many(caller *self)
{
    size_t first = any_key(self);
    const char *keys[BATCH];
    size_t lengths[BATCH];
    unsigned long least[BATCH];
    for (size_t i = 0; i < BATCH; i++) {
        keys[i] = self->shared->keys[(first + i) % KEYS].text;
        lengths[i] = strlen(keys[i]);
        least[i] = atomic_load(&self->shared->acknowledged[(first + i) % KEYS]);
    }
    ketama_item items[BATCH];
    ketama_status results[BATCH];
    ketama_client_get_many(self->shared->client, keys, lengths, BATCH, items, results, NULL);
    for (size_t i = 0; i < BATCH; i++)
        judge_read(self->shared, (first + i) % KEYS, least[i], results[i], &items[i]);
}

static void store_one(caller *self)
{
    static ketama_status (*const stores[])(ketama_client *, const char *, size_t, const void *,
                                           size_t, uint32_t, uint32_t, ketama_diag *) = {
        ketama_client_set, ketama_client_add, ketama_client_replace};
    size_t key = own_key(self);
    char value[VALUE_SIZE];
    ketama_write write = next_write(self, key, value);
    size_t kind = kt_random(&self->seed) % KT_COUNT(stores);
    judge_write(self, key,
                stores[kind](self->shared->client, write.key, write.key_length, value,
                             write.value_length, 0, 0, NULL),
                false);
}

static void set_many(caller *self)
{
    size_t first = own_key(self);
    char values[BATCH][VALUE_SIZE];
    ketama_write writes[BATCH];
    ketama_status results[BATCH];
    for (size_t i = 0; i < BATCH; i++)
        writes[i] = next_write(self, (first + i * THREADS) % KEYS, values[i]);
    ketama_client_set_many(self->shared->client, writes, BATCH, results, NULL);
    for (size_t i = 0; i < BATCH; i++)
        judge_write(self, (first + i * THREADS) % KEYS, results[i], false);
}

static void delete_one(caller *self)
{
    size_t key = own_key(self);
    judge_write(self, key, test_delete(self->shared->client, self->shared->keys[key].text), true);
}

static void *keep_calling(void *context)
{
    static void (*const calls[])(caller * self) = {
        get_one,           get_one,   get_one,   get_many, get_many,
        get_and_touch_one, store_one, store_one, set_many, delete_one};
    caller *self = context;
    storm *shared = self->shared;
    while (!atomic_load(&shared->stop)) {
        self->version++;
        kt_time started = kt_now();
        calls[kt_random(&self->seed) % KT_COUNT(calls)](self);
        kt_time taken = kt_now() - started;
        atomic_fetch_add(&shared->calls, 1);
        atomic_fetch_add(&shared->late, taken > TIMEOUT + TEST_NOISE);
        for (kt_time slowest = atomic_load(&shared->slowest); taken > slowest;)
            atomic_compare_exchange_weak(&shared->slowest, &slowest, taken);
        kt_sleep(200 * KT_MICROSECOND);
    }
    return NULL;
}

typedef struct weather {
    test_fleet fleet;
    const char *files[2];
    bool frozen[SERVERS];
    size_t kills, freezes, reloads;
} weather;

/* Mends the server if it is broken, and else, half the time, breaks it. */
static void strike(weather *sky, uint64_t *seed)
{
    size_t index = kt_random(seed) % SERVERS;
    test_server *server = sky->fleet.servers[index];
    uint64_t blow = kt_random(seed) % 6;
    if (server->process == 0) {
        test_restart_server(server);
    } else if (blow == 0) {
        test_kill_server(server);
        sky->frozen[index] = false;
        sky->kills++;
    } else if (sky->frozen[index]) {
        test_thaw_server(server);
        sky->frozen[index] = false;
    } else if (blow <= 2) {
        test_freeze_server(server);
        sky->frozen[index] = true;
        sky->freezes++;
    }
    if (blow % 2 == 1)
        test_replace("pool.conf", sky->files[++sky->reloads % 2]);
}

static uint64_t number_from(const char *variable, uint64_t fallback)
{
    const char *text = getenv(variable);
    return text != NULL ? strtoull(text, NULL, 10) : fallback;
}

THREADED_TEST_EACH(no_call_is_wrong_late_or_leaky, KT_COUNT(setups))
{
    uint64_t seed = number_from("CHAOS_SEED", 1) * KT_COUNT(setups) + row;
    weather sky = {.fleet = test_start_fleet(SERVERS)};
    for (size_t i = 0; i < 2; i++)
        sky.files[i] =
            test_format("%s#: timeout = 60ms\n#: retry-min = 10ms\n#: retry-max = 100ms\n#: "
                        "reload-interval = 5ms\n#: max-connections = %zu\n%s",
                        setups[row].directives, 3 + i,
                        test_server_lines(&sky.fleet, setups[row].never_stale ? 0 : i, SERVERS, 2));
    size_t descriptors = test_open_descriptors();
    storm *shared = test_keep(calloc(1, sizeof *shared));
    shared->client = test_open_client(sky.files[0], "");
    shared->never_stale = setups[row].never_stale;
    for (size_t i = 0; i < KEYS; i++)
        shared->keys[i] = test_key_at(i);

    caller callers[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        callers[i] = (caller){.shared = shared, .number = i, .seed = kt_random(&seed)};
        pthread_create(&callers[i].thread, NULL, keep_calling, &callers[i]);
    }
    size_t heap = test_heap_in_use();
    for (kt_time end = kt_now() + (kt_time)number_from("CHAOS_SECONDS", 2) * KT_SECOND;
         kt_now() < end;) {
        kt_sleep(test_between(&seed, 10, 150) * KT_MILLISECOND);
        strike(&sky, &seed);
    }
    atomic_store(&shared->stop, true);
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(callers[i].thread, NULL);
    ketama_client_close(shared->client);

    printf(
        "# %s: %lu calls, %lu hits, %lu misses, %lu errors; %zu kills, %zu freezes, %zu reloads; "
        "%lu foreign, %lu stale, %lu late; slowest %.0f ms\n",
        setups[row].name, (unsigned long)shared->calls, (unsigned long)shared->hits,
        (unsigned long)shared->misses, (unsigned long)shared->errors, sky.kills, sky.freezes,
        sky.reloads, (unsigned long)shared->foreign, (unsigned long)shared->stale,
        (unsigned long)shared->late, (double)shared->slowest / KT_MILLISECOND);
    fflush(stdout);
    ck_assert_uint_gt(shared->hits, 0);
    ck_assert_uint_gt(sky.kills + sky.freezes, 0);
    ck_assert_uint_eq(shared->foreign, 0);
    ck_assert_uint_eq(shared->stale, 0);
    ck_assert_uint_eq(shared->late, 0);
    ck_assert_uint_eq(test_open_descriptors(), descriptors);
    /* Each restart keeps its command line, and the allocator its caches. */
    ck_assert_uint_lt(test_heap_in_use(), heap + (64 << 10) + 256 * sky.kills);
}
