#include "live/classify.h"

kt_stored_key cli_key_in(const kt_pool_config *config, kt_span name)
{
    const kt_settings *settings = &config->settings;
    return (kt_stored_key){name, settings->namespace_hashed
                                     ? name
                                     : kt_span_skip(name, settings->key_namespace.length)};
}

static cli_placement placement_of(cli_view view, const cli_membership *membership, kt_span name)
{
    kt_span prefix = membership->config->settings.key_namespace;
    if (name.length == prefix.length || !kt_span_has_prefix(name, prefix))
        return (cli_placement){.role = CLI_FOREIGN};
    cli_placement placement = {
        .role = CLI_STRAY, .membership = membership, .key = kt_span_skip(name, prefix.length)};
    if (cli_view_pool(view, placement.key) != membership->config)
        return placement;
    placement.replica_set = kt_topology_replica_set(view.topology, membership->config,
                                                    cli_key_in(membership->config, name));
    for (size_t i = 0; i < placement.replica_set.count; i++) {
        if (placement.replica_set.targets[i] == membership->target)
            placement.role = i < placement.replica_set.replicas ? CLI_REPLICA : CLI_FALLBACK;
    }
    return placement;
}

/* Of the pools of one view that share a server, one that places the key there speaks for it. */
static bool is_better(const cli_placement *placement, const cli_placement *best)
{
    return placement->role != best->role ? placement->role > best->role
                                         : placement->key.length < best->key.length;
}

static bool is_skipped(const cli_inventory *inventory, kt_span name)
{
    const char *skipped = inventory->options.skipped;
    kt_span rest = kt_span_of(skipped != NULL ? skipped : "");
    for (kt_span prefix; (prefix = kt_span_next_word(&rest)).length > 0;) {
        if (kt_span_has_prefix(name, prefix))
            return true;
    }
    return false;
}

static bool replaces_dead_owners(const cli_inventory *inventory, const cli_placement *placement)
{
    bool replaces = placement->role == CLI_FALLBACK;
    for (size_t i = 0; replaces && i < placement->replica_set.replicas; i++)
        replaces = cli_is_listed(placement->replica_set.targets[i]->server->address,
                                 inventory->options.given_up);
    return replaces;
}

/* Where failover has taken over from servers that are given up, its copy is the live one. On the
 * server that another view makes the owner, that copy is no leftover and need not move. */
static void promote_fallbacks(const cli_inventory *inventory,
                              cli_placement placements[CLI_VIEW_LIMIT])
{
    bool is_owner = false;
    for (size_t view = 0; view < CLI_VIEW_LIMIT; view++)
        is_owner |= placements[view].role == CLI_REPLICA;
    for (size_t view = 0; is_owner && view < CLI_VIEW_LIMIT; view++) {
        if (replaces_dead_owners(inventory, &placements[view]))
            placements[view].role = CLI_REPLICA;
    }
}

void cli_inventory_classify(const cli_inventory *inventory, const cli_server *server, kt_span name,
                            cli_placement placements[CLI_VIEW_LIMIT])
{
    for (size_t view = 0; view < CLI_VIEW_LIMIT; view++)
        placements[view] = (cli_placement){.role = CLI_FOREIGN};
    if (cli_is_clients_own(name) || is_skipped(inventory, name))
        return;

    size_t shortest[CLI_VIEW_LIMIT] = {SIZE_MAX, SIZE_MAX, SIZE_MAX};
    size_t shortest_of_all = SIZE_MAX;
    for (const cli_membership *membership = server->memberships;
         membership < server->memberships + server->membership_count; membership++) {
        cli_placement placement =
            placement_of(inventory->views[membership->view], membership, name);
        if (placement.role == CLI_FOREIGN)
            continue;
        shortest[membership->view] = KT_MIN(shortest[membership->view], placement.key.length);
        shortest_of_all = KT_MIN(shortest_of_all, placement.key.length);
        if (is_better(&placement, &placements[membership->view]))
            placements[membership->view] = placement;
    }
    for (size_t view = 0; view < CLI_VIEW_LIMIT; view++) {
        if (shortest[view] > shortest_of_all)
            placements[view].role = CLI_FOREIGN;
    }
    promote_fallbacks(inventory, placements);
}

size_t cli_namespace_length(const cli_placement placements[CLI_VIEW_LIMIT], kt_span name)
{
    for (size_t view = 0; view < CLI_VIEW_LIMIT; view++) {
        if (placements[view].role != CLI_FOREIGN)
            return name.length - placements[view].key.length;
    }
    return 0;
}
