/* Two threads that share a snapshot or a client, each doing all the work that one does alone. */
#include "process.h"
#include "workload.h"

#include <ketama/client.h>

#include <string.h>

enum { KEYS = 32768, THREAD_LIMIT = 2, ROUNDS = 41 };

/* Each thread has its own side, and repeats it for long enough to hide the start of a thread. */
typedef struct member {
    bench_side side;
    size_t repeats;
} member;

typedef struct team {
    member members[THREAD_LIMIT];
    size_t size;
} team;

static void *run_member(void *context)
{
    const member *self = context;
    for (size_t i = 0; i < self->repeats; i++)
        self->side.run(self->side.context);
    return NULL;
}

static void run_team(void *context)
{
    team *all = context;
    bench_run_threads(run_member, all->members, all->size, sizeof *all->members);
}

static uint64_t answer_of_team(void *context)
{
    const team *all = context;
    uint64_t first = all->members[0].side.answer(all->members[0].side.context);
    for (size_t i = 1; i < all->size; i++)
        bench_require(all->members[i].side.answer(all->members[i].side.context) == first,
                      "two threads gave different answers");
    return first;
}

static void compare_teams(const char *work, bench_side first, bench_side second, size_t repeats)
{
    team pair = {{{first, repeats}, {second, repeats}}, 2};
    team alone = {{{first, repeats}}, 1};
    bench_compare(&(bench_row){.work = work,
                               .ours = {NULL, run_team, answer_of_team, &pair},
                               .peer = {NULL, run_team, answer_of_team, &alone},
                               .operations = KEYS * repeats,
                               .target = 0.9,
                               .rounds = ROUNDS});
}

/* The client gives an address, not an index, so the bytes of its last octet stand for the server.
 */
static void locate_by_client(void *context)
{
    const bench_routing job = *(bench_routing *)context;
    for (size_t i = 0; i < job.keys.count; i++) {
        char address[KETAMA_ADDRESS_SIZE];
        ketama_diag diag;
        bench_require(ketama_client_locate(job.router, job.keys.texts[i], job.keys.lengths[i],
                                           address, sizeof address, &diag) == KETAMA_OK,
                      "%s", diag.message);
        memcpy(&job.servers[i], address + strlen("127.1.0."), sizeof job.servers[i]);
    }
}

static void compare_on_client(const char *pool_text, bench_keys keys)
{
    ketama_client *client = bench_open_client(bench_write("pool.conf", pool_text));
    compare_teams("one client, one key at a time",
                  bench_routing_side(locate_by_client, client, keys, 1),
                  bench_routing_side(locate_by_client, client, keys, 1), 8);
    ketama_client_close(client);
}

/* Every get is of one key, which is the worst case for threads. */
static void get_hot_key(void *context)
{
    const bench_routing job = *(bench_routing *)context;
    for (size_t i = 0; i < job.keys.count; i++) {
        ketama_item item;
        ketama_diag diag;
        bench_require(ketama_client_get(job.router, "hot", 3, &item, &diag) == KETAMA_OK, "%s",
                      diag.message);
        job.servers[i] = (uint32_t)item.length;
        ketama_item_clear(&item);
    }
}

static void compare_near_hits(bench_keys keys)
{
    static const char value[100];
    ketama_diag diag;
    const char *path = bench_write(
        "near.conf", bench_format("#: near-cache = 1MiB\n%s\n", bench_start_server("").address));
    ketama_client *client = bench_open_client(path);
    bench_require(ketama_client_set(client, "hot", 3, value, sizeof value, 0, 0, &diag) ==
                      KETAMA_OK,
                  "%s", diag.message);
    compare_teams("one client on one server, near hits of one key",
                  bench_routing_side(get_hot_key, client, keys, 1),
                  bench_routing_side(get_hot_key, client, keys, 1), 8);
    ketama_client_close(client);
}

int main(void)
{
    bench_table("Each of two threads, against one thread alone, at 100 servers");
    bench_keys keys = bench_make_keys(KEYS, 15, 40);
    ketama_pool *pool = bench_parse(bench_pool_text(100));
    compare_teams("one snapshot, one key at a time", bench_pool_side(pool, keys, 1),
                  bench_pool_side(pool, keys, 1), 8);
    compare_teams("one snapshot, batches of 1,024", bench_pool_side(pool, keys, 1024),
                  bench_pool_side(pool, keys, 1024), 64);
    ketama_pool_release(pool);
    compare_on_client(bench_pool_text(100), keys);
    compare_near_hits(keys);
    return bench_exit_status();
}
