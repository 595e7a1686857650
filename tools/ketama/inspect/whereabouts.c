#include "inspect/whereabouts.h"

#include "choice/describe.h"
#include "table.h"

#include <stdlib.h>

void cli_whereabouts_init(cli_whereabouts *at, const kt_route_table *route_table, size_t wanted)
{
    *at = (cli_whereabouts){.route_table = route_table,
                            .wanted = wanted,
                            .servers = cli_need(calloc(wanted, sizeof *at->servers))};
}

void cli_whereabouts_clear(cli_whereabouts *at)
{
    free(at->servers);
    kt_buffer_clear(&at->room);
}

void cli_whereabouts_find(cli_whereabouts *at, kt_span key)
{
    at->key = key;
    at->key_pools = kt_route_key(at->route_table, key);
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

void cli_whereabouts_print(const cli_whereabouts *at, bool escaped)
{
    put(at->key, escaped);
    for (size_t i = 0; i < at->count; i++) {
        putchar('\t');
        put(kt_span_of(ketama_pool_address(at->key_pools.own->pool, at->servers[i])), escaped);
    }
    putchar('\n');
}

/* The caller clears it. */
static kt_buffer explanation(const cli_whereabouts *at)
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

static void add_servers(cli_table *table, const cli_whereabouts *at)
{
    const kt_pool_config *pool_config = at->key_pools.own;
    for (size_t i = 0; i < at->count; i++) {
        const kt_server *server = &pool_config->pool->config.servers[at->servers[i]];
        cli_table_cell(table, "%s", role_at(&pool_config->settings, i));
        cli_table_cell(table, "%s%s%s%s%s", server->address, server->name != NULL ? " name=" : "",
                       server->name != NULL ? server->name : "",
                       server->zone[0] != '\0' ? " zone=" : "", server->zone);
        cli_table_style(table, i == 0 ? CLI_BOLD : CLI_PLAIN);
    }
}

void cli_whereabouts_explain(const cli_whereabouts *at)
{
    const kt_pool_config *pool_config = at->key_pools.own;
    cli_table table = {.alignment = "ll"};
    cli_table_fact(&table, "key", "%.*s", (int)at->key.length, at->key.start);
    if (pool_config->referrer != NULL)
        cli_table_fact(&table, "route", "%.*s -> %s", KT_SPAN_ARGS(pool_config->prefix),
                       cli_pool_config_path(pool_config));
    if (pool_config->settings.key_prefix.length > 0)
        cli_table_fact(&table, "stored as", "%.*s, hashed %s its namespace",
                       (int)at->stored.name.length, at->stored.name.start,
                       pool_config->settings.prefix_hashed ? "with" : "without");
    kt_buffer how = explanation(at);
    cli_table_fact(&table, pool_config->pool->algorithm->name, "%s", how.data);
    kt_buffer_clear(&how);
    add_servers(&table, at);
    if (at->other_address != NULL)
        cli_table_fact(&table, at->key_pools.moves_keys ? "handoff-from" : "handoff-to", "%s in %s",
                       at->other_address, cli_pool_config_path(at->key_pools.other));
    cli_table_print(&table);
}

json_t *cli_whereabouts_json(const cli_whereabouts *at, bool with_list, bool explained)
{
    const kt_pool_config *pool_config = at->key_pools.own;
    json_t *answer = cli_need(json_pack("{so}", "key", cli_json_text(at->key)));
    json_object_update_new(answer, cli_server_json(pool_config->pool, at->servers[0]));
    if (pool_config->referrer != NULL)
        json_object_set_new(answer, "file",
                            cli_json_text(kt_span_of(cli_pool_config_path(pool_config))));
    if (pool_config->settings.key_prefix.length > 0)
        json_object_set_new(answer, "stored_key", cli_json_text(at->stored.name));
    if (at->other_address != NULL)
        json_object_set_new(answer, "handoff", cli_json_text(kt_span_of(at->other_address)));
    if (with_list) {
        json_t *list = cli_need(json_array());
        for (size_t i = 0; i < at->count; i++)
            json_array_append_new(list, cli_server_json(pool_config->pool, at->servers[i]));
        json_object_set_new(answer, "replicas", list);
    }
    if (explained) {
        kt_buffer how = explanation(at);
        json_object_set_new(answer, "explanation", cli_json_text(kt_buffer_span(&how)));
        kt_buffer_clear(&how);
    }
    return answer;
}
