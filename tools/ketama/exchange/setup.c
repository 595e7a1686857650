#include "exchange/setup.h"

#include "base/diag.h"
#include "cli/output.h"
#include "pool/diff.h"

#include <math.h>
#include <stdlib.h>

/* A weight has at most six decimals. */
#define MILLIONTHS 1e6

/* Unrelated placements differ by about the same share, so a later and less usual candidate must
 * win by more than chance. */
#define CLEAR_LEAD 0.01

static uint64_t common_divisor(uint64_t a, uint64_t b)
{
    while (b != 0) {
        uint64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

/* What to divide the weights by, so that they are whole and within the client's limits: 1 if that
 * will do, else something that keeps their ratios exact, else something that rounds them least. */
static double weight_unit(const ketama_pool *pool, const cli_abilities *abilities)
{
    double heaviest = 0;
    uint64_t divisor = 0;
    for (uint32_t i = 0; i < ketama_pool_count(pool); i++) {
        heaviest = KT_MAX(heaviest, ketama_pool_weight(pool, i));
        divisor =
            common_divisor(divisor, (uint64_t)round(ketama_pool_weight(pool, i) * MILLIONTHS));
    }
    double least = heaviest / abilities->weight_limit;
    if (abilities->total_weight_limit > 0) { /* rounding may add 1 to each */
        double room = abilities->total_weight_limit - ketama_pool_count(pool);
        least = KT_MAX(least, pool->layout.weight_sum / room);
    }
    if (least <= 1 && divisor % (uint64_t)MILLIONTHS == 0)
        return 1;
    return KT_MAX((double)divisor / MILLIONTHS, least);
}

static void list_servers(cli_setup *setup, const cli_abilities *abilities)
{
    const ketama_pool *pool = setup->pool;
    double unit = weight_unit(pool, abilities);
    setup->count = 0;
    for (uint32_t i = 0; i < ketama_pool_count(pool); i++) {
        const kt_server *listed = &pool->config.servers[i];
        double weight = ketama_pool_weight(pool, i);
        if (weight == 0)
            continue;
        bool weighted = setup->spread == CLI_WEIGHTED_RING &&
                        !(listed->kind == KT_ADDRESS_SOCKET && abilities->ignores_socket_weights);
        setup->servers[setup->count++] =
            (cli_setup_server){listed, pool->layout.members[i].identity,
                               weighted ? (uint32_t)fmax(round(weight / unit), 1) : 1};
    }
}

static ketama_status build_model(ketama_pool **model, const cli_setup *setup,
                                 const cli_abilities *abilities, ketama_diag *diag)
{
    kt_buffer text = {0};
    if (setup->spread == CLI_MODULA)
        kt_buffer_printf(&text, "#: algorithm = modulo\n");
    else
        kt_buffer_printf(&text, "#: dialect = %s\n", abilities->dialects[setup->spread]);
    kt_buffer_printf(&text, "#: hash = %s\n", kt_hashes[setup->hash].name);
    if (abilities->takes_hash_tag && setup->pool->layout.tag[0] != '\0')
        kt_buffer_printf(&text, "#: hash-tag = %s\n", setup->pool->layout.tag);
    for (uint32_t i = 0; i < setup->count; i++) {
        const cli_setup_server *server = &setup->servers[i];
        kt_buffer_printf(&text, "%s %u", server->listed->address, (unsigned)server->weight);
        if (abilities->takes_names)
            kt_buffer_printf(&text, " name=%s", server->identity);
        kt_buffer_printf(&text, "\n");
    }
    ketama_status status = text.failed ? kt_fail_memory(diag)
                                       : kt_pool_build(model, kt_buffer_span(&text), NULL, diag);
    kt_buffer_clear(&text);
    return status;
}

static void count_run(void *context, const kt_run *run)
{
    cli_setup *setup = context;
    if (setup->servers[run->to].listed != &setup->pool->config.servers[run->from])
        setup->differs += run->share;
}

static ketama_status measure(cli_setup *setup, const cli_abilities *abilities, ketama_diag *diag)
{
    list_servers(setup, abilities);
    ketama_pool *model = NULL;
    ketama_status status = build_model(&model, setup, abilities, diag);
    if (status == KETAMA_OK)
        setup->sampled = !kt_pool_overlay(setup->pool, model, count_run, setup);
    ketama_pool_release(model);
    return status;
}

static bool is_perfect(const cli_setup *setup)
{
    return setup->count > 0 && setup->differs == 0;
}

static bool beats(const cli_setup *candidate, const cli_setup *best)
{
    return best->count == 0 || is_perfect(candidate) ||
           candidate->differs + CLEAR_LEAD < best->differs;
}

/* A candidate that cannot be built is passed over, and leaves its reason in `diag`. */
static void try_candidate(cli_setup *best, cli_spread spread, kt_hash_id hash,
                          const cli_abilities *abilities, ketama_diag *diag)
{
    cli_setup candidate = {
        .pool = best->pool, .spread = spread, .hash = hash, .servers = best->servers};
    if (measure(&candidate, abilities, diag) == KETAMA_OK && beats(&candidate, best))
        *best = candidate;
}

static void try_hash(cli_setup *best, kt_hash_id hash, const cli_abilities *abilities,
                     ketama_diag *diag)
{
    if (!kt_hashes[hash].selectable)
        return;
    for (cli_spread ring = 0; ring < CLI_MODULA; ring++) {
        if (abilities->dialects[ring] != NULL && !is_perfect(best))
            try_candidate(best, ring, hash, abilities, diag);
    }
    if (!is_perfect(best))
        try_candidate(best, CLI_MODULA, hash, abilities, NULL);
}

ketama_status cli_setup_closest(cli_setup *setup, const ketama_pool *pool,
                                const cli_abilities *abilities, ketama_diag *diag)
{
    *setup = (cli_setup){.pool = pool};
    setup->servers = cli_need(calloc(ketama_pool_count(pool), sizeof *setup->servers));
    kt_hash_id own = (kt_hash_id)(pool->layout.key_hash - kt_hashes);
    try_hash(setup, own, abilities, diag);
    for (kt_hash_id hash = 0; hash < KT_HASH_COUNT; hash++) {
        /* Only chance could bring a second hash closer to a ring. */
        bool settled = setup->count > 0 && kt_pool_ring(pool) != NULL;
        if (hash != own && !settled)
            try_hash(setup, hash, abilities, diag);
    }
    if (setup->count == 0)
        return KETAMA_BAD_CONFIG;
    list_servers(setup, abilities); /* every candidate has written over the one list */
    return KETAMA_OK;
}

void cli_setup_clear(cli_setup *setup)
{
    free(setup->servers);
    *setup = (cli_setup){0};
}
