#include "poolfile/proposal.h"

#include "choice/describe.h"
#include "cli/figures.h"
#include "poolfile/load.h"

#include <inttypes.h>

/* A hundred times the usual: more likely a weight in the wrong unit than a wish. */
enum { MOST_POINTS = 16000 };

bool cli_can_use_pin(const ketama_pool *pool)
{
    return kt_pool_ring(pool) != NULL && !pool->layout.dialect->absolute_weights;
}

void cli_proposal_clear(cli_proposal *proposal)
{
    kt_diff_clear(&proposal->comparison.diff);
    kt_route_table_clear(&proposal->routes);
    ketama_pool_release(proposal->pool);
    kt_buffer_clear(&proposal->bytes);
    *proposal = (cli_proposal){0};
}

static cli_exit build(cli_proposal *proposal, const ketama_pool *before, const cli_text *text)
{
    *proposal = (cli_proposal){.bytes = cli_text_bytes(text)};
    ketama_diag diag;
    if (kt_pool_build(&proposal->pool, kt_buffer_span(&proposal->bytes), before->config.path,
                      &diag) != KETAMA_OK ||
        kt_route_table_of(&proposal->routes, proposal->pool, &diag) != KETAMA_OK)
        return cli_fail(CLI_BAD_INPUT,
                        "nothing was changed, because the result would be invalid: %s",
                        diag.message);
    proposal->comparison = cli_compare(before, proposal->pool, kt_span_of(""));
    return CLI_DONE;
}

static bool is_odd(uint64_t points)
{
    return points == 0 || points > MOST_POINTS;
}

/* A server that was so already, and that the edit leaves alone, is not the edit's doing. */
static bool is_made_odd(const cli_comparison *comparison, uint32_t server)
{
    const kt_diff_server *fate = &comparison->diff.after[server];
    return is_odd(kt_layout_points(&comparison->after->layout, server)) &&
           !(fate->untouched && kt_pool_ring(comparison->before) != NULL &&
             is_odd(kt_layout_points(&comparison->before->layout, fate->counterpart)));
}

static cli_exit judge_points(const cli_proposal *proposal)
{
    const kt_layout *layout = &proposal->pool->layout;
    for (uint32_t i = 0; kt_pool_ring(proposal->pool) != NULL && i < layout->count; i++) {
        if (!is_made_odd(&proposal->comparison, i))
            continue;
        const char *address = ketama_pool_address(proposal->pool, i);
        const char *weight = cli_weight(layout->members[i].weight);
        uint64_t points = kt_layout_points(layout, i);
        if (points == 0)
            return cli_fail(CLI_NEGATIVE,
                            "%s, of weight %s, would have no points on the ring and own no keys. "
                            "Check the weights, or add --force",
                            address, weight);
        return cli_fail(CLI_NEGATIVE,
                        "%s, of weight %s, would have %" PRIu64
                        " points on the ring, over 16,000. Check that all weights use the same "
                        "unit, or add --force",
                        address, weight, points);
    }
    return CLI_DONE;
}

static cli_exit judge(const cli_proposal *proposal)
{
    if (proposal->routes.pools[0]->handoff != NULL && proposal->comparison.diff.change.changed)
        return cli_fail(CLI_NEGATIVE,
                        "%s is in a handoff, and an edit would change only one of its two pools; "
                        "finish or cancel the handoff first, or add --force",
                        proposal->pool->config.path);
    kt_buffer why = {0};
    cli_exit status =
        kt_pool_judge_change(proposal->comparison.before, proposal->pool, &why) == KT_CHANGE_UNSOUND
            ? cli_fail(
                  CLI_NEGATIVE, "%s; %s of keys would move. Add --force to make the edit anyway",
                  kt_buffer_span(&why).start, cli_percent(proposal->comparison.diff.change.moved))
            : judge_points(proposal);
    kt_buffer_clear(&why);
    return status;
}

static bool needs_pin(const cli_proposal *proposal)
{
    const ketama_pool *before = proposal->comparison.before;
    return cli_can_use_pin(before) && !before->layout.pinned && !proposal->pool->layout.pinned &&
           proposal->comparison.diff.change.pin[0] != '\0';
}

cli_exit cli_propose_edit(cli_proposal *proposal, const ketama_pool *before, cli_text *text,
                          cli_edit_policy policy)
{
    cli_exit status = build(proposal, before, text);
    if (status == CLI_DONE && policy.may_pin && needs_pin(proposal)) {
        double needless = proposal->comparison.diff.change.needless;
        cli_proposal_clear(proposal);
        cli_text_set_directive(text, KT_PIN, cli_pin(before->layout.listed));
        status = build(proposal, before, text);
        proposal->spared = needless;
    }
    if (status != CLI_DONE)
        return status;
    const kt_settings *settings = &proposal->routes.pools[0]->settings;
    cli_comparison_refine(&proposal->comparison, settings, settings);
    return policy.force ? CLI_DONE : judge(proposal);
}
