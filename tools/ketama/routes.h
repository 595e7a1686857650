/* What the commands ask of a plan: how its routes divide the keys, and how each is stored. */
#ifndef CLI_ROUTES_H
#define CLI_ROUTES_H

#include "output.h"
#include "route/route_table.h"

static inline const char *cli_pool_config_path(const kt_pool_config *pool_config)
{
    return pool_config->pool->config.path;
}

/* What every key that comes to the realm starts with. As a key, it stands for them all. */
kt_span cli_pool_config_prefix(const kt_pool_config *pool_config);

/* False if the routes on the way there let no key through. */
bool cli_pool_config_is_reached(const kt_route_table *route_table,
                                const kt_pool_config *pool_config);

/* "main", "route", "handoff-to" or "handoff-from". */
const char *cli_pool_config_role(const kt_pool_config *pool_config);

/* Several routes may lead to one file. */
bool cli_is_same_file(const kt_pool_config *a, const kt_pool_config *b);
bool cli_is_first_of_its_file(const kt_route_table *route_table, const kt_pool_config *pool_config);

/* The realm's file, role, prefix and the client's routing directives, as an object. */
json_t *cli_pool_config_json(const kt_pool_config *pool_config);

/* A server's address, name and zone, as an object. */
json_t *cli_server_json(const ketama_pool *pool, uint32_t server);

bool cli_has_zones(const ketama_pool *pool);

/* As kt_stored_key_of(), for a key of any length. The result lasts until `room` is next used. */
kt_stored_key cli_stored_key(const kt_pool_config *pool_config, kt_span key, kt_buffer *room);

/* The client's directives of one file, whatever it refers to. Reports any that is invalid. */
bool cli_own_settings(kt_settings *settings, const ketama_pool *pool);

/* The part of the namespace that is hashed with each key: all of it, or none. */
static inline kt_span cli_hashed_namespace(const kt_settings *settings)
{
    return settings->prefix_hashed ? settings->key_prefix : kt_span_of("");
}

#endif
