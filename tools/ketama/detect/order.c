#include "detect/order.h"

#include <math.h>
#include <stdlib.h>

typedef struct search {
    cli_key_groups *groups;
    const cli_key_sample *sample;
    const cli_candidates *candidates;
    uint32_t servers;
    uint32_t *order;   /* the server for each line */
    uint32_t *line_of; /* and the reverse */
    cli_key_group *group;
    cli_fit fit;
} search;

/* False at the first key that contradicts the others, which is soon for a wrong fit. */
static bool read_order(search *job, const kt_pool_config *built)
{
    for (uint32_t i = 0; i < job->servers; i++)
        job->order[i] = job->line_of[i] = KT_NO_SERVER;
    bool differs = false;
    for (size_t i = 0; i < job->group->count; i++) {
        const cli_found_key *key = &job->sample->keys[job->group->members[i]];
        uint32_t line = cli_owner_of(built, key, job->fit.unhashed.length);
        if (job->order[line] == KT_NO_SERVER && job->line_of[key->server] == KT_NO_SERVER) {
            job->order[line] = key->server;
            job->line_of[key->server] = line;
        }
        if (job->order[line] != key->server)
            return false;
        differs |= line != key->server;
    }
    return differs;
}

/* A placement that goes by names, and not by order, fails here. */
static void confirm(void *context, const cli_candidate *candidate, const kt_pool_config *built)
{
    (void)candidate;
    search *job = context;
    cli_key_group *group = job->group;
    for (size_t i = 0; i < group->count; i++) {
        const cli_found_key *key = &job->sample->keys[group->members[i]];
        if (job->order[cli_owner_of(built, key, job->fit.unhashed.length)] != key->server)
            return;
    }
    if (group->order == NULL)
        group->order = cli_need(calloc(job->servers, sizeof *group->order));
    memcpy(group->order, job->order, job->servers * sizeof *group->order);
    group->reordered = job->fit;
}

static bool is_worth_a_search(const search *job, const cli_key_group *group)
{
    if (group->verdict == CLI_GROUP_FOLLOWS && group->fits->unhashed.length == 0)
        return false;
    size_t prefixes = cli_group_common(group, job->sample).length + 1;
    double needed =
        cli_bits_needed((double)(job->candidates->count * job->groups->count * prefixes));
    for (uint32_t choices = 2; choices <= job->servers; choices++)
        needed += log2(choices);
    return group->scatter.holders == job->servers && group->scatter.bits >= needed;
}

static void try_candidate(void *context, const cli_candidate *candidate,
                          const kt_pool_config *built)
{
    search *job = context;
    for (size_t i = 0; i < job->groups->count; i++) {
        cli_key_group *group = job->group = &job->groups->list[i];
        if (!is_worth_a_search(job, group))
            continue;
        kt_span common = cli_group_common(group, job->sample);
        if (group->verdict == CLI_GROUP_FOLLOWS || candidate->hashes_namespace)
            common.length = 0;
        for (size_t length = 0; length <= common.length; length++) {
            job->fit = (cli_fit){candidate, {common.start, length}};
            if ((group->order == NULL || cli_fit_is_preferred(job->fit, group->reordered)) &&
                read_order(job, built))
                cli_candidate_visit(job->candidates, candidate, job->order, confirm, job);
        }
    }
}

void cli_find_orders(cli_key_groups *groups, const cli_key_sample *sample,
                     const cli_candidates *candidates)
{
    if (cli_copies_of(sample->config) > 1)
        return;
    search job = {.groups = groups,
                  .sample = sample,
                  .candidates = candidates,
                  .servers = ketama_pool_count(sample->config->pool)};
    job.order = cli_need(calloc(job.servers, sizeof *job.order));
    job.line_of = cli_need(calloc(job.servers, sizeof *job.line_of));
    for (size_t i = 0; i < candidates->count; i++) {
        if (!candidates->list[i]->is_ring)
            cli_candidate_visit(candidates, candidates->list[i], NULL, try_candidate, &job);
    }
    free(job.order);
    free(job.line_of);
}
