/* Many threads on one blocking client: far from their server, or all on one key. */
#include "relay.h"
#include "workload.h"

#include <stdatomic.h>
#include <string.h>

enum { THREAD_LIMIT = 256, GETS_EACH = 30, INCREMENTS = 3200, SERVERS = 4, ROUNDS = 9 };

typedef struct crowd crowd;

typedef struct member {
    crowd *crowd;
    const char *key;
    memcached_st *memcached;
} member;

struct crowd {
    bool (*call)(const member *self);
    ketama_client *client;
    size_t size;
    size_t calls_each;
    member members[THREAD_LIMIT];
    atomic_size_t successes;
};

static bool client_get(const member *self)
{
    ketama_item item;
    ketama_status status =
        ketama_client_get(self->crowd->client, self->key, strlen(self->key), &item, NULL);
    ketama_item_clear(&item);
    return status == KETAMA_OK;
}

static bool libmemcached_get(const member *self)
{
    memcached_return_t result = MEMCACHED_FAILURE;
    free(memcached_get(self->memcached, self->key, strlen(self->key), NULL, NULL, &result));
    return result == MEMCACHED_SUCCESS;
}

static bool client_incr(const member *self)
{
    return ketama_client_incr(self->crowd->client, "n", 1, 1, NULL, NULL) == KETAMA_OK;
}

static void *run_member(void *context)
{
    const member *self = context;
    size_t successes = 0;
    for (size_t i = 0; i < self->crowd->calls_each; i++)
        successes += self->crowd->call(self);
    self->crowd->successes += successes;
    return NULL;
}

static void run_crowd(void *context)
{
    crowd *all = context;
    for (size_t i = 0; i < all->size; i++)
        all->members[i].crowd = all;
    bench_run_threads(run_member, all->members, all->size, sizeof *all->members);
}

static uint64_t take_successes(void *context)
{
    return atomic_exchange(&((crowd *)context)->successes, 0);
}

static void compare(const char *work, crowd *ours, crowd *peer, double target)
{
    bench_compare(&(bench_row){.work = work,
                               .ours = {NULL, run_crowd, take_successes, ours},
                               .peer = {NULL, run_crowd, take_successes, peer},
                               .operations = ours->size * ours->calls_each,
                               .target = target,
                               .rounds = ROUNDS});
}

static ketama_client *open_client(const char *text)
{
    return bench_open_client(bench_write("pool.conf", text));
}

static void store(ketama_client *client, const char *key, const char *value)
{
    ketama_diag diag;
    bench_require(ketama_client_set(client, key, strlen(key), value, strlen(value), 0, 0, &diag) ==
                      KETAMA_OK,
                  "%s", diag.message);
}

/* One server, so that all the threads need it at once. */
static void compare_far_away(const bench_server *server)
{
    bench_server relay = bench_start_relay(server, 10 * KT_MILLISECOND);
    crowd ours = {.call = client_get, .size = THREAD_LIMIT, .calls_each = GETS_EACH};
    crowd peer = {.call = libmemcached_get, .size = THREAD_LIMIT, .calls_each = GETS_EACH};
    ketama_client *near = open_client(server->address);
    for (size_t i = 0; i < THREAD_LIMIT; i++) {
        ours.members[i].key = peer.members[i].key = bench_format("user:%zu:profile", i);
        store(near, ours.members[i].key, bench_format("%0100zu", i));
        peer.members[i].memcached = memcached_create(NULL);
        memcached_behavior_set(peer.members[i].memcached, MEMCACHED_BEHAVIOR_TCP_NODELAY, 1);
        memcached_server_add(peer.members[i].memcached, relay.host, relay.port);
    }
    ketama_client_close(near);

    bench_table("256 threads 10 ms from one server, against libmemcached with a handle for each");
    for (size_t meta = 0; meta < 2; meta++) {
        ours.client =
            open_client(bench_format("%s%s\n", meta ? "#: transport = meta\n" : "", relay.address));
        compare(meta ? "distant get, meta" : "distant get, default settings", &ours, &peer, 0.9);
        ketama_client_close(ours.client);
    }
    for (size_t i = 0; i < THREAD_LIMIT; i++)
        memcached_free(peer.members[i].memcached);
    bench_stop_server(&relay);
}

static void compare_on_one_key(const char *work, const char *directives, const char *lines)
{
    ketama_client *client = open_client(bench_format("%s%s", directives, lines));
    store(client, "n", "0");
    crowd many = {.call = client_incr, .client = client, .size = 64, .calls_each = INCREMENTS / 64};
    crowd few = {.call = client_incr, .client = client, .size = 8, .calls_each = INCREMENTS / 8};
    compare(work, &many, &few, 0.8);
    ketama_client_close(client);
}

int main(void)
{
    /* The relay holds both ends of both sides' connections. */
    bench_allow_descriptors(4096);

    bench_server servers[SERVERS];
    const char *lines = "";
    for (size_t i = 0; i < SERVERS; i++) {
        servers[i] = bench_start_server("");
        lines = bench_format("%s%s\n", lines, servers[i].address);
    }
    compare_far_away(&servers[0]);
    bench_table("64 threads that increment one key, against 8");
    compare_on_one_key("one key under failover", "#: failover = next\n", lines);
    compare_on_one_key("one key with 2 replicas", "#: replicas = 2\n", lines);
    return bench_exit_status();
}
