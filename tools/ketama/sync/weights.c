#include "sync/weights.h"

#include "cli/output.h"

#include <math.h>
#include <stdlib.h>

static int ascending(const void *left, const void *right)
{
    double a = *(const double *)left;
    double b = *(const double *)right;
    return (a > b) - (a < b);
}

/* SRV weights are relative, and Kubernetes gives each of n pods 100/n. So only their proportions
 * mean anything, and only where the servers that stay show that the file follows them. */
static double per_srv_weight(const cli_turnover *turnover)
{
    double weight = 0;
    double srv_weight = 0;
    for (uint32_t i = 0; i < ketama_pool_count(turnover->pool); i++) {
        const cli_member *member = turnover->matches[i];
        if (member == NULL)
            continue;
        double own = kt_pool_address_weight(turnover->pool, i);
        if (member->srv_weight == 0 || own * srv_weight != weight * member->srv_weight)
            return 0;
        weight = own;
        srv_weight = member->srv_weight;
    }
    return srv_weight > 0 ? weight / srv_weight : 0;
}

/* A server under several names weighs what they do together. One that owns nothing is no model. */
cli_weighing cli_weighing_of(const cli_turnover *turnover)
{
    const ketama_pool *pool = turnover->pool;
    cli_weighing weighing = {.is_even = true, .usual = 1};
    if (!pool->algorithm->weighted) {
        weighing.usual = ketama_pool_weight(pool, 0);
        weighing.is_written = pool->config.servers[0].has_weight;
        return weighing;
    }
    double *weights = cli_need(calloc(ketama_pool_count(pool), sizeof *weights));
    size_t count = 0;
    for (uint32_t i = 0; i < ketama_pool_count(pool); i++) {
        weighing.is_written |= pool->config.servers[i].has_weight;
        if (!kt_config_repeats(&pool->config, i) && kt_pool_address_weight(pool, i) > 0)
            weights[count++] = kt_pool_address_weight(pool, i);
    }
    if (count > 0) {
        qsort(weights, count, sizeof *weights, ascending);
        weighing.usual = weights[(count - 1) / 2];
        weighing.is_even = weights[0] == weights[count - 1];
    }
    free(weights);
    weighing.per_srv_weight = weighing.is_written ? per_srv_weight(turnover) : 0;
    weighing.is_written |= weighing.usual != 1;
    return weighing;
}

const char *cli_weigh(const cli_weighing *weighing, const cli_member *member,
                      char room[CLI_FIGURE_SIZE])
{
    if (!weighing->is_written)
        return "";
    double scaled = weighing->per_srv_weight * member->srv_weight;
    bool is_usual = scaled == 0 || fabs(scaled - weighing->usual) < 1e-6;
    return cli_spell_weight(is_usual ? weighing->usual : fmax(1, round(scaled)), room);
}
