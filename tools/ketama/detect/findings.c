#include "detect/findings.h"

#include "detect/order.h"

#include <stdlib.h>

enum { FIRST_ROUND = 10000 }; /* of keys, after which a hopeless candidate is dropped */

#define FEW_STRANDED 0.01 /* of a group's keys */

typedef struct tally {
    size_t tried, right, mistakes;
} tally;

static size_t unhashed_by_file(const cli_key_sample *sample, const cli_found_key *key)
{
    const kt_prefixes *prefixes = &sample->config->pool->layout.unhashed;
    return key->text.length - kt_prefixes_strip(prefixes, key->text).length;
}

static void try_keys(tally *sum, const cli_key_sample *sample, const kt_pool_config *built,
                     size_t step)
{
    *sum = (tally){0};
    for (size_t i = 0; i < sample->count; i += step) {
        const cli_found_key *key = &sample->keys[i];
        bool is_right = cli_is_placed_right(built, key, unhashed_by_file(sample, key));
        sum->tried++;
        sum->right += is_right;
        sum->mistakes += !is_right && key->is_witness;
    }
}

static void score_candidate(void *context, const cli_candidate *candidate,
                            const kt_pool_config *built)
{
    cli_findings *findings = context;
    const cli_key_sample *sample = findings->sample;
    if (candidate->hashes_namespace && sample->config->pool->layout.unhashed.count > 0)
        return;
    size_t step = KT_MAX(sample->count / FIRST_ROUND, 1);
    tally sum;
    try_keys(&sum, sample, built, step);
    if (step > 1 && sum.right == sum.tried)
        try_keys(&sum, sample, built, step = 1);
    cli_score score = {candidate, (double)sum.right / (double)sum.tried, sum.mistakes * step};
    findings->scores =
        cli_need(kt_array_grow(findings->scores, findings->score_count, sizeof score));
    findings->scores[findings->score_count++] = score;
}

static int best_first(const void *left, const void *right)
{
    const cli_score *a = left;
    const cli_score *b = right;
    if (a->share != b->share)
        return a->share > b->share ? -1 : 1;
    return a->candidate->index < b->candidate->index ? -1 : 1;
}

/* Two fits are given, with a warning, though they are not conclusive: the file's own, and one that
 * has many keys in a few clumps for its proof, as FNV makes of key:1 to key:1000. */
static void take_whole(cli_findings *findings, cli_key_group whole)
{
    if (findings->best_beats_luck || cli_file_matches(findings) ||
        whole.scatter.bits_of_all >= cli_bits_needed((double)findings->score_count)) {
        whole.verdict = CLI_GROUP_FOLLOWS;
        whole.right = whole.count;
        for (size_t i = 0; i < findings->score_count && findings->scores[i].share == 1; i++)
            cli_group_add_fit(&whole, (cli_fit){findings->scores[i].candidate, kt_span_of("")});
    }
    cli_key_groups_add(&findings->groups, whole);
}

cli_findings cli_findings_of(const cli_key_sample *sample)
{
    cli_findings findings = {
        .sample = sample,
        .candidates = {.file = &sample->config->pool->config, .tries_tags = sample->has_tags}};
    if (sample->count >= CLI_LEAST_SAMPLE)
        cli_candidates_find(&findings.candidates, 0, score_candidate, &findings);
    if (findings.score_count == 0)
        return findings;
    qsort(findings.scores, findings.score_count, sizeof *findings.scores, best_first);

    cli_key_group whole = cli_whole_group(sample);
    size_t mistakes = KT_MIN(findings.scores->mistakes, whole.scatter.witnesses);
    findings.best_beats_luck =
        cli_bits_saved(whole.scatter, mistakes) >= cli_bits_needed((double)findings.score_count);
    bool is_whole = findings.scores->share == 1;
    if (is_whole) {
        take_whole(&findings, whole);
    } else {
        cli_key_group_clear(&whole);
        cli_divide_keys(&findings.groups, sample, &findings.candidates);
        cli_find_orders(&findings.groups, sample, &findings.candidates);
    }
    findings.plan = cli_plan_of(&findings.groups, sample, findings.candidates.list[0], is_whole);

    const cli_key_group *first = findings.groups.list;
    if (findings.groups.count == 1 && first->verdict == CLI_GROUP_FOLLOWS &&
        first->fits->candidate->ignored == 0 && json_array_size(findings.plan.removed) == 0)
        findings.match = first;
    return findings;
}

void cli_findings_clear(cli_findings *findings)
{
    cli_plan_clear(&findings->plan);
    cli_key_groups_clear(&findings->groups);
    free(findings->scores);
    cli_candidates_clear(&findings->candidates);
    *findings = (cli_findings){0};
}

typedef struct recount {
    const cli_holders *holders;
    cli_key_group *group;
    bool has_files_prefixes;
} recount;

static void count_stranded(void *context, const cli_candidate *candidate,
                           const kt_pool_config *built)
{
    (void)candidate;
    const recount *job = context;
    const cli_key_sample *sample = job->holders->sample;
    cli_key_group *group = job->group;
    for (size_t i = 0; i < group->count; i++) {
        const cli_found_key *key = &sample->keys[group->members[i]];
        size_t unhashed =
            job->has_files_prefixes ? unhashed_by_file(sample, key) : group->fits->unhashed.length;
        uint32_t owner = built->pool->config.servers[cli_owner_of(built, key, unhashed)].first;
        group->stranded += cli_is_stranded(job->holders, group->members[i], owner);
    }
}

void cli_findings_count_stranded(cli_findings *findings, const cli_holders *holders)
{
    for (size_t i = 0; i < findings->groups.count; i++) {
        recount job = {holders, &findings->groups.list[i], findings->scores->share == 1};
        if (job.group->verdict == CLI_GROUP_FOLLOWS)
            cli_candidate_visit(&findings->candidates, job.group->fits->candidate, NULL,
                                count_stranded, &job);
    }
}

bool cli_has_many_stranded(const cli_key_group *group)
{
    return (double)group->stranded > FEW_STRANDED * (double)group->count;
}

bool cli_file_matches(const cli_findings *findings)
{
    return findings->score_count > 0 && findings->scores->share == 1 &&
           findings->scores->candidate->index == 0;
}

bool cli_may_be_luck(const cli_findings *findings)
{
    return findings->score_count > 0 && findings->scores->share == 1 && !findings->best_beats_luck;
}

bool cli_is_conclusive(const cli_findings *findings)
{
    bool is_conclusive = findings->score_count > 0 && !cli_may_be_luck(findings);
    for (size_t i = 0; i < findings->groups.count; i++) {
        const cli_key_group *group = &findings->groups.list[i];
        is_conclusive &= group->verdict == CLI_GROUP_FOLLOWS && !cli_has_many_stranded(group);
    }
    return is_conclusive;
}
