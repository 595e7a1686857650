#include "detect/groups.h"

#include "detect/rules.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>

#define NEAR_SHARE 0.75

static bool ends_in_punctuation(kt_span text)
{
    return text.length > 0 && ispunct((unsigned char)text.start[text.length - 1]);
}

bool cli_fit_is_preferred(cli_fit a, cli_fit b)
{
    const size_t ranks[][2] = {
        {a.candidate->ignored, b.candidate->ignored},
        {a.unhashed.length > 0, b.unhashed.length > 0},
        {a.candidate->index > 0, b.candidate->index > 0},
        {json_object_size(a.candidate->directives), json_object_size(b.candidate->directives)},
        {!ends_in_punctuation(a.unhashed), !ends_in_punctuation(b.unhashed)},
        {a.unhashed.length, b.unhashed.length},
        {a.candidate->index, b.candidate->index},
    };
    size_t i = 0;
    while (i + 1 < KT_COUNT(ranks) && ranks[i][0] == ranks[i][1])
        i++;
    return ranks[i][0] < ranks[i][1];
}

void cli_group_add_fit(cli_key_group *group, cli_fit fit)
{
    group->fits = cli_need(kt_array_grow(group->fits, group->fit_count, sizeof fit));
    size_t place = group->fit_count++;
    for (; place > 0 && cli_fit_is_preferred(fit, group->fits[place - 1]); place--)
        group->fits[place] = group->fits[place - 1];
    group->fits[place] = fit;
}

static void add_member(cli_key_group *group, size_t key)
{
    group->members = cli_need(kt_array_grow(group->members, group->count, sizeof *group->members));
    group->members[group->count++] = (uint32_t)key;
}

static void add_example(cli_key_group *group, const cli_found_key *key)
{
    if (group->example_count < CLI_EXAMPLE_LIMIT)
        group->examples[group->example_count++] = key->text;
}

static void add_any_examples(cli_key_group *group, const cli_key_sample *sample)
{
    for (size_t i = 0; i < group->count; i += group->count / CLI_EXAMPLE_LIMIT + 1)
        add_example(group, &sample->keys[group->members[i]]);
}

cli_key_group cli_whole_group(const cli_key_sample *sample)
{
    cli_key_group group = {.prefix = kt_span_of(""), .verdict = CLI_GROUP_TOO_WEAK};
    for (size_t i = 0; i < sample->count; i++)
        add_member(&group, i);
    group.scatter = cli_scatter_of(sample, group.members, group.count);
    add_any_examples(&group, sample);
    return group;
}

bool cli_group_comes_near(const cli_key_group *group)
{
    return group->verdict == CLI_GROUP_PARTLY && group->order == NULL &&
           (double)group->right >= NEAR_SHARE * (double)group->count;
}

kt_span cli_group_common(const cli_key_group *group, const cli_key_sample *sample)
{
    kt_span first = sample->keys[group->members[0]].text;
    kt_span last = sample->keys[group->members[group->count - 1]].text;
    return (kt_span){first.start, cli_shared_length(first, last)};
}

/* The keys that were not sampled should have the prefix too. So it is the first word of `common`
 * that ends at `least` bytes or later, such as ":1:" of ":1:user:", and "user" of "user10". */
static kt_span first_word(kt_span common, size_t least)
{
    bool has_word = false;
    for (kt_span word = {common.start, 1}; word.length <= common.length; word.length++) {
        if (has_word && word.length >= least && ends_in_punctuation(word))
            return word;
        has_word |= !ends_in_punctuation(word);
    }
    while (common.length > least && kt_is_digit(common.start[common.length - 1]))
        common.length--;
    return common;
}

static void name_group(cli_key_group *group, const cli_key_sample *sample, size_t least)
{
    kt_span unhashed = group->fit_count > 0 ? group->fits->unhashed : kt_span_of("");
    if (unhashed.length > 0 && unhashed.length >= least)
        group->prefix = unhashed;
    else
        group->prefix = first_word(cli_group_common(group, sample), least);
}

static bool agree(const cli_key_group *group, const cli_lead *chosen, const cli_lead *other)
{
    if (other->first > group->members[0] || other->end <= group->members[group->count - 1])
        return false;
    for (size_t i = 0; i < group->count; i++) {
        if (cli_lead_is_right(chosen, group->members[i]) &&
            !cli_lead_is_right(other, group->members[i]))
            return false;
    }
    return true;
}

static size_t count_right(const cli_key_group *group, const cli_lead *lead)
{
    size_t right = 0;
    for (size_t i = 0; i < group->count; i++)
        right += cli_lead_is_right(lead, group->members[i]);
    return right;
}

/* The rules go by witnesses alone. Of the leads that are right wherever the chosen one is, takes
 * those that are right most often, and returns one of them. */
