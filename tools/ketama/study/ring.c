#include "study/commands.h"

#include "cli/figures.h"
#include "pool/diff.h"
#include "poolfile/load.h"
#include "poolfile/routes.h"
#include "report/table.h"
#include "study/ring_picture.h"
#include "study/scope.h"

#include <math.h>
#include <stdlib.h>

/* What one server has of a ring. An arc is all the neighbouring hashes that it owns. */
typedef struct holding {
    uint64_t arcs;
    double widest;
} holding;

typedef struct survey {
    holding *servers;
    kt_run first; /* kept back, since the last arc may wrap round into it */
    kt_run open;
} survey;

static void count_arc(survey *ring, const kt_run *arc)
{
    holding *server = &ring->servers[arc->from];
    server->arcs++;
    server->widest = fmax(server->widest, arc->share);
}

static void follow_run(void *context, const kt_run *run)
{
    survey *ring = context;
    if (ring->open.share > 0 && ring->open.from == run->from) {
        ring->open.share += run->share;
        return;
    }
    if (ring->first.share > 0)
        count_arc(ring, &ring->open);
    else
        ring->first = ring->open;
    ring->open = *run;
}

/* By server, for the caller to free. NULL if the pool has no ring. */
static holding *holdings_of(const ketama_pool *pool)
{
    if (kt_pool_ring(pool) == NULL)
        return NULL;
    survey ring = {.servers = cli_need(calloc(ketama_pool_count(pool), sizeof(holding)))};
    kt_pool_overlay(pool, pool, follow_run, &ring);
    if (ring.first.from == ring.open.from)
        ring.open.share += ring.first.share;
    else if (ring.first.share > 0)
        count_arc(&ring, &ring.first);
    count_arc(&ring, &ring.open);
    return ring.servers;
}

static void print_facts(const ketama_pool *pool)
{
    const kt_ring *ring = kt_pool_ring(pool);
    cli_table table = {.alignment = "ll"};
    cli_table_fact(&table, "algorithm", "%s%s", pool->algorithm->name,
                   ring != NULL ? "" : ", which has no ring");
    if (kt_layout_has_dialect(&pool->layout)) {
        cli_table_fact(&table, "dialect", "%s", pool->layout.dialect->name);
        cli_table_fact(&table, "key hash", "%s", pool->layout.key_hash->name);
    }
    if (ring != NULL) {
        cli_table_fact(&table, "pin", "%s",
                       pool->layout.pinned ? cli_pin(pool->layout.totals) : "none");
        cli_table_fact(&table, "points", "%s", cli_count(ring->count));
    }
    cli_table_fact(&table, "servers", "%s", cli_count(ketama_pool_count(pool)));
    cli_table_fact(&table, "fingerprint", "%s", cli_fingerprint(ketama_pool_fingerprint(pool)));
    cli_table_print(&table);
}

static void print_text(const cli_loads *loads, const holding *holdings)
{
    const ketama_pool *pool = loads->pool;
    print_facts(pool);
    putchar('\n');
    cli_table table = {.alignment = holdings != NULL ? "lrrrrr" : "lrr"};
    cli_table_titles(&table, "SERVER\tWEIGHT\tSHARE\tPOINTS\tARCS\tWIDEST");
    for (uint32_t server = 0; server < ketama_pool_count(pool); server++) {
        cli_table_cell(&table, "%s", cli_line_phrase(pool, server));
        cli_table_cell(&table, "%s", cli_weight(ketama_pool_weight(pool, server)));
        cli_table_cell(&table, "%s", cli_fine_percent(loads->servers[server].share));
        if (holdings == NULL)
            continue;
        cli_table_cell(&table, "%s", cli_count(kt_layout_points(&pool->layout, server)));
        cli_table_cell(&table, "%s", cli_count(holdings[server].arcs));
        cli_table_cell(&table, "%s", cli_fine_percent(holdings[server].widest));
    }
    cli_table_print(&table);
    if (loads->sampled)
        puts("Shares are estimated from a sample of keys.");
}

static json_t *ring_json(const ketama_pool *pool)
{
    const kt_layout *layout = &pool->layout;
    if (kt_pool_ring(pool) == NULL)
        return json_null();
    return json_pack("{ss ss ss? sI}", "dialect", layout->dialect->name, "hash",
                     layout->key_hash->name, "pin", layout->pinned ? cli_pin(layout->totals) : NULL,
                     "points", (json_int_t)kt_pool_ring(pool)->count);
}

static void print_json(const cli_loads *loads, const holding *holdings)
{
    const ketama_pool *pool = loads->pool;
    json_t *servers = cli_need(json_array());
    for (uint32_t i = 0; i < ketama_pool_count(pool); i++) {
        json_t *server = cli_load_json(loads, i);
        if (holdings != NULL)
            json_object_update_new(
                server, cli_need(json_pack("{sI sI sf}", "points",
                                           (json_int_t)kt_layout_points(&pool->layout, i), "arcs",
                                           (json_int_t)holdings[i].arcs, "widest_arc",
                                           holdings[i].widest)));
        json_array_append_new(servers, server);
    }
    cli_print_json(json_pack("{ss ss sb so so}", "algorithm", pool->algorithm->name, "fingerprint",
                             cli_fingerprint(ketama_pool_fingerprint(pool)), "sampled",
                             loads->sampled, "ring", ring_json(pool), "servers", servers));
}

static cli_exit run(const cli_call *call)
{
    if (!cli_not_both(call, "svg", "json"))
        return CLI_BAD_INPUT;
    ketama_pool *pool = cli_load_pool(cli_config_path(call));
    if (pool == NULL || !cli_has_own_servers(pool) || !cli_study_all_keys(pool)) {
        ketama_pool_release(pool);
        return CLI_BAD_INPUT;
    }
    cli_loads loads = cli_loads_of_names(pool);
    if (cli_flag(call, "svg")) {
        cli_draw_ring(stdout, &loads);
    } else {
        holding *holdings = holdings_of(pool);
        (cli_flag(call, "json") ? print_json : print_text)(&loads, holdings);
        free(holdings);
    }
    cli_loads_clear(&loads);
    ketama_pool_release(pool);
    return CLI_DONE;
}

const cli_command cli_ring_command = {
    .name = "ring",
    .summary = "describe or draw the hash ring",
    .description = "Prints how the hash ring is built, and each server's part of it. It contacts "
                   "no server. For a pool with no ring, it prints only the shares.\n"
                   "SHARE\tThe server's share of all keys.\n"
                   "POINTS\tIts points on the ring.\n"
                   "ARCS\tThe separate ranges of the ring that it owns.\n"
                   "WIDEST\tThe share of all keys in its widest range.\n" CLI_SCOPE_HELP,
    .example = "ketama ring\n"
               "ketama ring --svg > ring.svg",
    .options = {CLI_CONFIG_OPTION,
                {"svg", NULL,
                 "print a picture, as one SVG file. With over 10 servers, it draws the 5 busiest "
                 "and the 5 idlest, and adds a chart of all"},
                CLI_JSON_OPTION},
    .run = run,
};
