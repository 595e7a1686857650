#include "poolfile/routes.h"

#include "route/target.h"

#include <stdlib.h>

/* A cell gets the keys that take no route, unless they are of another cell's tenant. */
static bool lets_through(const kt_pool_config *referrer, const kt_pool_config *config, kt_span key)
{
    if (config->cell == NULL)
        return referrer->handoff == config || kt_longest_route(referrer, key) == config;
    const kt_pool_config *only = kt_cell_of_prefix(referrer, key);
    return kt_longest_route(referrer, key) == NULL && (only == NULL || only == config);
}

bool cli_pool_is_reached(const kt_route_table *routes, const kt_pool_config *config)
{
    kt_span key = kt_pool_prefix(config);
    for (; config->referrer != NULL; config = config->referrer) {
        if (!lets_through(config->referrer, config, key))
            return false;
    }
    return key.length == 0 || kt_stored_key_fault(kt_route_key(routes, key).own, key) == NULL;
}

const char *cli_pool_role(const kt_pool_config *config)
{
    if (config->referrer == NULL)
        return "main";
    if (config->referrer->handoff != config)
        return config->cell != NULL ? "cell" : "route";
    return config->referrer->moves_keys ? "handoff-from" : "handoff-to";
}

bool cli_is_same_file(const kt_pool_config *a, const kt_pool_config *b)
{
    return a->stamp.device == b->stamp.device && a->stamp.inode == b->stamp.inode;
}

bool cli_is_first_of_its_file(const kt_route_table *routes, const kt_pool_config *config)
{
    size_t first = 0;
    while (!cli_is_same_file(routes->pools[first], config))
        first++;
    return first == config->index;
}

const kt_pool_config *cli_cell_around(const kt_pool_config *config)
{
    while (config != NULL && config->cell == NULL)
        config = config->referrer;
    return config;
}

json_t *cli_cell_json(const kt_pool_config *cell)
{
    if (cell == NULL)
        return NULL;
    return cli_need(json_pack("{so so sf sf}", "name", cli_json_text(kt_span_of(cell->cell->name)),
                              "file", cli_json_text(kt_span_of(cli_pool_path(cell))), "weight",
                              cell->cell->weight, "share", kt_tenant_share(cell)));
}

bool cli_has_own_servers(const ketama_pool *pool)
{
    const kt_config *config = &pool->config;
    if (config->cell_count == 0)
        return true;
    char *path = cli_need(kt_path_beside(config->path, config->cells->file));
    cli_fail(CLI_BAD_INPUT,
             "%s:%u: this command needs a list of servers, but this file lists cells; run it on a "
             "cell's file, such as %s",
             config->path, config->cells->line, path);
    free(path);
    return false;
}

json_t *cli_pool_json(const kt_pool_config *config)
{
    const kt_settings *settings = &config->settings;
    json_t *pool = cli_need(json_pack(
        "{so ss so so sb si si sb}", "file", cli_json_text(kt_span_of(cli_pool_path(config))),
        "role", cli_pool_role(config), "prefix", cli_json_text(config->prefix), "namespace",
        cli_json_text(settings->key_namespace), "namespace_hashed", settings->namespace_hashed,
        "replicas", (int)settings->replicas, "write_quorum", (int)settings->write_quorum,
        "failover", settings->failover));
    if (config->cell != NULL)
        json_object_set_new(pool, "cell", cli_cell_json(config));
    return pool;
}

json_t *cli_server_json(const ketama_pool *pool, uint32_t server)
{
    return cli_need(json_pack("{so so so}", "address",
                              cli_json_text(kt_span_of(ketama_pool_address(pool, server))), "name",
                              cli_json_text(kt_span_of(ketama_pool_name(pool, server))), "zone",
                              cli_json_text(kt_span_of(ketama_pool_zone(pool, server)))));
}

uint32_t cli_server_at(const ketama_pool *pool, const char *address)
{
    for (uint32_t i = 0; i < ketama_pool_count(pool); i++) {
        if (kt_same_address(ketama_pool_address(pool, i), address))
            return i;
    }
    return KT_NO_SERVER;
}

bool cli_has_zones(const ketama_pool *pool)
{
    for (uint32_t i = 0; i < ketama_pool_count(pool); i++) {
        if (ketama_pool_zone(pool, i)[0] != '\0')
            return true;
    }
    return false;
}

kt_stored_key cli_stored_key(const kt_pool_config *config, kt_span key, kt_buffer *room)
{
    size_t length = config->settings.key_namespace.length + key.length;
    return kt_stored_key_of(config, key, cli_need(kt_buffer_reserve(room, length)));
}

bool cli_own_settings(kt_settings *settings, const ketama_pool *pool)
{
    ketama_diag diag;
    if (kt_settings_init(settings, pool, (kt_lineage){0}, false, &diag) == KETAMA_OK)
        return true;
    cli_fail(CLI_BAD_INPUT, "%s", diag.message);
    return false;
}
