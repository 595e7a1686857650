#include "read/commands.h"

#include "cli/figures.h"
#include "poolfile/load.h"
#include "poolfile/routes.h"
#include "read/facts.h"
#include "report/table.h"

static void print_warnings(const cli_review *review, bool names_files)
{
    if (review->count == 0)
        return;
    putchar('\n');
    cli_table table = {.alignment = "lll"};
    cli_table_titles(&table, "WHERE\tWARNING\tDETAIL");
    for (size_t i = 0; i < review->count; i++) {
        const cli_finding *finding = &review->findings[i];
        if (names_files)
            cli_table_cell(&table, "%s:%u", finding->path, finding->line);
        else
            cli_table_cell(&table, "line %u", finding->line);
        cli_table_cell(&table, "%s", finding->code);
        cli_table_style(&table, CLI_CAUTION);
        cli_table_cell(&table, "%s", finding->message);
    }
    cli_table_print(&table);
}

static void print_text(const kt_route_table *routes, const cli_review *review)
{
    for (size_t i = 0; i < routes->count; i++) {
        if (!cli_is_first_of_its_file(routes, routes->pools[i]))
            continue;
        fputs(i > 0 ? "\n" : "", stdout);
        cli_print_facts(routes, routes->pools[i], review);
    }
    print_warnings(review, routes->count > 1);
}

static json_t *verdict_json(const kt_route_table *routes, const cli_review *review)
{
    json_t *referred = cli_need(json_array());
    for (size_t i = 1; i < routes->count; i++)
        json_array_append_new(referred, cli_facts_json(routes, routes->pools[i], review));
    json_t *verdict = cli_facts_json(routes, routes->pools[0], review);
    json_object_set_new(verdict, "other_pools", referred);
    json_object_set_new(verdict, "warnings", cli_review_json(review));
    return verdict;
}

static cli_exit report(const cli_call *call, const kt_route_table *routes, const cli_review *review)
{
    if (cli_flag(call, "json"))
        cli_print_json(verdict_json(routes, review));
    else
        print_text(routes, review);
    if (review->count > 0 && cli_flag(call, "strict"))
        return cli_fail(CLI_NEGATIVE, "check failed: %zu warning%s, and --strict allows none",
                        review->count, cli_plural(review->count));
    return CLI_DONE;
}

static cli_exit check(const cli_call *call, ketama_pool *pool, kt_span bytes)
{
    kt_route_table routes;
    cli_review review = {0};
    ketama_diag diag;
    cli_exit status = CLI_BAD_INPUT;
    if (kt_route_table_of(&routes, pool, &diag) == KETAMA_OK &&
        cli_review_routes(&review, &routes, bytes, &diag))
        status = report(call, &routes, &review);
    else
        cli_fail(status, "%s", diag.message);
    cli_review_clear(&review);
    kt_route_table_clear(&routes);
    return status;
}

static cli_exit run(const cli_call *call)
{
    if (call->operand_count > 0 && cli_flag(call, "config"))
        return cli_usage_error(call->command, "give FILE or -c, not both");
    kt_buffer contents = {0};
    ketama_pool *pool = cli_read_pool(
        call->operand_count > 0 ? call->operands[0] : cli_config_path(call), &contents);
    cli_exit status = pool != NULL ? check(call, pool, kt_buffer_span(&contents)) : CLI_BAD_INPUT;
    ketama_pool_release(pool);
    kt_buffer_clear(&contents);
    return status;
}

const cli_command cli_check_command = {
    .name = "check",
    .operands = "[FILE]",
    .most_operands = 1,
    .summary = "validate a pool file, and warn about likely mistakes",
    .description =
        "Validates a pool file, and every file that it refers to for a route, a cell or a handoff. "
        "It contacts no server, and reads no password or key file.\n"
        "Prints the pool's settings and its fingerprint. Hosts with the same fingerprint send "
        "every key to the same server. The \"stock clients\" line says whether unchanged memcached "
        "clients, given the same server list, place keys as ketama does.\n"
        "Warns about each line that is valid but is probably a mistake, and each line that a stock "
        "client would reject or read differently. Fixing such a line can move keys, so run `ketama "
        "diff` before you deploy the fix.\n"
        "Exits with 0 if the file is valid, even with warnings, and with 2 if it is not.",
    .example = "ketama check\n"
               "ketama check --strict new.conf && mv new.conf /etc/ketama.conf",
    .options = {CLI_CONFIG_OPTION,
                {"strict", NULL, "exit with 1 if there is any warning"},
                CLI_JSON_OPTION},
    .run = run,
};
