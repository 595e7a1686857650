/* Consistent hashing with bounded loads (Mirrokni, Thorup and Zadimoghaddam). */
#include <ketama/balancer.h>

#include "base/diag.h"
#include "base/lock.h"
#include "pool/pool.h"

#include <math.h>
#include <stdlib.h>

enum { GROWTH = 4 /* from one list to the next that is tried */, LIST_ON_STACK = 256 };

/* The names of one address share the account of the first. */
typedef struct account {
    double weight; /* of those that can own keys */
    uint64_t load;
} account;

struct ketama_balancer {
    ketama_pool *pool;
    double slack;      /* 1 + epsilon */
    double weight_sum; /* of the servers that can own keys */
    uint64_t total;    /* this and the loads are under the balancer's lock */
    account accounts[];
};

static uint32_t account_of(const ketama_balancer *balancer, uint32_t server)
{
    return balancer->pool->config.servers[server].first;
}

static double usable_weight(const ketama_pool *pool, uint32_t server)
{
    return pool->spread.owns[server] ? pool->layout.members[server].weight : 0;
}

ketama_status ketama_balancer_open(ketama_balancer **out, ketama_pool *pool, double epsilon,
                                   ketama_diag *diag)
{
    *out = NULL;
    if (pool == NULL)
        return kt_fail(diag, KETAMA_BAD_ARGUMENT, "the balancer's pool is NULL");
    if (!isfinite(epsilon) || epsilon < 0)
        return kt_fail(diag, KETAMA_BAD_ARGUMENT,
                       "bad epsilon %g: expected 0 or more, such as 0.25", epsilon);
    const uint32_t count = pool->layout.count;
    ketama_balancer *balancer = *out = calloc(1, sizeof *balancer + count * sizeof(account));
    if (balancer == NULL)
        return kt_fail_memory(diag);
    balancer->pool = ketama_pool_retain(pool);
    balancer->slack = 1 + epsilon;
    for (uint32_t server = 0; server < count; server++) {
        balancer->accounts[account_of(balancer, server)].weight += usable_weight(pool, server);
        balancer->weight_sum += usable_weight(pool, server);
    }
    return KETAMA_OK;
}

/* A whole number is under the ceiling of x just when it is under x. These limits add up to more
 * than the total, so the servers cannot all have reached theirs. */
static bool has_room(const ketama_balancer *balancer, const account *server)
{
    return (double)server->load * balancer->weight_sum <
           balancer->slack * (double)(balancer->total + 1) * server->weight;
}

/* Loads the first of `servers` that has room, or returns KT_NO_SERVER. NULL means file order. */
static uint32_t load_first(ketama_balancer *balancer, const uint32_t *servers, size_t count)
{
    uint32_t chosen = KT_NO_SERVER;
    kt_lock(balancer);
    for (uint32_t i = 0; i < count && chosen == KT_NO_SERVER; i++) {
        uint32_t server = servers != NULL ? servers[i] : i;
        account *own = &balancer->accounts[account_of(balancer, server)];
        if (has_room(balancer, own)) {
            chosen = server;
            own->load++;
            balancer->total++;
        }
    }
    kt_unlock(balancer);
    return chosen;
}

/* The list is made outside the lock. Without memory for it, any server with room keeps the bound.
 */
static uint32_t try_list(ketama_balancer *balancer, kt_span key, size_t count)
{
    const ketama_pool *pool = balancer->pool;
    uint32_t on_stack[LIST_ON_STACK];
    uint32_t *list = count <= LIST_ON_STACK ? on_stack : calloc(count, sizeof *list);
    count = list != NULL ? ketama_pool_preference(pool, key.start, key.length, list, count)
                         : pool->layout.count;
    uint32_t chosen = load_first(balancer, list, count);
    if (list != on_stack)
        free(list);
    return chosen;
}

uint32_t ketama_balancer_acquire(ketama_balancer *balancer, const char *key, size_t length)
{
    for (size_t count = 1;; count = KT_MIN(count * GROWTH, balancer->pool->spread.owner_count)) {
        uint32_t chosen = try_list(balancer, (kt_span){key, length}, count);
        if (chosen != KT_NO_SERVER)
            return chosen;
    }
}

ketama_status ketama_balancer_release(ketama_balancer *balancer, uint32_t server)
{
    if (server >= balancer->pool->layout.count)
        return KETAMA_BAD_ARGUMENT;
    account *own = &balancer->accounts[account_of(balancer, server)];
    kt_lock(balancer);
    bool loaded = own->load > 0;
    if (loaded) {
        own->load--;
        balancer->total--;
    }
    kt_unlock(balancer);
    return loaded ? KETAMA_OK : KETAMA_BAD_ARGUMENT;
}

uint64_t ketama_balancer_server_load(const ketama_balancer *balancer, uint32_t server)
{
    if (server >= balancer->pool->layout.count)
        return 0;
    kt_lock(balancer);
    uint64_t load = balancer->accounts[account_of(balancer, server)].load;
    kt_unlock(balancer);
    return load;
}

const ketama_pool *ketama_balancer_pool(const ketama_balancer *balancer)
{
    return balancer->pool;
}

void ketama_balancer_close(ketama_balancer *balancer)
{
    if (balancer == NULL)
        return;
    ketama_pool_release(balancer->pool);
    free(balancer);
}
