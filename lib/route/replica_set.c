#include "route/replica_set.h"

kt_replica_set kt_replica_set_of(const kt_pool_config *pool_config, const kt_target *targets,
                                 kt_stored_key key)
{
    uint32_t servers[KT_REPLICA_SET_LIMIT];
    size_t replicas = (size_t)pool_config->settings.replicas;
    size_t count = ketama_pool_preference(pool_config->pool, key.hashed.start, key.hashed.length,
                                          servers, replicas + pool_config->settings.failover);
    kt_replica_set set = {.key = key.name, .replicas = KT_MIN(replicas, count), .count = count};
    for (size_t i = 0; i < count; i++)
        set.targets[i] = &targets[targets[servers[i]].server->first];
    return set;
}

/* By address, since a tool may hold two topologies with nodes of their own. */
static bool same_server(const kt_target *a, const kt_target *b)
{
    return a == b || kt_same_address(a->server->address, b->server->address);
}

/* The set's number of replicas, if `target` is none of them. */
static size_t replica_index(const kt_replica_set *set, const kt_target *target)
{
    size_t index = 0;
    while (index < set->replicas && !same_server(set->targets[index], target))
        index++;
    return index;
}

kt_replica_set kt_replica_set_without(const kt_replica_set *set, const kt_replica_set *other)
{
    if (!kt_span_equal(set->key, other->key))
        return *set;
    kt_replica_set rest = {.key = set->key};
    for (size_t i = 0; i < set->count; i++) {
        if (replica_index(other, set->targets[i]) < other->replicas)
            continue;
        rest.targets[rest.count++] = set->targets[i];
        rest.replicas += i < set->replicas;
    }
    return rest;
}

void kt_replica_set_pause_failover(kt_replica_set *own, const kt_replica_set *other)
{
    bool same = kt_span_equal(own->key, other->key) && own->replicas == other->replicas &&
                own->count == other->count;
    for (size_t i = 0; i < own->count && same; i++)
        same = same_server(own->targets[i], other->targets[i]);
    own->fallback_is_idle = !same;
    /* Clearing such a fallback could delete the one live copy. */
    if (own->count > own->replicas && kt_span_equal(own->key, other->key) &&
        replica_index(other, own->targets[own->replicas]) < other->replicas)
        own->count = own->replicas;
}

const kt_target *kt_replica_set_successor(const kt_replica_set *from, const kt_replica_set *to,
                                          const kt_target *source)
{
    kt_replica_set left = kt_replica_set_without(from, to);
    kt_replica_set gained = kt_replica_set_without(to, from);
    size_t index = replica_index(&left, source);
    return index < left.replicas && index < gained.replicas ? gained.targets[index] : NULL;
}

void kt_replica_set_read_order(const kt_replica_set *set, const char *zone,
                               uint8_t order[KT_REPLICA_SET_LIMIT])
{
    size_t count = 0;
    for (int near = 1; near >= 0; near--) {
        for (size_t i = 0; i < kt_replica_set_serving(set); i++) {
            bool in_zone = zone != NULL && i < set->replicas &&
                           strcmp(set->targets[i]->server->zone, zone) == 0;
            if (in_zone == near)
                order[count++] = (uint8_t)i;
        }
    }
}
