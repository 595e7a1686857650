/* Opening, reloading and closing a client. */
#include "client/client.h"

#include "base/diag.h"
#include "client/parting.h"
#include "engine/near_cache.h"

#include <stdlib.h>

static ketama_status load_topology(void **value, void *previous, const char *path,
                                   kt_sources *sources, ketama_diag *diag)
{
    kt_topology *topology = NULL;
    ketama_status status = kt_topology_load(
        &topology, path, (kt_topology_options){.previous = previous, .sources = sources}, diag);
    if (status == KETAMA_OK && !kt_near_open(topology))
        status =
            kt_fail(diag, KETAMA_NO_MEMORY,
                    "%s: out of memory for the near cache; set near-cache to a smaller size", path);
    *value = topology;
    return status;
}

static void free_topology(void *value)
{
    kt_near_close(value);
    kt_topology_free(value);
}

static const kt_route_table *route_table_of(const void *value)
{
    return &((const kt_topology *)value)->route_table;
}

static const ketama_pool *main_pool(const void *value)
{
    return route_table_of(value)->pools[0]->pool;
}

static ketama_status compare_topologies(const void *before, const void *after,
                                        ketama_change *change, ketama_diag *diag)
{
    return kt_route_table_compare(route_table_of(before), route_table_of(after), change, diag);
}

static const kt_reloader_type topology_reloader = {load_topology, free_topology, main_pool,
                                                   compare_topologies};

static void consider_repair(kt_client_state *state, const kt_operation *read)
{
    kt_repairer_consider(&KT_OWNER(state, ketama_client, state)->repairer, read);
}

/* Opens the file at `path`, or else `text`. */
static ketama_status open_client(ketama_client **out, const char *path, const kt_span *text,
                                 const ketama_client_options *options, kt_vet *vet,
                                 ketama_diag *diag)
{
    *out = NULL;
    ketama_client_options taken;
    ketama_status status = kt_take_options(&taken, sizeof taken, options, diag);
    if (status != KETAMA_OK)
        return status;
    ketama_client *client = calloc(1, sizeof *client);
    if (client == NULL)
        return kt_fail_memory(diag);
    kt_announcer_init(&client->announcer, &client->reloader);
    client->repairer.topologies = &client->reloader.rcu;
    client->repairer.state = &client->state;
    client->state.consider_repair = consider_repair;

    const char *zone = taken.zone != NULL ? taken.zone : getenv("KETAMA_ZONE");
    if (zone != NULL && zone[0] != '\0' && (client->zone = kt_span_copy(kt_span_of(zone))) == NULL)
        status = kt_fail_memory(diag);
    client->state.zone = client->zone;
    kt_reloader_options reloading = {.type = &topology_reloader,
                                     .on_reload = taken.on_reload,
                                     .vet = vet,
                                     .context = taken.context};
    if (status == KETAMA_OK)
        status = kt_reloader_open(&client->reloader, reloading, path, text, diag);
    if (status == KETAMA_OK)
        *out = client;
    else
        ketama_client_close(client);
    return status;
}

ketama_status ketama_client_open(ketama_client **out, const char *path,
                                 const ketama_client_options *options, ketama_diag *diag)
{
    return open_client(out, path, NULL, options, NULL, diag);
}

ketama_status kt_client_open_vetted(ketama_client **out, const char *path,
                                    const ketama_client_options *options, kt_vet *vet,
                                    ketama_diag *diag)
{
    return open_client(out, path, NULL, options, vet, diag);
}

ketama_status ketama_client_open_text(ketama_client **out, const char *text, size_t length,
                                      const ketama_client_options *options, ketama_diag *diag)
{
    return open_client(out, NULL, &(kt_span){text, length}, options, NULL, diag);
}

ketama_status ketama_client_reload_text(ketama_client *client, const char *text, size_t length,
                                        ketama_change *change, ketama_diag *diag)
{
    return kt_reloader_reload_text(&client->reloader, (kt_span){text, length}, change, diag);
}

ketama_status ketama_client_reload(ketama_client *client, ketama_change *change, ketama_diag *diag)
{
    return kt_reloader_reload(&client->reloader, change, diag);
}

void ketama_client_close(ketama_client *client)
{
    if (client == NULL)
        return;
    kt_repairer_close(&client->repairer);
    kt_deliver_before_closing(&client->reloader.rcu);
    kt_reloader_close(&client->reloader);
    kt_announcer_clear(&client->announcer);
    kt_flights_clear(&client->state.gets);
    kt_flights_clear(&client->state.loads);
    kt_hot_keys_clear(&client->state.hot_keys);
    kt_arena_cache_clear(&client->arena_cache);
    free(client->zone);
    free(client);
}

static ketama_status copy_owner(const kt_route_table *route_table, kt_span key, char *address,
                                size_t size, ketama_diag *diag)
{
    const kt_pool_config *pool_config = kt_route_key(route_table, key).own;
    const char *fault = kt_stored_key_fault(pool_config, key);
    if (fault != NULL)
        return kt_fail(diag, KETAMA_BAD_KEY, "%s", fault);
    char room[KT_KEY_LIMIT];
    kt_span hashed = kt_stored_key_of(pool_config, key, room).hashed;
    const char *owner = ketama_pool_address(
        pool_config->pool, ketama_pool_locate(pool_config->pool, hashed.start, hashed.length));
    if (memccpy(address, owner, '\0', size) == NULL)
        return kt_fail(
            diag, KETAMA_BAD_ARGUMENT,
            "the buffer is too small for the address %s; make it KETAMA_ADDRESS_SIZE bytes", owner);
    return KETAMA_OK;
}

ketama_status ketama_client_locate(ketama_client *client, const char *key, size_t length,
                                   char *address, size_t size, ketama_diag *diag)
{
    int cancellation = kt_hold_cancellation(); /* leaving may close an old topology's connections */
    kt_rcu_ref ref = kt_reloader_enter(&client->reloader);
    ketama_status status =
        copy_owner(route_table_of(ref.value), (kt_span){key, length}, address, size, diag);
    kt_reloader_leave(&client->reloader, ref);
    kt_allow_cancellation(cancellation);
    return status;
}
