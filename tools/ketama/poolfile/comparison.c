#include "poolfile/comparison.h"

#include "cli/output.h"
#include "poolfile/routes.h"
#include "poolfile/sample.h"

cli_comparison cli_compare(const ketama_pool *before, const ketama_pool *after, kt_span within)
{
    cli_comparison comparison = {
        .before = before, .after = after, .replicas_before = 1, .replicas_after = 1};
    if (kt_diff_compute(&comparison.diff, before, after, within, NULL) != KETAMA_OK)
        cli_need(NULL);
    comparison.copies_moved = comparison.diff.change.moved;
    return comparison;
}

static void forget_shares(kt_diff_server *servers, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        servers[i].share = servers[i].moved = 0;
}

static void count_owner(cli_comparison *comparison, uint32_t from, uint32_t to)
{
    kt_diff *diff = &comparison->diff;
    kt_run run = {.share = 1.0 / CLI_SAMPLED_KEYS, .from = from, .to = to};
    kt_fate fate = kt_diff_fate(diff, &run);
    double moved = fate != KT_STAYS ? run.share : 0;
    diff->before[from].share += run.share;
    diff->before[from].moved += moved;
    diff->after[to].share += run.share;
    diff->after[to].moved += moved;
    diff->change.moved += moved;
    diff->change.needless += fate == KT_MOVES_NEEDLESSLY ? run.share : 0;
    if (fate == KT_STAYS && strcmp(ketama_pool_address(comparison->before, from),
                                   ketama_pool_address(comparison->after, to)) != 0)
        diff->change.readdressed += run.share;
}

static double share_of_new_copies(const kt_diff *diff, const cli_replicas *old,
                                  const cli_replicas *now)
{
    size_t kept = 0;
    for (size_t j = 0; j < now->count; j++) {
        bool held = false;
        for (size_t i = 0; i < old->count; i++)
            held |= kt_diff_fate(diff, &(kt_run){.from = old->servers[i], .to = now->servers[j]}) ==
                    KT_STAYS;
        kept += held;
    }
    return (double)(now->count - kept) / (double)now->count;
}

static void sample(cli_comparison *comparison, const kt_settings *before, const kt_settings *after)
{
    kt_diff *diff = &comparison->diff;
    if (comparison->rehashed) {
        forget_shares(diff->before, ketama_pool_count(comparison->before));
        forget_shares(diff->after, ketama_pool_count(comparison->after));
        diff->change = (ketama_change){.ideal = diff->change.ideal, .sampled = true};
    }
    double new_copies = 0;
    for (size_t number = 0; number < CLI_SAMPLED_KEYS; number++) {
        cli_replicas old =
            cli_sampled_replicas(comparison->before, before, diff->changed_prefix, number);
        cli_replicas now =
            cli_sampled_replicas(comparison->after, after, diff->changed_prefix, number);
        new_copies += share_of_new_copies(diff, &old, &now);
        if (comparison->rehashed)
            count_owner(comparison, old.servers[0], now.servers[0]);
    }
    comparison->copies_moved = new_copies / CLI_SAMPLED_KEYS;
}

static void move_all(kt_diff_server *servers, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        servers[i].moved = servers[i].share;
}

void cli_comparison_refine(cli_comparison *comparison, const kt_settings *before,
                           const kt_settings *after)
{
    ketama_change *change = &comparison->diff.change;
    comparison->namespace_changed = !kt_span_equal(before->key_namespace, after->key_namespace);
    comparison->rehashed =
        !kt_span_equal(cli_hashed_namespace(before), cli_hashed_namespace(after));
    comparison->replicas_before = (unsigned)before->replicas;
    comparison->replicas_after = (unsigned)after->replicas;
    bool changed = change->changed || comparison->namespace_changed || comparison->rehashed ||
                   before->replicas != after->replicas;

    if (comparison->namespace_changed) {
        move_all(comparison->diff.before, ketama_pool_count(comparison->before));
        move_all(comparison->diff.after, ketama_pool_count(comparison->after));
        change->moved = comparison->copies_moved = 1;
        change->readdressed = 0;
    } else if (changed && (comparison->rehashed || cli_compares_copies(comparison))) {
        sample(comparison, before, after);
    }
    change->changed = changed;
}
