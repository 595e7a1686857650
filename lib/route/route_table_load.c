/* Loading a route table: each file in turn, adding the files that it refers to. */
#include "route/route_table.h"

#include "base/diag.h"
#include "config/cell_line.h"
#include "config/server_line.h"

#include <stdlib.h>

/* Takes over `pool`. */
static kt_pool_config *add_pool_config(kt_route_table *route_table, ketama_pool *pool,
                                       const kt_pool_config *referrer)
{
    kt_pool_config **pools = kt_array_grow(route_table->pools, route_table->count, sizeof *pools);
    kt_pool_config *pool_config = calloc(1, sizeof *pool_config);
    route_table->pools = pools != NULL ? pools : route_table->pools;
    if (pools == NULL || pool_config == NULL) {
        free(pool_config);
        ketama_pool_release(pool);
        return NULL;
    }
    *pool_config = (kt_pool_config){
        .pool = pool, .index = route_table->count, .referrer = referrer, .prefix = {"", 0}};
    pool_config->in_handoff = referrer != NULL && referrer->in_handoff;
    pool_config->is_other_side = referrer != NULL && referrer->is_other_side;
    pool_config->cell_path = referrer != NULL ? referrer->cell_path : 0;
    return pools[route_table->count++] = pool_config;
}

static ketama_status read_pool_config(kt_pool_config **out, kt_route_table *route_table,
                                      const char *path, const kt_pool_config *referrer,
                                      kt_sources *sources, ketama_diag *diag)
{
    ketama_pool *pool = NULL;
    ketama_status status = kt_sources_load_pool(sources, &pool, path, diag);
    if (status != KETAMA_OK)
        return status;
    if ((*out = add_pool_config(route_table, pool, referrer)) == NULL)
        return kt_fail_memory(diag);
    (*out)->stamp = sources->files[sources->count - 1].stamp;
    return KETAMA_OK;
}

static bool is_same_file(const kt_pool_config *a, const kt_pool_config *b)
{
    return a->stamp.device == b->stamp.device && a->stamp.inode == b->stamp.inode;
}

/* A cell's file may have blanks, so a weight that is no number ends up in its name. */
static ketama_status refuse_unreadable(const kt_pool_config *from, const kt_setting *setting,
                                       const char *name, const ketama_diag *cause,
                                       ketama_diag *diag)
{
    const char *path = from->pool->config.path;
    kt_span word = kt_trailing_word(kt_span_of(name));
    if (setting->id == KT_CELL && word.length > 0 && !kt_is_like_pool_file(word))
        return kt_fail_line(diag, path, setting->line,
                            "%s; if \"%.*s\" is a weight, " KT_WEIGHT_ADVICE, cause->message,
                            KT_SPAN_ARGS(word));
    return kt_fail_line(diag, path, setting->line, "%s", cause->message);
}

/* Loads the file that `setting` of `from` names. */
static ketama_status follow(kt_pool_config **out, kt_route_table *route_table,
                            const kt_pool_config *from, const kt_setting *setting, const char *name,
                            kt_sources *sources, ketama_diag *diag)
{
    const char *from_path = from->pool->config.path;
    if (route_table->count == KT_POOL_LIMIT)
        return kt_fail_line(diag, from_path, setting->line, "over the limit of 1,024 %s in all",
                            setting->id == KT_CELL ? "routes and cells" : "routes");
    char *path = kt_path_beside(from_path, name);
    if (path == NULL)
        return kt_fail_memory(diag);
    ketama_diag cause;
    ketama_status status = read_pool_config(out, route_table, path, from, sources, &cause);
    free(path);
    if (status == KETAMA_IO_ERROR)
        return refuse_unreadable(from, setting, name, &cause, diag);
    if (status != KETAMA_OK) {
        if (diag != NULL)
            *diag = cause;
        return status;
    }
    for (const kt_pool_config *earlier = from; earlier != NULL; earlier = earlier->referrer) {
        if (is_same_file(earlier, *out))
            return kt_fail_line(diag, from_path, setting->line,
                                "a cycle: %.200s leads back to this file; remove this line, or the "
                                "one that leads back",
                                name);
    }
    return KETAMA_OK;
}

