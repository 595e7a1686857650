/* How the routes of a route table divide the keys, and how each key is stored. */
#ifndef CLI_POOLFILE_ROUTES_H
#define CLI_POOLFILE_ROUTES_H

#include "cli/output.h"
#include "route/route_table.h"

static inline const char *cli_pool_path(const kt_pool_config *config)
{
    return config->pool->config.path;
}

/* False if the routes on the way there let no key through. */
bool cli_pool_is_reached(const kt_route_table *routes, const kt_pool_config *config);

/* "main", "route", "cell", "handoff-to" or "handoff-from". */
const char *cli_pool_role(const kt_pool_config *config);

/* Several routes may lead to one file. */
bool cli_is_same_file(const kt_pool_config *a, const kt_pool_config *b);
bool cli_is_first_of_its_file(const kt_route_table *routes, const kt_pool_config *config);

/* The last cell on the way to the pool, which may be the pool itself, or NULL. */
const kt_pool_config *cli_cell_around(const kt_pool_config *config);

/* A cell's name, file, weight and share of tenants, as an object. NULL for NULL. */
json_t *cli_cell_json(const kt_pool_config *cell);

/* For a command that needs a list of servers: reports a file with cells, and returns false. */
bool cli_has_own_servers(const ketama_pool *pool);

/* What the pool chooses among: its servers, or else its cells. */
static inline const char *cli_member_name(const ketama_pool *pool, uint32_t member)
{
    return pool->config.cell_count > 0 ? pool->config.cells[member].name
                                       : ketama_pool_address(pool, member);
}

/* The pool's file, role, prefix and the client's routing directives, as an object. */
json_t *cli_pool_json(const kt_pool_config *config);

/* A server's address, name and zone, as an object. */
json_t *cli_server_json(const ketama_pool *pool, uint32_t server);

/* The first server with that address, or KT_NO_SERVER. */
uint32_t cli_server_at(const ketama_pool *pool, const char *address);

bool cli_has_zones(const ketama_pool *pool);

/* As kt_stored_key_of(), for a key of any length. The result lasts until `room` is next used. */
kt_stored_key cli_stored_key(const kt_pool_config *config, kt_span key, kt_buffer *room);

/* The client's directives of one file, whatever it refers to. Reports any that is invalid. */
bool cli_own_settings(kt_settings *settings, const ketama_pool *pool);

/* The part of the namespace that is hashed with each key: all of it, or none. A cell is chosen
 * without it. */
static inline kt_span cli_hashed_namespace(const kt_settings *settings)
{
    return settings->namespace_hashed && settings->config->cell_count == 0 ? settings->key_namespace
                                                                           : kt_span_of("");
}

#endif
