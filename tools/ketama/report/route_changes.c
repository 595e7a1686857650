#include "report/route_changes.h"

#include <stdlib.h>

static bool has_prefix(const cli_route_changes *changes, kt_span prefix)
{
    for (size_t i = 0; i < changes->count; i++) {
        if (kt_span_equal(changes->routes[i].prefix, prefix))
            return true;
    }
    return false;
}

static void add_prefixes(cli_route_changes *changes, const kt_route_table *routes)
{
    for (size_t i = 0; i < routes->count; i++) {
        const kt_pool_config *config = routes->pools[i];
        kt_span prefix = cli_pool_prefix(config);
        if (!config->is_other_side && cli_pool_is_reached(routes, config) &&
            !has_prefix(changes, prefix))
            changes->routes[changes->count++].prefix = prefix;
    }
}

cli_route_changes cli_route_changes_of(const kt_route_table *before, const kt_route_table *after)
{
    cli_route_changes changes = {
        .routes = cli_need(calloc(before->count + after->count, sizeof *changes.routes))};
    add_prefixes(&changes, before);
    add_prefixes(&changes, after);
    for (size_t i = 0; i < changes.count; i++) {
        cli_route_change *route = &changes.routes[i];
        route->before = kt_route_key(before, route->prefix);
        route->after = kt_route_key(after, route->prefix);
        route->comparison =
            cli_compare(route->before.own->pool, route->after.own->pool, route->prefix);
        cli_comparison_refine(&route->comparison, &route->before.own->settings,
                              &route->after.own->settings);
    }
    return changes;
}

void cli_route_changes_clear(cli_route_changes *changes)
{
    for (size_t i = 0; i < changes->count; i++)
        kt_diff_clear(&changes->routes[i].comparison.diff);
    free(changes->routes);
}

static double upheaval(const cli_route_change *route)
{
    const ketama_change *change = &route->comparison.diff.change;
    return KT_MAX(change->moved + change->readdressed, route->comparison.copies_moved);
}

const cli_route_change *cli_largest_change(const cli_route_changes *changes)
{
    const cli_route_change *largest = changes->routes;
    for (size_t i = 1; i < changes->count; i++)
        largest = upheaval(&changes->routes[i]) > upheaval(largest) ? &changes->routes[i] : largest;
    return largest;
}

const char *cli_route_change_kind(const cli_route_change *route)
{
    if (!kt_span_equal(cli_pool_prefix(route->before.own), route->prefix))
        return "added";
    if (!kt_span_equal(cli_pool_prefix(route->after.own), route->prefix))
        return "removed";
    return route->comparison.diff.change.changed ? "changed" : "none";
}

static void print_heading(const cli_route_change *route)
{
    const char *old = cli_pool_path(route->before.own);
    const char *now = cli_pool_path(route->after.own);
    const char *kind = cli_route_change_kind(route);
    fputs(cli_style_code(stdout, CLI_BOLD), stdout);
    fputs(route->prefix.length > 0 ? "Route " : "Keys without a route", stdout);
    cli_put_text(stdout, route->prefix);
    printf("%s (", cli_style_code(stdout, CLI_PLAIN));
    cli_put_text(stdout, kt_span_of(old));
    if (strcmp(old, now) != 0) {
        fputs(" -> ", stdout);
        cli_put_text(stdout, kt_span_of(now));
    }
    printf("): %s\n", strcmp(kind, "none") == 0 ? "no change" : kind);
}

void cli_print_route_changes(const cli_route_changes *changes, cli_listing listing)
{
    bool routed = changes->count > 1;
    for (size_t i = 0; i < changes->count; i++) {
        const cli_route_change *route = &changes->routes[i];
        fputs(i > 0 ? "\n" : "", stdout);
        if (routed)
            print_heading(route);
        if (!routed || route->comparison.diff.change.changed)
            cli_print_comparison(&route->comparison, listing);
    }
    if (routed)
        puts("\nEach share is of that route's keys.");
}