static ketama_status add_route(kt_route_table *route_table, kt_pool_config *pool_config,
                               const kt_setting *setting, kt_sources *sources, ketama_diag *diag)
{
    const char *path = pool_config->pool->config.path;
    kt_span rest = kt_span_of(setting->text);
    kt_span prefix = kt_span_next_word(&rest);
    rest = kt_span_trim(rest);
    if (rest.length == 0 || prefix.length > KT_KEY_LIMIT)
        return kt_fail_line(diag, path, setting->line, "bad route: expected PREFIX FILE");
    for (size_t i = 0; i < pool_config->route_count; i++) {
        if (kt_span_equal(pool_config->routes[i].prefix, prefix))
            return kt_fail_line(diag, path, setting->line,
                                "\"%.*s\" already has a route; remove one", KT_SPAN_ARGS(prefix));
    }

    kt_route *routes = kt_array_grow(pool_config->routes, pool_config->route_count, sizeof *routes);
    if (routes == NULL)
        return kt_fail_memory(diag);
    pool_config->routes = routes;
    kt_pool_config *routed = NULL;
    ketama_status status =
        follow(&routed, route_table, pool_config, setting, rest.start, sources, diag);
    if (status != KETAMA_OK)
        return status;
    routed->prefix = prefix;
    routes[pool_config->route_count++] = (kt_route){prefix, routed};
    return KETAMA_OK;
}

/* A name draws the same lot for a tenant in every file, so cells within a cell need other names. */
static ketama_status check_cell(const kt_pool_config *cell, ketama_diag *diag)
{
    const kt_pool_config *lister = cell->referrer;
    const char *path = lister->pool->config.path;
    for (size_t i = 0; i < lister->cell_count; i++) {
        const kt_listed_cell *earlier = lister->cells[i]->cell;
        if (is_same_file(lister->cells[i], cell) && !earlier->has_name && !cell->cell->has_name)
            return kt_fail_line(
                diag, path, cell->cell->line,
                "duplicate cell: %.200s is the same file as the cell on line %u; remove one",
                cell->cell->file, earlier->line);
    }
    for (const kt_pool_config *outer = lister; outer != NULL; outer = outer->referrer) {
        if (outer->cell != NULL && kt_find_cell(outer->referrer, cell->cell->name) != NULL)
            return kt_fail_line(diag, path, cell->cell->line,
                                "\"%.200s\" is also the name of an outer cell, which would spread "
                                "tenants unevenly; give this cell a different name=",
                                cell->cell->name);
    }
    return KETAMA_OK;
}

static ketama_status add_cell(kt_route_table *route_table, kt_pool_config *pool_config,
                              const kt_setting *setting, kt_sources *sources, ketama_diag *diag)
{
    const kt_pool_config **cells =
        kt_array_grow(pool_config->cells, pool_config->cell_count, sizeof *cells);
    if (cells == NULL)
        return kt_fail_memory(diag);
    pool_config->cells = cells;
    const kt_listed_cell *listed = &pool_config->pool->config.cells[pool_config->cell_count];
    kt_pool_config *cell = NULL;
    ketama_status status =
        follow(&cell, route_table, pool_config, setting, listed->file, sources, diag);
    if (status != KETAMA_OK)
        return status;
    cell->cell = listed;
    cell->cell_path = kt_xxh3(listed->name, strlen(listed->name), pool_config->cell_path);
    cell->prefix = pool_config->prefix;
    status = check_cell(cell, diag);
    cells[pool_config->cell_count++] = cell;
    return status;
}

static ketama_status add_handoff(kt_route_table *route_table, kt_pool_config *pool_config,
                                 kt_sources *sources, ketama_diag *diag)
{
    const kt_config *config = &pool_config->pool->config;
    const kt_setting *to = kt_config_find(config, KT_HANDOFF_TO);
    const kt_setting *from = kt_config_find(config, KT_HANDOFF_FROM);
    const kt_setting *setting = from != NULL ? from : to;
    /* The other side may well point back here, ready for the next step. */
    if (setting == NULL || pool_config->is_other_side)
        return KETAMA_OK;
    if (to != NULL && from != NULL)
        return kt_fail_line(
            diag, config->path, from->line,
            "a file cannot have both handoff-from and handoff-to (line %u); remove one", to->line);
    if (pool_config->in_handoff)
        return kt_fail_line(diag, config->path, setting->line,
                            "a file that routes to this one is already in a handoff; finish that "
                            "handoff before you start another");

    pool_config->in_handoff = true;
    pool_config->moves_keys = from != NULL;
    kt_pool_config *other = NULL;
    ketama_status status =
        follow(&other, route_table, pool_config, setting, setting->text, sources, diag);
    if (status != KETAMA_OK)
        return status;
    other->is_other_side = true;
    other->prefix = pool_config->prefix;
    pool_config->handoff = other;
    return KETAMA_OK;
}

/* The other side of a handoff stands in for the file that names it, and inherits as that one does.
 */
static kt_lineage lineage_of(const kt_pool_config *pool_config)
{
    if (pool_config->referrer != NULL && pool_config->referrer->handoff == pool_config)
        pool_config = pool_config->referrer;
    const kt_pool_config *parent = pool_config->referrer;
    if (parent == NULL)
        return (kt_lineage){0};
    bool is_cell = pool_config->cell != NULL;
    return (kt_lineage){&parent->settings, is_cell, is_cell ? kt_tenant_share(pool_config) : 0};
}

