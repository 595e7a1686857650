#include "fleet/steps.h"

#include "live/handoff_file.h"
#include "poolfile/routes.h"
#include "route/route_pairs.h"

/* Any other change is a jump. */
static const struct {
    cli_step from, to;
    bool swaps; /* the other pool becomes the file's own */
    cli_stride stride;
} moves[] = {
    {CLI_STEP_1, CLI_STEP_1, false, CLI_NO_STEP},  /* an edit that moves no key */
    {CLI_STEP_2, CLI_STEP_2, false, CLI_NO_STEP},  /* the same */
    {CLI_STEADY, CLI_STEP_1, false, CLI_ONE_STEP}, /* start */
    {CLI_STEP_1, CLI_STEP_2, true, CLI_ONE_STEP},  /* switch */
    {CLI_STEP_2, CLI_STEADY, false, CLI_ONE_STEP}, /* finish */
    {CLI_STEP_1, CLI_STEADY, false, CLI_ONE_STEP}, /* cancel */
    {CLI_STEP_2, CLI_STEP_1, true, CLI_ONE_STEP},  /* rollback */
    {CLI_STEP_1, CLI_STEP_2, false, CLI_ONE_STEP}, /* reverse */
    {CLI_STEP_2, CLI_STEP_1, false, CLI_ONE_STEP}, /* and back from that */
};

static cli_step step_of(kt_key_pools pools)
{
    return pools.other == NULL ? CLI_STEADY : pools.moves_keys ? CLI_STEP_2 : CLI_STEP_1;
}

static bool note_agreement(void *agrees, const kt_route_pair *pair)
{
    const kt_pool_config *a = pair->before.own;
    const kt_pool_config *b = pair->after.own;
    *(bool *)agrees &=
        ketama_pool_fingerprint(a->pool) == ketama_pool_fingerprint(b->pool) &&
        kt_span_equal(a->settings.key_namespace, b->settings.key_namespace) &&
        kt_span_equal(cli_hashed_namespace(&a->settings), cli_hashed_namespace(&b->settings)) &&
        a->settings.replicas == b->settings.replicas;
    return true;
}

/* A side that is missing agrees with any. */
static bool agree(const kt_pool_config *a, const kt_pool_config *b, kt_span prefix)
{
    bool agrees = true;
    if (a != NULL && b != NULL)
        kt_visit_route_pairs(a, b, prefix, note_agreement, &agrees);
    return agrees;
}

static cli_stride stride_between(kt_key_pools before, kt_key_pools after, kt_span prefix)
{
    for (size_t i = 0; i < KT_COUNT(moves); i++) {
        if (moves[i].from == step_of(before) && moves[i].to == step_of(after) &&
            agree(before.own, moves[i].swaps ? after.other : after.own, prefix) &&
            agree(before.other, moves[i].swaps ? after.own : after.other, prefix))
            return moves[i].stride;
    }
    return CLI_JUMP;
}

/* A handoff covers the cells on both its sides. Outside one, a cell may have its own. */
static bool keep_longest(void *context, const kt_route_pair *pair)
{
    cli_stride *longest = context;
    if (pair->before.other == NULL && pair->after.other == NULL)
        return true;
    cli_stride stride = stride_between(pair->before, pair->after, pair->prefix);
    *longest = KT_MAX(*longest, stride);
    return false;
}

cli_stride cli_stride_of(const kt_route_table *before, const kt_route_table *after)
{
    cli_stride longest = CLI_NO_STEP;
    kt_visit_table_pairs(before, after, keep_longest, &longest);
    return longest;
}
