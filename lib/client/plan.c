#include "client/plan.h"

#include "base/diag.h"

static const kt_realm *longest_route(const kt_realm *realm, kt_span key)
{
    const kt_route *best = NULL;
    for (size_t i = 0; i < realm->route_count; i++) {
        const kt_route *route = &realm->routes[i];
        if ((best == NULL || route->prefix.length > best->prefix.length) &&
            kt_span_has_prefix(key, route->prefix))
            best = route;
    }
    return best != NULL ? best->realm : NULL;
}

static const kt_realm *follow_routes(const kt_realm *realm, kt_span key)
{
    for (const kt_realm *next = NULL; (next = longest_route(realm, key)) != NULL;)
        realm = next;
    return realm;
}

kt_itinerary kt_plan_resolve(const kt_plan *plan, kt_span key)
{
    kt_itinerary itinerary = {.own = follow_routes(plan->realms[0], key)};
    for (const kt_realm *realm = itinerary.own; itinerary.other == NULL && realm->in_handoff;
         realm = realm->referrer) {
        if (realm->handoff != NULL) {
            itinerary.other = follow_routes(realm->handoff, key);
            itinerary.moves_home = realm->moves_home;
        }
    }
    return itinerary;
}

const char *kt_realm_key_fault(const kt_realm *realm, kt_span key)
{
    const char *fault = kt_key_fault(key);
    if (fault == NULL && realm->settings.key_prefix.length + key.length > KT_KEY_LIMIT)
        return "the key is over 250 bytes with its namespace";
    return fault;
}

kt_stored_key kt_realm_key(const kt_realm *realm, kt_span key, char *room)
{
    kt_span prefix = realm->settings.key_prefix;
    if (prefix.length == 0)
        return (kt_stored_key){key, key};
    memcpy(mempcpy(room, prefix.start, prefix.length), key.start, key.length);
    kt_span name = {room, prefix.length + key.length};
    return (kt_stored_key){name, realm->settings.prefix_hashed ? name : key};
}

/* Each route's prefix is itself a key, which stands for the keys that it routes. */
static ketama_status compare_routes(const kt_plan *routes_of, const kt_plan *before,
                                    const kt_plan *after, ketama_change *largest, ketama_diag *diag)
{
    for (size_t i = 1; i < routes_of->count; i++) {
        const kt_realm *realm = routes_of->realms[i];
        if (realm->is_other_side)
            continue;
        const ketama_pool *old = kt_plan_resolve(before, realm->prefix).own->pool;
        const ketama_pool *new = kt_plan_resolve(after, realm->prefix).own->pool;
        if (ketama_pool_fingerprint(old) == ketama_pool_fingerprint(new))
            continue;
        ketama_change change;
        ketama_status status = ketama_pool_diff(old, new, &change, diag);
        if (status != KETAMA_OK)
            return status;
        if (change.moved + change.readdressed > largest->moved + largest->readdressed)
            *largest = change;
    }
    return KETAMA_OK;
}

ketama_status kt_plan_compare(const kt_plan *before, const kt_plan *after, ketama_change *change,
                              ketama_diag *diag)
{
    ketama_status status =
        ketama_pool_diff(before->realms[0]->pool, after->realms[0]->pool, change, diag);
    if (status == KETAMA_OK)
        status = compare_routes(before, before, after, change, diag);
    if (status == KETAMA_OK)
        status = compare_routes(after, before, after, change, diag);
    change->changed = before->fingerprint != after->fingerprint;
    return status;
}