static ketama_status expand(kt_route_table *route_table, kt_pool_config *pool_config,
                            kt_sources *sources, ketama_diag *diag)
{
    const kt_config *config = &pool_config->pool->config;
    ketama_status status = add_handoff(route_table, pool_config, sources, diag);
    for (size_t i = 0; i < config->setting_count && status == KETAMA_OK; i++) {
        if (config->settings[i].id == KT_ROUTE)
            status = add_route(route_table, pool_config, &config->settings[i], sources, diag);
        else if (config->settings[i].id == KT_CELL)
            status = add_cell(route_table, pool_config, &config->settings[i], sources, diag);
    }
    if (status == KETAMA_OK)
        status = kt_settings_init(&pool_config->settings, pool_config->pool,
                                  lineage_of(pool_config), pool_config->in_handoff, diag);
    return status;
}

/* What a pool adds to the fingerprint. A lone pool whose keys only have owners keeps its own. */
static uint64_t pool_config_fingerprint(const kt_pool_config *pool_config)
{
    const kt_settings *settings = &pool_config->settings;
    kt_span hashed_prefix = kt_span_of("");
    uint64_t traits = (uint64_t)pool_config->moves_keys << 1 | pool_config->is_other_side;
    /* The settings of a file with cells count in the cells that inherit them. */
    if (!kt_has_cells(pool_config)) {
        traits |= (uint64_t)(settings->replicas - 1) << 8 | (uint64_t)settings->failover << 2;
        hashed_prefix = settings->namespace_hashed ? settings->key_namespace : hashed_prefix;
    }
    uint64_t fingerprint = ketama_pool_fingerprint(pool_config->pool);
    if (pool_config->cell_path != 0)
        fingerprint = kt_mix(fingerprint + pool_config->cell_path);
    if (traits == 0 && hashed_prefix.length == 0 && pool_config->prefix.length == 0)
        return fingerprint;
    fingerprint = kt_xxh3(hashed_prefix.start, hashed_prefix.length, fingerprint + traits);
    return kt_xxh3(pool_config->prefix.start, pool_config->prefix.length, fingerprint);
}

static ketama_status expand_all(kt_route_table *route_table, kt_sources *sources, ketama_diag *diag)
{
    for (size_t i = 0; i < route_table->count; i++) {
        kt_pool_config *pool_config = route_table->pools[i];
        ketama_status status = expand(route_table, pool_config, sources, diag);
        if (status != KETAMA_OK)
            return status;
        route_table->has_handoff |= pool_config->in_handoff;
        route_table->keeps_hints |= pool_config->settings.hint_memory > 0;
        route_table->hot_keys = KT_MAX(route_table->hot_keys, pool_config->settings.hot_keys);
        route_table->fingerprint += pool_config_fingerprint(pool_config);
    }
    return KETAMA_OK;
}

ketama_status kt_route_table_load(kt_route_table *route_table, const char *path,
                                  kt_sources *sources, ketama_diag *diag)
{
    *route_table = (kt_route_table){0};
    kt_sources forgotten = {0};
    sources = sources != NULL ? sources : &forgotten;
    kt_pool_config *main_pool_config = NULL;
    ketama_status status =
        read_pool_config(&main_pool_config, route_table, path, NULL, sources, diag);
    if (status == KETAMA_OK)
        status = expand_all(route_table, sources, diag);
    kt_sources_clear(&forgotten);
    return status;
}

ketama_status kt_route_table_of(kt_route_table *route_table, ketama_pool *main_pool,
                                ketama_diag *diag)
{
    *route_table = (kt_route_table){0};
    kt_pool_config *main_pool_config =
        add_pool_config(route_table, ketama_pool_retain(main_pool), NULL);
    if (main_pool_config == NULL)
        return kt_fail_memory(diag);
    if (main_pool->config.path != NULL)
        main_pool_config->stamp = kt_stamp_of(main_pool->config.path);
    kt_sources forgotten = {0};
    ketama_status status = expand_all(route_table, &forgotten, diag);
    kt_sources_clear(&forgotten);
    return status;
}

void kt_route_table_clear(kt_route_table *route_table)
{
    for (size_t i = 0; i < route_table->count; i++) {
        ketama_pool_release(route_table->pools[i]->pool);
        free(route_table->pools[i]->routes);
        free(route_table->pools[i]->cells);
        free(route_table->pools[i]);
    }
    free(route_table->pools);
    *route_table = (kt_route_table){0};
}
