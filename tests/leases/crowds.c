/* Many processes at once, over one database. */
#include "scene.h"
#include "support/command.h"
#include "support/pools.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { PROCESSES = 8, THREADS = 32 };

static pthread_barrier_t barrier;

static void *miss_together(void *context)
{
    caller *self = context;
    pthread_barrier_wait(&barrier);
    self->result = get_or_load(self->client, THE_KEY, 100, self->source);
    return NULL;
}

/* Returns how many of its threads did not get the value. */
static int run_crowd(ketama_client *client, database *source, int start)
{
    static caller callers[THREADS];
    pthread_barrier_init(&barrier, NULL, THREADS + 1);
    for (size_t i = 0; i < THREADS; i++) {
        callers[i] = (caller){.client = client, .source = source};
        if (pthread_create(&callers[i].thread, NULL, miss_together, &callers[i]) != 0)
            return THREADS;
    }
    int wrong = (int)read(start, &(char){0}, 1);
    pthread_barrier_wait(&barrier);
    for (size_t i = 0; i < THREADS; i++)
        wrong += strcmp(join_caller(&callers[i]), "v1") != 0;
    return wrong;
}

static unsigned count_loads_of_crowd(const scene *on)
{
    database *source = open_database();
    source->delay = 300 * KT_MILLISECOND;
    int start[2];
    ck_assert_int_eq(pipe(start), 0);
    pid_t children[PROCESSES];
    for (size_t i = 0; i < PROCESSES; i++) {
        if ((children[i] = fork()) == 0) {
            close(start[1]);
            _exit(run_crowd(on->client, source, start[0]));
        }
    }
    close(start[0]);
    close(start[1]);
    for (size_t i = 0; i < PROCESSES; i++)
        ck_assert_int_eq(test_wait(children[i]), 0);
    return source->loads;
}

static const setup crowded[] = {PLAIN, REPAIRED_REPLICAS, REPLICAS_IN_HANDOFF};

#define PATIENT "#: timeout = 20s\n"

TEST_EACH(eight_processes_of_32_threads_make_one_load, KT_COUNT(crowded))
{
    scene on = start_scene(crowded[row], LEASES LONG_WAIT PATIENT);
    unsigned loads = count_loads_of_crowd(&on);
    printf("# %s, with leases: %u load\n", on.name, loads);
    ck_assert_uint_eq(loads, 1);
}

TEST(without_leases_each_process_makes_one)
{
    scene on = start_scene(PLAIN, PATIENT);
    unsigned loads = count_loads_of_crowd(&on);
    printf("# without leases: %u loads\n", loads);
    ck_assert_uint_le(loads, PROCESSES);
}

/* The race. Each thread has a client of its own, as a process would. An updater changes a row and
 * deletes its key, while slow loaders read the keys in the same order. */

enum { ROWS = 200, LOADERS = 3, UPDATERS = 2, RACERS = LOADERS + UPDATERS };

typedef struct race {
    bool is_plain; /* a get, and then a set */
    atomic_uint rows[ROWS];
    pthread_barrier_t next_row;
} race;

typedef struct racer {
    pthread_t thread;
    race *shared;
    ketama_client *client;
    bool updates;
    uint64_t seed;
    size_t row;
} racer;

static void dawdle(racer *self)
{
    kt_sleep(test_between(&self->seed, 0, 2000) * KT_MICROSECOND);
}

static ketama_status load_slowly(void *context, const char *key, size_t length, ketama_item *item)
{
    (void)key;
    (void)length;
    racer *self = context;
    int written = asprintf(&item->value, "%u", atomic_load(&self->shared->rows[self->row]));
    item->length = (size_t)written;
    dawdle(self);
    return KETAMA_OK;
}

static void read_through(racer *self, const char *key)
{
    ketama_item item;
    if (!self->shared->is_plain) {
        ketama_client_get_or_load(self->client, TEXT(key), 0, load_slowly, self, &item, NULL);
    } else if (ketama_client_get(self->client, TEXT(key), &item, NULL) != KETAMA_OK) {
        load_slowly(self, TEXT(key), &item);
        ketama_client_set(self->client, TEXT(key), item.value, item.length, 0, 0, NULL);
    }
    ketama_item_clear(&item);
}

static void *run_racer(void *context)
{
    racer *self = context;
    for (self->row = 0; self->row < ROWS; self->row++) {
        test_key key = test_key_at(self->row);
        pthread_barrier_wait(&self->shared->next_row);
        dawdle(self);
        if (self->updates) {
            atomic_fetch_add(&self->shared->rows[self->row], 1);
            ketama_client_delete(self->client, TEXT(key.text), NULL);
        } else {
            read_through(self, key.text);
        }
    }
    return NULL;
}

/* On any server. */
static size_t count_stale_keys(const scene *on, size_t *cached)
{
    size_t stale = 0;
    for (size_t row = 0; row < ROWS; row++) {
        bool is_stale = false;
        bool is_cached = false;
        for (size_t i = 0; i < on->fleet.count; i++) {
            const char *value = test_peek(on->fleet.servers[i], test_key_at(row).text);
            is_cached |= value != NULL && value[0] != '\0';
            is_stale |= value != NULL && value[0] != '\0' && strtoul(value, NULL, 10) != UPDATERS;
        }
        stale += is_stale;
        *cached += is_cached;
    }
    return stale;
}

static const struct {
    setup setup;
    bool is_plain;
} races[] = {
    {PLAIN, true}, {PLAIN, false}, {REPAIRED_REPLICAS, false}, {REPLICAS_IN_HANDOFF, false}};

THREADED_TEST_EACH(slow_loaders_leave_no_stale_value_where_get_then_set_leaves_some,
                   KT_COUNT(races))
{
    race *shared = test_keep(calloc(1, sizeof *shared));
    shared->is_plain = races[row].is_plain;
    scene on = start_scene(races[row].setup, shared->is_plain ? "" : LEASES);
    pthread_barrier_init(&shared->next_row, NULL, RACERS);
    racer racers[RACERS];
    for (size_t i = 0; i < RACERS; i++) {
        racers[i] = (racer){.shared = shared,
                            .client = test_open_file("pool.conf", NULL),
                            .updates = i < UPDATERS,
                            .seed = i + 1};
        ck_assert_int_eq(pthread_create(&racers[i].thread, NULL, run_racer, &racers[i]), 0);
    }
    for (size_t i = 0; i < RACERS; i++)
        pthread_join(racers[i].thread, NULL);
    size_t cached = 0;
    size_t stale = count_stale_keys(&on, &cached);
    printf("# %s, %s: %zu of %d keys stale, %zu cached\n", on.name,
           shared->is_plain ? "get then set" : "get_or_load with leases", stale, ROWS, cached);
    ck_assert_uint_gt(cached, 0);
    ck_assert_int_eq(stale > 0, shared->is_plain);
}
