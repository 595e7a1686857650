#include "engine/copies.h"

static kt_replica_set replicas_in(const kt_topology *topology, const kt_pool_config *pool_config,
                                  kt_span key, char room[KT_KEY_LIMIT])
{
    if (pool_config == NULL || kt_binary_key_fault(pool_config, key) != NULL)
        return (kt_replica_set){0};
    return kt_topology_replica_set(topology, pool_config, kt_stored_key_of(pool_config, key, room));
}

static bool has_item(const kt_replica_set *set, const kt_target *target, kt_span name)
{
    bool has_server = false;
    for (size_t i = 0; i < set->replicas; i++)
        has_server |= set->targets[i]->node == target->node;
    return has_server && kt_span_equal(set->key, name);
}

/* `key` is as the application gives it. */
static bool find_for_key(kt_copies *copies, const kt_target *target, kt_span name, kt_span key)
{
    const kt_topology *topology = target->topology;
    kt_key_pools pools = kt_route_key(&topology->route_table, key);
    if (!kt_has_read_repair(pools))
        return false;
    copies->own = replicas_in(topology, pools.own, key, copies->room[0]);
    kt_replica_set other = replicas_in(topology, pools.other, key, copies->room[1]);
    copies->only_other = kt_replica_set_without(&other, &copies->own);
    return has_item(&copies->own, target, name) || has_item(&other, target, name);
}

/* A name does not tell how much of it is a namespace, so each pool's is tried. */
bool kt_find_copies(kt_copies *copies, const kt_target *target, kt_span name)
{
    const kt_route_table *routes = &target->topology->route_table;
    size_t tried = SIZE_MAX;
    for (size_t i = 0; i < routes->count && target->topology->has_read_repair; i++) {
        kt_span prefix = routes->pools[i]->settings.key_namespace;
        if (prefix.length == tried || !kt_span_has_prefix(name, prefix))
            continue;
        tried = prefix.length;
        if (find_for_key(copies, target, name, kt_span_skip(name, prefix.length)))
            return true;
    }
    return false;
}
