#include "report/route_changes.h"

#include "report/cell_report.h"

#include <stdlib.h>

static cli_comparison compare(const kt_route_pair *pair)
{
    const kt_pool_config *old = pair->before.own;
    const kt_pool_config *now = pair->after.own;
    if (!kt_pair_has_cells(pair)) {
        cli_comparison comparison = cli_compare(old->pool, now->pool, pair->prefix);
        cli_comparison_refine(&comparison, &old->settings, &now->settings);
        return comparison;
    }
    cli_comparison sums = {.before = old->pool,
                           .after = now->pool,
                           .replicas_before = (unsigned)old->settings.replicas,
                           .replicas_after = (unsigned)now->settings.replicas};
    if (kt_compare_cells(pair, &sums.diff.change, NULL) != KETAMA_OK)
        cli_need(NULL);
    sums.copies_moved = sums.diff.change.moved;
    return sums;
}

/* No key can take a route whose prefix memcached would refuse. */
static bool add_pair(void *context, const kt_route_pair *pair)
{
    cli_route_changes *changes = context;
    bool has_keys = pair->prefix.length == 0 ||
                    kt_stored_key_fault(pair->before.own, pair->prefix) == NULL ||
                    kt_stored_key_fault(pair->after.own, pair->prefix) == NULL;
    if (has_keys && kt_pair_is_distinct(pair)) {
        changes->routes =
            cli_need(kt_array_grow(changes->routes, changes->count, sizeof *changes->routes));
        changes->routes[changes->count++] = (cli_route_change){*pair, compare(pair)};
    }
    return true;
}

cli_route_changes cli_route_changes_of(const kt_route_table *before, const kt_route_table *after)
{
    cli_route_changes changes = {0};
    kt_visit_table_pairs(before, after, add_pair, &changes);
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

const char *cli_route_change_cell(const cli_route_change *route)
{
    const kt_pool_config *now = route->pair.after.own;
    const kt_pool_config *cell = cli_cell_around(now);
    return cell != NULL && route->pair.before.own->cell_path == now->cell_path ? cell->cell->name
                                                                               : NULL;
}

const char *cli_route_change_kind(const cli_route_change *route)
{
    if (!kt_span_equal(kt_pool_prefix(route->pair.before.own), route->pair.prefix))
        return "added";
    if (!kt_span_equal(kt_pool_prefix(route->pair.after.own), route->pair.prefix))
        return "removed";
    return route->comparison.diff.change.changed ? "changed" : "none";
}

static void print_title(const cli_route_change *route)
{
    kt_span prefix = route->pair.prefix;
    const char *cell = cli_route_change_cell(route);
    if (prefix.length > 0) {
        fputs("Route ", stdout);
        cli_put_text(stdout, prefix);
    } else if (cell == NULL) {
        fputs(kt_pair_has_cells(&route->pair) ? "Cells" : "Keys without a route", stdout);
    }
    if (cell != NULL) {
        fputs(prefix.length > 0 ? " in cell " : "Cell ", stdout);
        cli_put_text(stdout, kt_span_of(cell));
    }
}

static void print_heading(const cli_route_change *route)
{
    const char *old = cli_pool_path(route->pair.before.own);
    const char *now = cli_pool_path(route->pair.after.own);
    const char *kind = cli_route_change_kind(route);
    fputs(cli_style_code(stdout, CLI_BOLD), stdout);
    print_title(route);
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
    bool has_cells = false;
    for (size_t i = 0; i < changes->count; i++) {
        const cli_route_change *route = &changes->routes[i];
        const ketama_change *change = &route->comparison.diff.change;
        has_cells |= kt_pair_has_cells(&route->pair);
        fputs(i > 0 ? "\n" : "", stdout);
        if (routed)
            print_heading(route);
        if (routed && !change->changed)
            continue;
        if (kt_pair_has_cells(&route->pair))
            cli_print_cell_changes(&route->pair, change);
        else
            cli_print_comparison(&route->comparison, listing);
    }
    if (routed)
        printf("\nEach share counts only %s.\n",
               has_cells ? "the keys under its heading" : "that route's keys");
}
