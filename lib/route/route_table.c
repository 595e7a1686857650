#include "route/route_table.h"

#include "base/diag.h"
#include "pool/diff.h"

#define TOO_LONG_WITH_NAMESPACE "the key is over 250 bytes with its namespace"

static const kt_pool_config *longest_route(const kt_pool_config *pool_config, kt_span key)
{
    const kt_route *best = NULL;
    for (size_t i = 0; i < pool_config->route_count; i++) {
        const kt_route *route = &pool_config->routes[i];
        if ((best == NULL || route->prefix.length > best->prefix.length) &&
            kt_span_has_prefix(key, route->prefix))
            best = route;
    }
    return best != NULL ? best->pool_config : NULL;
}

static const kt_pool_config *follow_routes(const kt_pool_config *pool_config, kt_span key)
{
    for (const kt_pool_config *next = NULL; (next = longest_route(pool_config, key)) != NULL;)
        pool_config = next;
    return pool_config;
}

kt_key_pools kt_route_key(const kt_route_table *route_table, kt_span key)
{
    kt_key_pools key_pools = {.own = follow_routes(route_table->pools[0], key)};
    for (const kt_pool_config *pool_config = key_pools.own;
         key_pools.other == NULL && pool_config->in_handoff; pool_config = pool_config->referrer) {
        if (pool_config->handoff != NULL) {
            key_pools.other = follow_routes(pool_config->handoff, key);
            key_pools.moves_keys = pool_config->moves_keys;
        }
    }
    return key_pools;
}

const char *kt_stored_key_fault(const kt_pool_config *pool_config, kt_span key)
{
    const char *fault = kt_key_fault(key);
    if (fault == NULL && pool_config->settings.key_prefix.length + key.length > KT_KEY_LIMIT)
        return TOO_LONG_WITH_NAMESPACE;
    return fault;
}

const char *kt_binary_key_fault(const kt_pool_config *pool_config, kt_span key)
{
    const kt_settings *settings = &pool_config->settings;
    size_t length = settings->key_prefix.length + key.length;
    if (key.length == 0 || key.length > KT_KEY_LIMIT || kt_key_fault(key) == NULL)
        return kt_stored_key_fault(pool_config, key);
    if (kt_settings_find(settings, KT_SASL_FILE).setting != NULL) /* the binary protocol */
        return length > KT_KEY_LIMIT ? TOO_LONG_WITH_NAMESPACE : NULL;
    return length > KT_BINARY_KEY_LIMIT
               ? "a key with a space or a control byte is over 186 bytes, the namespace included"
               : NULL;
}

kt_stored_key kt_stored_key_of(const kt_pool_config *pool_config, kt_span key, char *room)
{
    kt_span prefix = pool_config->settings.key_prefix;
    if (prefix.length == 0)
        return (kt_stored_key){key, key};
    memcpy(mempcpy(room, prefix.start, prefix.length), key.start, key.length);
    kt_span name = {room, prefix.length + key.length};
    return (kt_stored_key){name, pool_config->settings.prefix_hashed ? name : key};
}

_Static_assert((int)KT_KEY_LIMIT <= KT_SAMPLE_START_LIMIT, "a sampled key holds a route's prefix");

/* Each route's prefix is itself a key, which stands for the keys that it routes. */
static ketama_status compare_routes(const kt_route_table *routes_of, const kt_route_table *before,
                                    const kt_route_table *after, ketama_change *largest,
                                    ketama_diag *diag)
{
    for (size_t i = 1; i < routes_of->count; i++) {
        const kt_pool_config *pool_config = routes_of->pools[i];
        if (pool_config->is_other_side)
            continue;
        const ketama_pool *old = kt_route_key(before, pool_config->prefix).own->pool;
        const ketama_pool *new = kt_route_key(after, pool_config->prefix).own->pool;
        if (ketama_pool_fingerprint(old) == ketama_pool_fingerprint(new))
            continue;
        ketama_change change;
        ketama_status status = kt_pool_diff_within(old, new, pool_config->prefix, &change, diag);
        if (status != KETAMA_OK)
            return status;
        if (change.moved + change.readdressed > largest->moved + largest->readdressed)
            *largest = change;
    }
    return KETAMA_OK;
}

ketama_status kt_route_table_compare(const kt_route_table *before, const kt_route_table *after,
                                     ketama_change *change, ketama_diag *diag)
{
    ketama_status status =
        ketama_pool_diff(before->pools[0]->pool, after->pools[0]->pool, change, diag);
    if (status == KETAMA_OK)
        status = compare_routes(before, before, after, change, diag);
    if (status == KETAMA_OK)
        status = compare_routes(after, before, after, change, diag);
    change->changed = before->fingerprint != after->fingerprint;
    return status;
}
