#include "study/loads.h"

#include "pool/diff.h"
#include "poolfile/routes.h"

#include <math.h>
#include <stdlib.h>

typedef struct standing {
    double excess;
    uint32_t server;
} standing;

static int busiest_first(const void *left, const void *right)
{
    const standing *a = left;
    const standing *b = right;
    if (a->excess != b->excess)
        return a->excess > b->excess ? -1 : 1;
    return a->server < b->server ? -1 : 1;
}

/* To nine places, so that rounding in a sum does not rank servers that are level. */
static double excess_of(const cli_load *load)
{
    return (round(load->share / load->expected * 1e9) - 1e9) / 1e9;
}

static cli_loads empty_loads(const ketama_pool *pool)
{
    uint32_t count = pool->layout.count;
    return (cli_loads){.pool = pool,
                       .servers = cli_need(calloc(count, sizeof(cli_load))),
                       .ranking = cli_need(calloc(count, sizeof(uint32_t)))};
}

static void weigh(cli_loads *loads)
{
    for (uint32_t server = 0; server < loads->pool->layout.count; server++) {
        uint32_t holder = loads->by_name ? server : ketama_pool_first_listed(loads->pool, server);
        double share = loads->servers[server].share;
        loads->servers[server].share = 0;
        loads->servers[holder].share += share;
        loads->servers[holder].weight += ketama_pool_weight(loads->pool, server);
    }
}

/* Works out the rest from the shares. */
static void sum_up(cli_loads *loads)
{
    const kt_layout *layout = &loads->pool->layout;
    standing *standings = cli_need(calloc(layout->count, sizeof *standings));
    double squares = 0;
    weigh(loads);
    for (uint32_t server = 0; server < layout->count; server++) {
        cli_load *load = &loads->servers[server];
        load->expected = load->weight / layout->weight_sum;
        if (load->expected == 0)
            continue;
        load->excess = excess_of(load);
        squares += load->excess * load->excess;
        standings[loads->ranked++] = (standing){load->excess, server};
    }
    loads->deviation = sqrt(squares / loads->ranked);
    qsort(standings, loads->ranked, sizeof *standings, busiest_first);
    for (uint32_t rank = 0; rank < loads->ranked; rank++)
        loads->ranking[rank] = standings[rank].server;
    free(standings);
}

static void add_run(void *context, const kt_run *run)
{
    cli_load *servers = context;
    servers[run->from].share += run->share;
}

static cli_loads loads_of_all_keys(const ketama_pool *pool, bool by_name)
{
    cli_loads loads = empty_loads(pool);
    loads.by_name = by_name;
    loads.sampled = !kt_pool_overlay(pool, pool, add_run, loads.servers);
    sum_up(&loads);
    return loads;
}

cli_loads cli_loads_of_pool(const ketama_pool *pool)
{
    return loads_of_all_keys(pool, false);
}

cli_loads cli_loads_of_names(const ketama_pool *pool)
{
    return loads_of_all_keys(pool, true);
}

cli_loads cli_loads_of_counts(const ketama_pool *pool, const uint64_t *counts)
{
    cli_loads loads = empty_loads(pool);
    uint64_t total = 0;
    for (uint32_t server = 0; server < pool->layout.count; server++)
        total += counts[server];
    for (uint32_t server = 0; server < pool->layout.count; server++)
        loads.servers[server].share = (double)counts[server] / (double)total;
    sum_up(&loads);
    return loads;
}

void cli_loads_clear(cli_loads *loads)
{
    free(loads->servers);
    free(loads->ranking);
    *loads = (cli_loads){0};
}

double cli_loads_scale(const cli_loads *loads)
{
    return fmax(0.05, fmax(cli_highest_excess(loads), -cli_lowest_excess(loads)));
}

json_t *cli_load_json(const cli_loads *loads, uint32_t server)
{
    const cli_load *load = &loads->servers[server];
    kt_span name = kt_span_of(cli_member_name(loads->pool, server));
    json_t *object = loads->pool->config.cell_count > 0
                         ? cli_need(json_pack("{so}", "name", cli_json_text(name)))
                         : cli_server_json(loads->pool, server);
    json_object_update_new(
        object, cli_need(json_pack("{sf sf sf sf}", "weight", load->weight, "share", load->share,
                                   "due", load->expected, "excess", load->excess)));
    return object;
}
