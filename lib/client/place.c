#include "client/place.h"

#include <strings.h>

kt_place kt_place_of(const kt_fleet *fleet, const kt_realm *realm, kt_stored_key key)
{
    uint32_t servers[KT_PLACE_LIMIT];
    size_t replicas = (size_t)realm->settings.replicas;
    size_t count = ketama_pool_preference(realm->pool, key.hashed.start, key.hashed.length, servers,
                                          replicas + realm->settings.failover);
    kt_place place = {.key = key.name, .homes = KT_MIN(replicas, count), .count = count};
    for (size_t i = 0; i < count; i++)
        place.targets[i] = kt_fleet_target(fleet, realm, servers[i]);
    return place;
}

/* By address, since a tool may hold two fleets with nodes of their own. */
static bool same_server(const kt_target *a, const kt_target *b)
{
    const char *first = a->server->address;
    const char *second = b->server->address;
    return a->node == b->node ||
           (first[0] == '/' ? strcmp(first, second) : strcasecmp(first, second)) == 0;
}

/* The place's number of homes, if `target` is none of them. */
static size_t home_index(const kt_place *place, const kt_target *target)
{
    size_t index = 0;
    while (index < place->homes && !same_server(place->targets[index], target))
        index++;
    return index;
}

kt_place kt_place_without(const kt_place *place, const kt_place *other)
{
    if (!kt_span_equal(place->key, other->key))
        return *place;
    kt_place rest = {.key = place->key};
    for (size_t i = 0; i < place->count; i++) {
        if (home_index(other, place->targets[i]) < other->homes)
            continue;
        rest.targets[rest.count++] = place->targets[i];
        rest.homes += i < place->homes;
    }
    return rest;
}

void kt_place_pause_failover(kt_place *own, const kt_place *other)
{
    bool same = kt_span_equal(own->key, other->key) && own->homes == other->homes &&
                own->count == other->count;
    for (size_t i = 0; i < own->count && same; i++)
        same = same_server(own->targets[i], other->targets[i]);
    own->spare_is_idle = !same;
    /* Clearing such a spare could delete the one live copy. */
    if (own->count > own->homes && kt_span_equal(own->key, other->key) &&
        home_index(other, own->targets[own->homes]) < other->homes)
        own->count = own->homes;
}

const kt_target *kt_place_successor(const kt_place *from, const kt_place *to,
                                    const kt_target *source)
{
    kt_place left = kt_place_without(from, to);
    kt_place gained = kt_place_without(to, from);
    size_t index = home_index(&left, source);
    return index < left.homes && index < gained.homes ? gained.targets[index] : NULL;
}

void kt_place_read_order(const kt_place *place, const char *zone, uint8_t order[KT_PLACE_LIMIT])
{
    size_t count = 0;
    for (int near = 1; near >= 0; near--) {
        for (size_t i = 0; i < kt_place_serving(place); i++) {
            bool in_zone = zone != NULL && i < place->homes &&
                           strcmp(place->targets[i]->server->zone, zone) == 0;
            if (in_zone == near)
                order[count++] = (uint8_t)i;
        }
    }
}
