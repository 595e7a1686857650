#include "read/location.h"

#include "choice/describe.h"
#include "report/table.h"

#include <stdlib.h>

void cli_location_init(cli_location *at, const kt_route_table *routes, size_t wanted)
{
    *at = (cli_location){.routes = routes,
                         .wanted = wanted,
                         .servers = cli_need(calloc(wanted, sizeof *at->servers))};
}

void cli_location_clear(cli_location *at)
{
    free(at->servers);
    kt_buffer_clear(&at->room);
}

void cli_location_find(cli_location *at, kt_span key)
{
    at->key = key;
    at->key_pools = kt_route_key(at->routes, key);
    at->other_address = NULL;
    const kt_pool_config *other = at->key_pools.other;
    if (other != NULL) {
        kt_span hashed = cli_stored_key(other, key, &at->room).hashed;
        at->other_address = ketama_pool_address(
            other->pool, ketama_pool_locate(other->pool, hashed.start, hashed.length));
    }
    at->stored = cli_stored_key(at->key_pools.own, key, &at->room);
    at->count = ketama_pool_preference(at->key_pools.own->pool, at->stored.hashed.start,
                                       at->stored.hashed.length, at->servers, at->wanted);
}

static void put(kt_span text, bool escaped)
{
    if (escaped)
        cli_put_text(stdout, text);
    else
        fwrite(text.start, 1, text.length, stdout);
}

void cli_location_print(const cli_location *at, bool escaped)
{
    put(at->key, escaped);
    for (size_t i = 0; i < at->count; i++) {
        putchar('\t');
        put(kt_span_of(ketama_pool_address(at->key_pools.own->pool, at->servers[i])), escaped);
    }
    putchar('\n');
}

/* The caller clears it. */
static kt_buffer explanation(const cli_location *at)
{
    kt_buffer text = {0};
    kt_pool_explain(at->key_pools.own->pool, at->stored.hashed, &text);
    cli_need(text.failed ? NULL : text.data);
    return text;
}

static const char *role_at(const kt_settings *settings, size_t position)
{
    size_t replicas = (size_t)settings->replicas;
    if (position < replicas)
        return position == 0 ? "owner" : "replica";
    return position == replicas && settings->failover ? "spare" : "next";
}

static void add_servers(cli_table *table, const cli_location *at)
{
    const kt_pool_config *config = at->key_pools.own;
    for (size_t i = 0; i < at->count; i++) {
        const kt_server *server = &config->pool->config.servers[at->servers[i]];
        cli_table_cell(table, "%s", role_at(&config->settings, i));
        cli_table_cell(table, "%s%s%s%s%s", server->address, server->name != NULL ? " name=" : "",
                       server->name != NULL ? server->name : "",
                       server->zone[0] != '\0' ? " zone=" : "", server->zone);
        cli_table_style(table, i == 0 ? CLI_BOLD : CLI_PLAIN);
    }
}

static kt_span tenant_of(const kt_pool_config *cell, kt_span key)
{
    return kt_layout_trim(&cell->referrer->pool->layout, key);
}

static void add_step(cli_table *table, const kt_pool_config *step, kt_span key)
{
    if (step->cell == NULL) {
        cli_table_fact(table, "route", "%.*s -> %s", KT_SPAN_ARGS(step->prefix),
                       cli_pool_path(step));
        return;
    }
    kt_span tenant = tenant_of(step, key);
    cli_table_fact(table, "tenant", "%.*s%s", (int)tenant.length, tenant.start,
                   tenant.length == key.length ? " (the whole key, which has no tag)" : "");
    cli_table_fact(table, "cell", "%s%s%s", cli_pool_path(step),
                   step->cell->has_name ? " name=" : "",
                   step->cell->has_name ? step->cell->name : "");
}

/* Each cell on the way to the key's pool, and the last of any routes that follow one another. */
static void add_way(cli_table *table, const cli_location *at)
{
    const kt_pool_config *way[KT_POOL_LIMIT];
    size_t count = 0;
    for (const kt_pool_config *step = at->key_pools.own; step->referrer != NULL;
         step = step->referrer)
        way[count++] = step;
    while (count-- > 0) {
        if (way[count]->cell != NULL || count == 0 || way[count - 1]->cell != NULL)
            add_step(table, way[count], at->key);
    }
}

void cli_location_explain(const cli_location *at)
{
    const kt_pool_config *config = at->key_pools.own;
    cli_table table = {.alignment = "ll"};
    cli_table_fact(&table, "key", "%.*s", (int)at->key.length, at->key.start);
    add_way(&table, at);
    if (config->settings.key_namespace.length > 0)
        cli_table_fact(&table, "stored as", "%.*s, hashed %s its namespace",
                       (int)at->stored.name.length, at->stored.name.start,
                       config->settings.namespace_hashed ? "with" : "without");
    kt_buffer how = explanation(at);
    cli_table_fact(&table, config->pool->algorithm->name, "%s", how.data);
    kt_buffer_clear(&how);
    add_servers(&table, at);
    if (at->other_address != NULL)
        cli_table_fact(&table, at->key_pools.moves_keys ? "handoff-from" : "handoff-to", "%s in %s",
                       at->other_address, cli_pool_path(at->key_pools.other));
    cli_table_print(&table);
}

json_t *cli_location_json(const cli_location *at, bool with_list, bool explained)
{
    const kt_pool_config *config = at->key_pools.own;
    json_t *answer = cli_need(json_pack("{so}", "key", cli_json_text(at->key)));
    json_object_update_new(answer, cli_server_json(config->pool, at->servers[0]));
    if (config->referrer != NULL)
        json_object_set_new(answer, "file", cli_json_text(kt_span_of(cli_pool_path(config))));
    const kt_pool_config *cell = cli_cell_around(config);
    if (cell != NULL) {
        json_object_set_new(answer, "tenant", cli_json_text(tenant_of(cell, at->key)));
        json_object_set_new(answer, "cell", cli_json_text(kt_span_of(cell->cell->name)));
    }
    if (config->settings.key_namespace.length > 0)
        json_object_set_new(answer, "stored_key", cli_json_text(at->stored.name));
    if (at->other_address != NULL)
        json_object_set_new(answer, "handoff", cli_json_text(kt_span_of(at->other_address)));
    if (with_list) {
        json_t *list = cli_need(json_array());
        for (size_t i = 0; i < at->count; i++)
            json_array_append_new(list, cli_server_json(config->pool, at->servers[i]));
        json_object_set_new(answer, "replicas", list);
    }
    if (explained) {
        kt_buffer how = explanation(at);
        json_object_set_new(answer, "explanation", cli_json_text(kt_buffer_span(&how)));
        kt_buffer_clear(&how);
    }
    return answer;
}
