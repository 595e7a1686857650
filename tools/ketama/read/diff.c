#include "read/commands.h"

#include "cli/figures.h"
#include "poolfile/load.h"
#include "poolfile/stock.h"
#include "report/cell_report.h"
#include "report/diff_picture.h"
#include "report/diff_report.h"
#include "report/route_changes.h"

typedef struct limits {
    double moved;
    double needless;
} limits;

enum { CELL_SHOWN = 100, SCOPE_SIZE = KT_KEY_LIMIT + CELL_SHOWN + 32 };

/* What starts a remark on one route or cell of several. */
static const char *scope_of(const cli_route_change *route, char room[SCOPE_SIZE])
{
    kt_span prefix = route->pair.prefix;
    const char *cell = cli_route_change_cell(route);
    int used = 0;
    room[0] = '\0';
    if (cell != NULL)
        used = snprintf(room, SCOPE_SIZE, "cell \"%.*s\": ", CELL_SHOWN, cell);
    if (prefix.length > 0)
        snprintf(room + used, SCOPE_SIZE - (size_t)used, "route \"%.*s\": ", (int)prefix.length,
                 prefix.start);
    return room;
}

static json_t *route_json(const cli_route_change *route)
{
    json_t *result = cli_need(
        json_pack("{so ss so so sf}", "prefix", cli_json_text(route->pair.prefix), "change",
                  cli_route_change_kind(route), "old_file",
                  cli_json_text(kt_span_of(cli_pool_path(route->pair.before.own))), "new_file",
                  cli_json_text(kt_span_of(cli_pool_path(route->pair.after.own))),
                  "stock_disagreement", cli_stock_view_of(route->comparison.after).disagreement));
    json_object_update_new(result, cli_comparison_json(&route->comparison));
    const char *cell = cli_route_change_cell(route);
    if (cell != NULL)
        json_object_set_new(result, "cell", cli_json_text(kt_span_of(cell)));
    if (kt_pair_has_cells(&route->pair))
        json_object_set_new(result, "cells", cli_cell_changes_json(&route->pair));
    return result;
}

/* A script that reads only the top level must not miss what any route does. */
static void keep_the_worst(json_t *result, const json_t *route)
{
    static const char *const shares[] = {"moved",       "needless",     "ideal",
                                         "readdressed", "copies_moved", "stock_disagreement"};
    static const char *const flags[] = {"changed", "namespace_changed", "sampled"};
    for (size_t i = 0; i < KT_COUNT(shares); i++) {
        json_t *share = json_object_get(route, shares[i]);
        if (json_real_value(share) > json_real_value(json_object_get(result, shares[i])))
            json_object_set(result, shares[i], share);
    }
    for (size_t i = 0; i < KT_COUNT(flags); i++) {
        if (json_is_true(json_object_get(route, flags[i])))
            json_object_set_new(result, flags[i], json_true());
    }
}

static json_t *changes_json(const cli_route_changes *changes, bool fingerprints_differ)
{
    json_t *result = route_json(cli_largest_change(changes));
    json_object_set_new(result, "changed", json_boolean(fingerprints_differ));
    json_t *routes = cli_need(json_array());
    for (size_t i = 0; i < changes->count; i++) {
        json_t *route = route_json(&changes->routes[i]);
        keep_the_worst(result, route);
        json_array_append_new(routes, route);
    }
    json_object_set_new(result, "routes", routes);
    return result;
}

static cli_exit draw(const cli_route_changes *changes)
{
    const cli_route_change *route = cli_largest_change(changes);
    char room[SCOPE_SIZE];
    const char *scope = scope_of(route, room);
    if (kt_pair_has_cells(&route->pair))
        return cli_fail(CLI_BAD_INPUT,
                        "%s--svg cannot draw cells; leave out --svg, or compare the old and new "
                        "file of one cell",
                        scope);
    bool of_namespace = route->comparison.namespace_changed || route->comparison.rehashed;
    if (of_namespace || route->comparison.diff.changed_prefix.length > 0)
        return cli_fail(CLI_BAD_INPUT,
                        "%s--svg cannot draw a change of %s; leave out --svg to see the figures",
                        scope, of_namespace ? "namespace" : "unhashed-prefix");
    cli_draw_diff(stdout, &route->comparison);
    if (changes->count > 1)
        cli_note("%sthe picture shows only %s", scope,
                 route->pair.prefix.length > 0 ? "this route, which moves the most keys"
                 : scope[0] != '\0'            ? "this cell, which moves the most keys"
                                    : "the keys without a route; no route moves a larger share");
    return CLI_DONE;
}

