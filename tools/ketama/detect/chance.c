#include "detect/chance.h"

#include "cli/output.h"

#include <math.h>
#include <stdlib.h>

enum {
    ODDS = 100000,
    SEARCHES = 3 /* that share those odds: of the whole sample, of groups, and of orders */
};

/* The bits that it takes to name, for `part` of `whole` things, a choice that they share. */
static double bits_of(size_t part, size_t whole)
{
    return part > 0 ? (double)part * log2((double)whole / (double)part) : 0;
}

cli_scatter cli_scatter_of(const cli_key_sample *sample, const uint32_t *members, size_t count)
{
    uint32_t servers = ketama_pool_count(sample->config->pool);
    struct {
        size_t keys, witnesses;
    } *held = cli_need(calloc(servers, sizeof *held));
    cli_scatter scatter = {0};
    for (size_t i = 0; i < count; i++) {
        const cli_found_key *key = &sample->keys[members[i]];
        held[key->server].keys++;
        held[key->server].witnesses += key->is_witness;
        scatter.witnesses += key->is_witness;
    }
    for (uint32_t server = 0; server < servers; server++) {
        scatter.holders += held[server].keys > 0;
        scatter.bits += bits_of(held[server].witnesses, scatter.witnesses);
        scatter.bits_of_all += bits_of(held[server].keys, count);
    }
    free(held);
    /* With replicas, a placement leaves open which of them each key was found on. */
    double left_open = log2((double)cli_copies_of(sample->config));
    scatter.bits -= (double)scatter.witnesses * left_open;
    scatter.bits_of_all -= (double)count * left_open;
    return scatter;
}

double cli_bits_saved(cli_scatter scatter, size_t mistakes)
{
    if (mistakes == 0)
        return scatter.bits;
    size_t all = scatter.witnesses;
    double how_many = 2 * log2((double)mistakes + 1);
    double which = bits_of(mistakes, all) + bits_of(all - mistakes, all);
    double where = (double)mistakes * log2((double)KT_MAX(scatter.holders, 2) - 1);
    return scatter.bits - how_many - which - where;
}

double cli_bits_needed(double tries)
{
    return log2(tries * ODDS * SEARCHES);
}
