/* What each server holds, against what its weight entitles it to. In a file with cells, each
 * cell counts as a server. */
#ifndef CLI_STUDY_LOADS_H
#define CLI_STUDY_LOADS_H

#include "cli/output.h"
#include "pool/pool.h"

typedef struct cli_load {
    double weight;
    double share;
    double expected; /* its share of the total weight */
    double excess;   /* share / expected - 1; 0 for a server of weight 0 */
} cli_load;

/* Servers of weight 0 count in none of the figures. */
typedef struct cli_loads {
    const ketama_pool *pool; /* borrowed */
    cli_load *servers;       /* in file order */
    uint32_t *ranking;       /* from the busiest to the idlest */
    uint32_t ranked;         /* at least 1 */
    double deviation;        /* the root mean square of the excesses */
    bool sampled;
    bool by_name; /* else the first name of an address has the load of all, and the others none */
} cli_loads;

/* Of all possible keys. */
cli_loads cli_loads_of_pool(const ketama_pool *pool);

/* The same, but with the names of one address kept apart. */
cli_loads cli_loads_of_names(const ketama_pool *pool);

/* Of something counted for each server. The counts are not all 0. */
cli_loads cli_loads_of_counts(const ketama_pool *pool, const uint64_t *counts);

void cli_loads_clear(cli_loads *loads);

static inline uint32_t cli_busiest(const cli_loads *loads)
{
    return loads->ranking[0];
}

static inline uint32_t cli_idlest(const cli_loads *loads)
{
    return loads->ranking[loads->ranked - 1];
}

static inline double cli_highest_excess(const cli_loads *loads)
{
    return loads->servers[cli_busiest(loads)].excess;
}

static inline double cli_lowest_excess(const cli_loads *loads)
{
    return loads->servers[cli_idlest(loads)].excess;
}

/* True if no excess shows in a figure of one decimal. */
static inline bool cli_loads_are_even(const cli_loads *loads)
{
    return cli_highest_excess(loads) < 0.0005 && cli_lowest_excess(loads) > -0.0005;
}

/* The excess that a bar of full length stands for. Never under 5%, so that an even pool looks it.
 */
double cli_loads_scale(const cli_loads *loads);

/* An object with the server's address, name, zone, weight, share, due (`expected`) and excess. */
json_t *cli_load_json(const cli_loads *loads, uint32_t server);

#endif