static void remark(const cli_route_change *route, const char *scope)
{
    const cli_comparison *comparison = &route->comparison;
    const ketama_change *change = &comparison->diff.change;
    if (scope[0] != '\0' && !change->changed)
        return;
    if (kt_pair_has_cells(&route->pair)) {
        cli_remark_on_cells(&route->pair, scope);
        return;
    }
    cli_remark_on_change(comparison, scope);
    if (change->pin[0] != '\0' && strcmp(cli_route_change_kind(route), "changed") == 0)
        cli_note("%sadd \"#: pin = %s\" to %s to prevent the needless moves", scope, change->pin,
                 cli_pool_path(route->pair.after.own));
    const kt_pool_config *source = route->pair.after.moves_keys ? route->pair.after.other : NULL;
    if (source != NULL && change->moved > 0 &&
        ketama_pool_fingerprint(source->pool) == ketama_pool_fingerprint(comparison->before))
        cli_note("%sthe moved keys are not lost: during the handoff from %s, clients find them on "
                 "their old servers",
                 scope, cli_pool_path(source));
    cli_warn_of_stock(cli_stock_view_of(comparison->after));
}

static bool is_over(const cli_call *call, const char *option, double limit, double share,
                    const char *of, const char *scope)
{
    if (!cli_flag(call, option) || share <= limit)
        return false;
    cli_fail(CLI_NEGATIVE, "%s%s of %s, which is over --%s %s", scope, cli_percent(share), of,
             option, cli_value(call, option));
    return true;
}

static cli_exit judge(const cli_call *call, const cli_route_changes *changes, limits most)
{
    bool over = false;
    for (size_t i = 0; i < changes->count; i++) {
        const cli_comparison *comparison = &changes->routes[i].comparison;
        const ketama_change *change = &comparison->diff.change;
        char room[SCOPE_SIZE];
        const char *scope = scope_of(&changes->routes[i], room);
        remark(&changes->routes[i], scope);
        over |= is_over(call, "max-moved", most.moved, change->moved, "keys would move", scope) ||
                is_over(call, "max-moved", most.moved, comparison->copies_moved,
                        "copies would move", scope);
        over |= is_over(call, "max-needless", most.needless, change->needless,
                        "keys would move needlessly", scope);
    }
    return over ? CLI_NEGATIVE : CLI_DONE;
}

static cli_exit report(const cli_call *call, const kt_route_table *before,
                       const kt_route_table *after, limits most)
{
    cli_route_changes changes = cli_route_changes_of(before, after);
    cli_exit status = CLI_DONE;
    if (cli_flag(call, "svg"))
        status = draw(&changes);
    else if (cli_flag(call, "json"))
        cli_print_json(changes_json(&changes, before->fingerprint != after->fingerprint));
    else
        cli_print_route_changes(&changes, CLI_ALL_SERVERS);
    if (status == CLI_DONE)
        status = judge(call, &changes, most);
    cli_route_changes_clear(&changes);
    return status;
}

static cli_exit run(const cli_call *call)
{
    limits most = {0};
    if (!cli_not_both(call, "svg", "json") || !cli_share(call, "max-moved", &most.moved) ||
        !cli_share(call, "max-needless", &most.needless))
        return CLI_BAD_INPUT;
    kt_route_table before = {0};
    kt_route_table after = {0};
    cli_exit status = CLI_BAD_INPUT;
    if (cli_load_route_table(&before, call->operands[0]) &&
        cli_load_route_table(&after, call->operands[1]))
        status = report(call, &before, &after, most);
    kt_route_table_clear(&before);
    kt_route_table_clear(&after);
    return status;
}

const cli_command cli_diff_command = {
    .name = "diff",
    .operands = "OLD NEW",
    .least_operands = 2,
    .most_operands = 2,
    .summary = "show how many keys a change to the pool file moves",
    .description =
        "Compares the pool files OLD and NEW, and contacts no server. Prints what each server "
        "loses and gains, and these shares of all keys:\n"
        "moved\tKeys that change server. Each is a miss, unless you make the change with `ketama "
        "rollout`.\n"
        "needless\tKeys that move between two servers that did not change. `ketama pin` prevents "
        "these moves.\n"
        "ideal\tKeys that would move if each server's share matched its weight exactly.\n"
        "readdressed\tKeys that stay with a named server whose address changes. They do not count "
        "as moved, but they miss unless the data went to the new address.\n"
        "copies\tWith replicas, the share of copies that now belong on a server that does not have "
        "them.\n"
        "The shares are exact, unless the output says that they are sampled. A change of namespace "
        "counts every key as moved. Each route and each cell gets its own report, and the limits "
        "apply to each.\n"
        "A SHARE is a percentage such as 5%, or a fraction below 1 such as 0.05. Exits with 1 if a "
        "share is over its limit.",
    .example = "ketama diff /etc/ketama.conf new.conf\n"
               "ketama diff --max-moved 10% --max-needless 0 /etc/ketama.conf new.conf\n"
               "ketama diff --svg /etc/ketama.conf new.conf > change.svg",
    .options = {{"max-moved", "SHARE",
                 "exit with 1 if a larger share of keys moves. With replicas, it limits the share "
                 "of copies too"},
                {"max-needless", "SHARE", "exit with 1 if a larger share of keys moves needlessly"},
                {"svg", NULL,
                 "print a picture of what moves, as SVG. The limits still apply. With routes, it "
                 "shows the route that moves the most keys"},
                CLI_JSON_OPTION},
    .run = run,
};
