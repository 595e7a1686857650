#include "inspect/commands.h"

#include "diff_report.h"
#include "figures.h"
#include "load.h"
#include "stock.h"

typedef struct limits {
    double moved;
    double needless;
} limits;

static bool is_over(const cli_call *call, const char *option, double share, double limit)
{
    if (!cli_flag(call, option) || share <= limit)
        return false;
    cli_fail(CLI_NEGATIVE, "%s of keys is over --%s %s", cli_percent(share), option,
             cli_value(call, option));
    return true;
}

static cli_exit report(const cli_call *call, const cli_comparison *comparison, limits most)
{
    const ketama_change *change = &comparison->diff.change;
    cli_stock_view stock = cli_stock_view_of(comparison->after);
    if (cli_flag(call, "json")) {
        json_t *result = cli_comparison_json(comparison);
        json_object_set_new(result, "stock_disagreement", json_real(stock.disagreement));
        cli_print_json(result);
    } else {
        cli_print_comparison(comparison, CLI_ALL_SERVERS);
    }
    if (change->pin[0] != '\0')
        cli_note("\"#: pin = %s\" in %s would prevent the needless moves", change->pin,
                 call->operands[1]);
    cli_warn_of_stock(stock);

    bool too_many = is_over(call, "max-moved", change->moved, most.moved);
    bool too_needless = is_over(call, "max-needless", change->needless, most.needless);
    return too_many || too_needless ? CLI_NEGATIVE : CLI_DONE;
}

static cli_exit run(const cli_call *call)
{
    limits most = {0};
    if (!cli_share(call, "max-moved", &most.moved) ||
        !cli_share(call, "max-needless", &most.needless))
        return CLI_BAD_INPUT;
    ketama_pool *before = cli_load_pool(call->operands[0]);
    ketama_pool *after = before != NULL ? cli_load_pool(call->operands[1]) : NULL;
    cli_exit status = CLI_BAD_INPUT;
    if (after != NULL) {
        cli_comparison comparison = cli_compare(before, after);
        status = report(call, &comparison, most);
        kt_diff_clear(&comparison.diff);
    }
    ketama_pool_release(before);
    ketama_pool_release(after);
    return status;
}

const cli_command cli_diff_command = {
    .name = "diff",
    .operands = "OLD NEW",
    .least_operands = 2,
    .most_operands = 2,
    .summary = "show what a change of pool file moves",
    .description = "Prints the share of all keys that change server between two pool files, the "
                   "share that moves needlessly between servers that did not change, and what each "
                   "server loses and gains. The shares are exact, unless the output says that they "
                   "are sampled.\n"
                   "A SHARE is a percentage such as 5%, or a fraction below 1 such as 0.05.",
    .example = "ketama diff /etc/ketama.conf new.conf\n"
               "ketama diff --max-moved 10% --max-needless 0 /etc/ketama.conf new.conf",
    .options = {{"max-moved", "SHARE", "exit with 1 if more keys than this move"},
                {"max-needless", "SHARE", "exit with 1 if more keys than this move needlessly"},
                CLI_JSON_OPTION},
    .run = run,
};