static const cli_lead *take_fits(cli_key_group *group, const cli_leads *leads,
                                 const cli_lead *chosen)
{
    const cli_lead *best = chosen;
    for (const cli_lead *lead = leads->list; lead < leads->list + leads->count; lead++) {
        size_t right = agree(group, chosen, lead) ? count_right(group, lead) : 0;
        if (right > group->right) {
            group->right = right;
            group->fit_count = 0;
            best = lead;
        }
        if (right > 0 && right == group->right)
            cli_group_add_fit(group, lead->fit);
    }
    return best;
}

/* The rules weighed each key by the whole sample. A verdict goes by the group's own keys, which may
 * all be on one server. */
static void judge(cli_key_group *group, const cli_leads *leads, const cli_lead *lead, double needed)
{
    const cli_key_sample *sample = leads->sample;
    group->scatter = cli_scatter_of(sample, group->members, group->count);
    size_t mistakes = 0;
    if (lead != NULL)
        lead = take_fits(group, leads, lead);
    for (size_t i = 0; lead != NULL && i < group->count; i++) {
        if (!cli_lead_is_right(lead, group->members[i])) {
            mistakes += sample->keys[group->members[i]].is_witness;
            add_example(group, &sample->keys[group->members[i]]);
        }
    }
    if (lead != NULL && cli_bits_saved(group->scatter, mistakes) >= needed) {
        group->verdict = group->right == group->count ? CLI_GROUP_FOLLOWS : CLI_GROUP_PARTLY;
    } else {
        group->verdict = group->scatter.bits >= needed ? CLI_GROUP_UNKNOWN : CLI_GROUP_TOO_WEAK;
        group->fit_count = group->right = group->example_count = 0;
    }
    if (group->verdict != CLI_GROUP_PARTLY)
        add_any_examples(group, sample);
}

/* Each candidate may be tried on each branch, with any part of its prefix unhashed. */
static double count_tries(const cli_prefix_tree *tree, const cli_candidates *candidates)
{
    size_t tries = 0;
    for (size_t i = 0; i < tree->count; i++)
        tries += tree->branches[i].longest + 1;
    return (double)tries * (double)candidates->count;
}

static int by_prefix(const void *left, const void *right)
{
    kt_span a = ((const cli_key_group *)left)->prefix;
    kt_span b = ((const cli_key_group *)right)->prefix;
    int order = memcmp(a.start, b.start, KT_MIN(a.length, b.length));
    return order != 0 ? order : (int)a.length - (int)b.length;
}

static void gather(cli_key_groups *groups, const cli_leads *leads, const cli_rule *rules,
                   double price)
{
    const cli_prefix_tree *tree = leads->tree;
    cli_key_group *at_branch = cli_need(calloc(tree->count, sizeof *at_branch));
    for (size_t key = 0; key < leads->sample->count; key++)
        add_member(&at_branch[rules[tree->branch_of[key]].branch], key);

    /* A rule looks better for each exception to it, and any branch could have been one. */
    size_t *exceptions = cli_need(calloc(tree->count, sizeof *exceptions));
    for (size_t i = 1; i < tree->count; i++)
        exceptions[rules[tree->branches[i].parent].branch] +=
            rules[i].branch == i && rules[i].lead == NULL;

    for (size_t i = 0; i < tree->count; i++) {
        if (at_branch[i].count == 0)
            continue;
        judge(&at_branch[i], leads, rules[i].lead,
              price + (double)exceptions[i] * log2((double)tree->count));
        name_group(&at_branch[i], leads->sample, tree->branches[i].shortest);
        cli_key_groups_add(groups, at_branch[i]);
    }
    qsort(groups->list, groups->count, sizeof *groups->list, by_prefix);
    free(exceptions);
    free(at_branch);
}

void cli_divide_keys(cli_key_groups *groups, const cli_key_sample *sample,
                     cli_candidates *candidates)
{
    cli_prefix_tree tree = cli_prefix_tree_of(sample);
    cli_leads leads = {.sample = sample, .tree = &tree};
    for (size_t i = 0; i < candidates->count; i++)
        cli_candidate_visit(candidates, candidates->list[i], NULL, cli_leads_seek, &leads);
    for (unsigned ignored = 1; ignored <= (CLI_WEIGHTS | CLI_NAMES); ignored++)
        cli_candidates_find(candidates, ignored, cli_leads_seek, &leads);

    double price = cli_bits_needed(count_tries(&tree, candidates));
    cli_rule *rules = cli_choose_rules(&leads, price);
    gather(groups, &leads, rules, price);
    free(rules);
    cli_leads_clear(&leads);
    cli_prefix_tree_clear(&tree);
}

void cli_key_group_clear(cli_key_group *group)
{
    free(group->members);
    free(group->fits);
    free(group->order);
    *group = (cli_key_group){0};
}

void cli_key_groups_add(cli_key_groups *groups, cli_key_group group)
{
    groups->list = cli_need(kt_array_grow(groups->list, groups->count, sizeof group));
    groups->list[groups->count++] = group;
}

void cli_key_groups_clear(cli_key_groups *groups)
{
    for (size_t i = 0; i < groups->count; i++)
        cli_key_group_clear(&groups->list[i]);
    free(groups->list);
    *groups = (cli_key_groups){0};
}
