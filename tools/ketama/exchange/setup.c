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

/* A client without names gives an address the same points however often it is listed, so there the
 * first line of an address has the weight of all. */
static double weight_to_list(const cli_setup *setup, const cli_abilities *abilities, uint32_t line)
{
    const ketama_pool *pool = setup->pool;
    double weight = ketama_pool_weight(pool, line);
    if (abilities->takes_names || setup->way->by_order)
        return weight;
    if (kt_config_repeats(&pool->config, line))
        return 0;
    while ((line = pool->config.servers[line].next) != 0)
        weight += ketama_pool_weight(pool, line);
    return weight;
}

/* For the caller to free: the pool's lines in the order of its buckets, where that must be kept by
 * other means than their names. NULL for the order of the file. */
static uint32_t *order_to_keep(const cli_setup *setup)
{
    bool keeps = setup->numbered && setup->pool->algorithm == &kt_buckets_algorithm;
    return keeps ? cli_need(kt_layout_precedence(&setup->pool->layout)) : NULL;
}

static void list_servers(cli_setup *setup, const cli_abilities *abilities)
{
    const ketama_pool *pool = setup->pool;
    double unit = weight_unit(pool, abilities);
    setup->count = 0;
    uint32_t *order = order_to_keep(setup);
    for (uint32_t position = 0; position < ketama_pool_count(pool); position++) {
        const uint32_t i = order != NULL ? order[position] : position;
        const kt_server *listed = &pool->config.servers[i];
        double weight = weight_to_list(setup, abilities, i);
        if (weight == 0)
            continue;
        bool weighted = setup->way->weighted &&
                        !(listed->kind == KT_ADDRESS_SOCKET && abilities->ignores_socket_weights);
        weight = fmin(fmax(round(weight / unit), 1), abilities->weight_limit);
        setup->servers[setup->count++] = (cli_setup_server){
            listed, pool->layout.members[i].identity, weighted ? (uint32_t)weight : 1};
    }
    free(order);
}

static ketama_status build_model(ketama_pool **model, const cli_setup *setup,
                                 const cli_abilities *abilities, ketama_diag *diag)
{
    const cli_way *way = setup->way;
    kt_buffer text = {0};
    kt_buffer_printf(&text, "%s", way->directives != NULL ? way->directives : "");
    if (way->dialect == NULL)
        kt_buffer_printf(&text, "#: algorithm = modulo\n");
    else
        kt_buffer_printf(&text, "#: dialect = %s\n", way->dialect);
    if (setup->hash != NULL)
        kt_buffer_printf(&text, "#: hash = %s\n", setup->hash->name);
    if (abilities->takes_hash_tag && setup->pool->layout.tag[0] != '\0')
        kt_buffer_printf(&text, "#: hash-tag = %s\n", setup->pool->layout.tag);
    for (uint32_t i = 0; i < setup->count; i++) {
        const cli_setup_server *server = &setup->servers[i];
        kt_buffer_printf(&text, "%s %u", server->listed->address, (unsigned)server->weight);
        if (setup->numbered)
            kt_buffer_printf(&text, " name=%u", (unsigned)i);
        else if (abilities->takes_names)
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
    if (setup->servers[run->to].listed->first != setup->pool->config.servers[run->from].first)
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

static bool is_own_way(const ketama_pool *pool, const cli_way *way)
{
    return way->dialect != NULL &&
           kt_dialect_named(way->dialect) == kt_layout_dialect(&pool->layout);
}

/* A candidate that cannot be built is skipped. The first leaves its reason in `diag`. */
static void try_ways(cli_setup *best, const kt_hash *hash, const cli_abilities *abilities,
                     ketama_diag *diag)
{
    for (size_t i = 0; i < abilities->way_count && !is_perfect(best); i++) {
        const cli_way *way = &abilities->ways[i];
        cli_setup candidate = {.pool = best->pool,
                               .way = way,
                               .hash = hash,
                               .numbered = way->by_order &&
                                           !(abilities->takes_names && is_own_way(best->pool, way)),
                               .servers = best->servers};
        if (measure(&candidate, abilities, i == 0 ? diag : NULL) == KETAMA_OK &&
            beats(&candidate, best))
            *best = candidate;
    }
}

static bool is_crc32(const kt_hash *hash)
{
    return kt_span_starts(kt_span_of(hash->name), "crc32");
}

/* Only chance could bring an unrelated hash closer. The CRCs are related, since some dialects use
 * part of the whole one. */
static void try_hashes(cli_setup *best, const cli_abilities *abilities, ketama_diag *diag)
{
    const kt_hash *own = best->pool->layout.key_hash;
    if (own->selectable && abilities->hash_name(own) != NULL)
        try_ways(best, own, abilities, diag);
    for (const kt_hash *hash = kt_hashes; hash < kt_hashes + KT_HASH_COUNT; hash++) {
        if (hash != own && hash->selectable && abilities->hash_name(hash) != NULL &&
            (best->count == 0 || (is_crc32(own) && is_crc32(hash))))
            try_ways(best, hash, abilities, diag);
    }
}

ketama_status cli_setup_closest(cli_setup *setup, const ketama_pool *pool,
                                const cli_abilities *abilities, ketama_diag *diag)
{
    *setup = (cli_setup){.pool = pool};
    setup->servers = cli_need(calloc(ketama_pool_count(pool), sizeof *setup->servers));
    if (abilities->hash_name != NULL)
        try_hashes(setup, abilities, diag);
    else
        try_ways(setup, NULL, abilities, diag);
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
