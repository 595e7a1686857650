#include "route/route_table.h"

#define TOO_LONG_WITH_NAMESPACE "the key is over 250 bytes with its namespace"

static inline const kt_pool_config *longest_route(const kt_pool_config *pool_config, kt_span key)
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

static inline const kt_pool_config *cell_of_key(const kt_pool_config *lister, kt_span key)
{
    return lister->cells[ketama_pool_locate(lister->pool, key.start, key.length)];
}

const kt_pool_config *kt_cell_of_prefix(const kt_pool_config *lister, kt_span prefix)
{
    bool has_tag = kt_layout_tagged_part(&lister->pool->layout, prefix).length < prefix.length;
    return has_tag ? cell_of_key(lister, prefix) : NULL;
}

static inline const kt_pool_config *follow(const kt_pool_config *pool_config, kt_span key,
                                           bool is_whole_key)
{
    for (;;) {
        const kt_pool_config *next = longest_route(pool_config, key);
        if (next == NULL && kt_has_cells(pool_config))
            next =
                is_whole_key ? cell_of_key(pool_config, key) : kt_cell_of_prefix(pool_config, key);
        if (next == NULL)
            return pool_config;
        pool_config = next;
    }
}

static inline kt_key_pools pools_of(const kt_pool_config *start, kt_span key, bool is_whole_key)
{
    kt_key_pools key_pools = {.own = follow(start, key, is_whole_key)};
    for (const kt_pool_config *pool_config = key_pools.own;
         key_pools.other == NULL && pool_config->in_handoff; pool_config = pool_config->referrer) {
        if (pool_config->handoff != NULL) {
            key_pools.other = follow(pool_config->handoff, key, is_whole_key);
            key_pools.moves_keys = pool_config->moves_keys;
        }
    }
    return key_pools;
}

kt_key_pools kt_route_key(const kt_route_table *route_table, kt_span key)
{
    return pools_of(route_table->pools[0], key, true);
}

kt_key_pools kt_route_prefix(const kt_pool_config *pool_config, kt_span prefix)
{
    return pools_of(pool_config, prefix, false);
}

const kt_pool_config *kt_longest_route(const kt_pool_config *pool_config, kt_span key)
{
    return longest_route(pool_config, key);
}

kt_span kt_pool_prefix(const kt_pool_config *pool_config)
{
    kt_span longest = pool_config->prefix;
    for (; pool_config != NULL; pool_config = pool_config->referrer)
        longest = pool_config->prefix.length > longest.length ? pool_config->prefix : longest;
    return longest;
}

const kt_pool_config *kt_find_cell(const kt_pool_config *pool_config, const char *name)
{
    for (size_t i = 0; i < pool_config->cell_count; i++) {
        if (strcmp(pool_config->cells[i]->cell->name, name) == 0)
            return pool_config->cells[i];
    }
    return NULL;
}

kt_found_setting kt_find_sasl(const kt_route_table *routes)
{
    kt_found_setting sasl = {0};
    for (size_t i = 0; i < routes->count && sasl.setting == NULL; i++)
        sasl = kt_settings_find(&routes->pools[i]->settings, KT_SASL_FILE);
    return sasl;
}

const char *kt_stored_key_fault(const kt_pool_config *pool_config, kt_span key)
{
    const char *fault = kt_key_fault(key);
    if (fault == NULL && pool_config->settings.key_namespace.length + key.length > KT_KEY_LIMIT)
        return TOO_LONG_WITH_NAMESPACE;
    return fault;
}

const char *kt_binary_key_fault(const kt_pool_config *pool_config, kt_span key)
{
    const kt_settings *settings = &pool_config->settings;
    size_t length = settings->key_namespace.length + key.length;
    if (key.length == 0 || key.length > KT_KEY_LIMIT || kt_key_fault(key) == NULL)
        return kt_stored_key_fault(pool_config, key);
    if (kt_settings_find(settings, KT_SASL_FILE).setting != NULL) /* the binary protocol */
        return length > KT_KEY_LIMIT ? TOO_LONG_WITH_NAMESPACE : NULL;
    return length > KT_BINARY_KEY_LIMIT ? "the key is over 186 bytes with its namespace, the limit "
                                          "for a key with a space or a control byte"
                                        : NULL;
}

kt_stored_key kt_stored_key_of(const kt_pool_config *pool_config, kt_span key, char *room)
{
    kt_span prefix = pool_config->settings.key_namespace;
    if (prefix.length == 0)
        return (kt_stored_key){key, key};
    memcpy(mempcpy(room, prefix.start, prefix.length), key.start, key.length);
    kt_span name = {room, prefix.length + key.length};
    return (kt_stored_key){name, pool_config->settings.namespace_hashed ? name : key};
}
