#include "inspect/commands.h"

#include "figures.h"
#include "load.h"
#include "review.h"
#include "stock.h"
#include "table.h"

#include <inttypes.h>

typedef struct verdict {
    const ketama_pool *pool;
    cli_review review;
    cli_stock_view stock;
} verdict;

static bool stock_agrees(const verdict *found)
{
    for (size_t i = 0; i < found->review.count; i++) {
        if (found->review.findings[i].troubles_stock)
            return false;
    }
    return found->stock.disagreement == 0;
}

static void add_fact(cli_table *table, const char *title, const char *value)
{
    cli_table_cell(table, "%s", title);
    cli_table_cell(table, "%s", value);
}

static void add_stock_fact(cli_table *table, const verdict *found)
{
    bool agrees = stock_agrees(found);
    cli_table_cell(table, "stock clients");
    if (found->stock.disagreement > 0)
        cli_table_cell(table, "disagree on %s of keys: they ignore %s",
                       cli_percent(found->stock.disagreement), found->stock.ignored);
    else
        cli_table_cell(table, "%s", agrees ? "agree" : "may fail or differ: see the warnings");
    cli_table_style(table, agrees ? CLI_GOOD : CLI_CAUTION);
}

static void print_facts(const verdict *found)
{
    const ketama_pool *pool = found->pool;
    const kt_ring *ring = kt_pool_ring(pool);
    cli_table table = {.alignment = "ll"};
    add_fact(&table, "file", pool->config.path);
    if (ring == NULL)
        add_fact(&table, "algorithm", pool->algorithm->name);
    add_fact(&table, "dialect", pool->layout.dialect->name);
    cli_table_cell(&table, "servers");
    cli_table_cell(&table, "%" PRIu32 ", of total weight %s", ketama_pool_count(pool),
                   cli_weight(pool->layout.weight_sum));
    if (ring != NULL) {
        cli_table_cell(&table, "points");
        cli_table_cell(&table, "%" PRIu32, ring->count);
        add_fact(&table, "pin", pool->layout.pinned ? cli_pin(pool->layout.totals) : "none");
    }
    add_fact(&table, "fingerprint", cli_fingerprint(ketama_pool_fingerprint(pool)));
    add_stock_fact(&table, found);
    cli_table_print(&table);
}

static void print_warnings(const cli_review *review)
{
    if (review->count == 0)
        return;
    putchar('\n');
    cli_table table = {.alignment = "lll"};
    cli_table_titles(&table, "WHERE\tWARNING\tDETAIL");
    for (size_t i = 0; i < review->count; i++) {
        cli_table_cell(&table, "line %u", review->findings[i].line);
        cli_table_cell(&table, "%s", review->findings[i].code);
        cli_table_style(&table, CLI_CAUTION);
        cli_table_cell(&table, "%s", review->findings[i].message);
    }
    cli_table_print(&table);
}

static json_t *verdict_json(const verdict *found)
{
    const ketama_pool *pool = found->pool;
    const kt_ring *ring = kt_pool_ring(pool);
    const char *pin = ring != NULL && pool->layout.pinned ? cli_pin(pool->layout.totals) : NULL;
    return json_pack("{so ss ss si sf so ss? ss sb sf so}", "file",
                     cli_json_text(kt_span_of(pool->config.path)), "algorithm",
                     pool->algorithm->name, "dialect", pool->layout.dialect->name, "servers",
                     (int)ketama_pool_count(pool), "weight", pool->layout.weight_sum, "points",
                     ring != NULL ? json_integer(ring->count) : json_null(), "pin", pin,
                     "fingerprint", cli_fingerprint(ketama_pool_fingerprint(pool)), "stock_agrees",
                     stock_agrees(found), "stock_disagreement", found->stock.disagreement,
                     "warnings", cli_review_json(&found->review));
}

static cli_exit report(const cli_call *call, const ketama_pool *pool, kt_span bytes)
{
    verdict found = {pool, cli_review_of(pool, bytes), cli_stock_view_of(pool)};
    if (cli_flag(call, "json")) {
        cli_print_json(verdict_json(&found));
    } else {
        print_facts(&found);
        print_warnings(&found.review);
    }
    size_t warnings = found.review.count;
    cli_review_clear(&found.review);
    if (warnings > 0 && cli_flag(call, "strict"))
        return cli_fail(CLI_NEGATIVE, "%zu warning%s, and --strict allows none", warnings,
                        warnings == 1 ? "" : "s");
    return CLI_DONE;
}

static cli_exit run(const cli_call *call)
{
    if (call->operand_count > 0 && cli_flag(call, "config"))
        return cli_usage_error(call->command, "give FILE or -c, not both");
    kt_buffer contents = {0};
    ketama_pool *pool = cli_read_pool(
        call->operand_count > 0 ? call->operands[0] : cli_config_path(call), &contents);
    cli_exit status = pool != NULL ? report(call, pool, kt_buffer_span(&contents)) : CLI_BAD_INPUT;
    ketama_pool_release(pool);
    kt_buffer_clear(&contents);
    return status;
}

const cli_command cli_check_command = {
    .name = "check",
    .operands = "[FILE]",
    .most_operands = 1,
    .summary = "validate a pool file, and warn of what looks wrong",
    .description = "Prints the file's dialect and fingerprint, and whether the dialect's stock "
                   "clients place keys as ketama does. Hosts with one fingerprint send every key "
                   "to the same address. No server is contacted.\n"
                   "Warns of what is legal but probably not meant, and of each line on which a "
                   "stock client would fail or differ. Exits with 0 for a valid file and 2 for an "
                   "invalid one.",
    .example = "ketama check\n"
               "ketama check --strict new.conf && mv new.conf /etc/ketama.conf",
    .options = {CLI_CONFIG_OPTION,
                {"strict", NULL, "exit with 1 if there is a warning"},
                CLI_JSON_OPTION},
    .run = run,
};
