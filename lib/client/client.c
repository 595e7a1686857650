/* Opening, reloading and closing a client. */
#include "client/client.h"

#include "base/diag.h"
#include "client/call.h"

#include <stdlib.h>

static ketama_status load_fleet(void **value, void *previous, const char *path, kt_sources *sources,
                                ketama_diag *diag)
{
    kt_fleet *fleet = NULL;
    ketama_status status = kt_fleet_load(
        &fleet, path, (kt_fleet_options){.previous = previous, .sources = sources}, diag);
    *value = fleet;
    return status;
}

static void free_fleet(void *value)
{
    kt_fleet_free(value);
}

static const kt_plan *plan_of(const void *value)
{
    return &((const kt_fleet *)value)->plan;
}

static const ketama_pool *main_pool(const void *value)
{
    return plan_of(value)->realms[0]->pool;
}

static ketama_status compare_fleets(const void *before, const void *after, ketama_change *change,
                                    ketama_diag *diag)
{
    return kt_plan_compare(plan_of(before), plan_of(after), change, diag);
}

static const kt_loader fleet_loader = {load_fleet, free_fleet, main_pool, compare_fleets};

ketama_status ketama_client_open(ketama_client **out, const char *path,
                                 const ketama_client_options *options, ketama_diag *diag)
{
    *out = NULL;
    ketama_client_options taken;
    ketama_status status = kt_take_options(&taken, sizeof taken, options, diag);
    if (status != KETAMA_OK)
        return status;
    ketama_client *client = calloc(1, sizeof *client);
    if (client == NULL)
        return kt_fail_memory(diag);
    client->reloader.loader = &fleet_loader;
    client->reloader.on_reload = taken.on_reload;
    client->reloader.callback_context = taken.context;

    const char *zone = taken.zone != NULL ? taken.zone : getenv("KETAMA_ZONE");
    if (zone != NULL && zone[0] != '\0' && (client->zone = kt_span_copy(kt_span_of(zone))) == NULL)
        status = kt_fail_memory(diag);
    if (status == KETAMA_OK)
        status = kt_reloader_open(&client->reloader, path, diag);
    if (status == KETAMA_OK)
        *out = client;
    else
        ketama_client_close(client);
    return status;
}

ketama_status ketama_client_reload(ketama_client *client, ketama_change *change, ketama_diag *diag)
{
    return kt_reloader_reload(&client->reloader, change, diag);
}

void ketama_client_close(ketama_client *client)
{
    if (client == NULL)
        return;
    kt_reloader_close(&client->reloader);
    kt_hot_keys_clear(&client->hot_keys);
    free(client->zone);
    free(client);
}

static ketama_status copy_owner(const kt_plan *plan, kt_span key, char *address, size_t size,
                                ketama_diag *diag)
{
    const kt_realm *realm = kt_plan_resolve(plan, key).own;
    const char *fault = kt_realm_key_fault(realm, key);
    if (fault != NULL)
        return kt_fail(diag, KETAMA_BAD_KEY, "%s", fault);
    char room[KT_KEY_LIMIT];
    kt_span hashed = kt_realm_key(realm, key, room).hashed;
    const char *owner = ketama_pool_address(
        realm->pool, ketama_pool_locate(realm->pool, hashed.start, hashed.length));
    if (memccpy(address, owner, '\0', size) == NULL)
        return kt_fail(diag, KETAMA_BAD_ARGUMENT, "no room for %s; give KETAMA_ADDRESS_SIZE bytes",
                       owner);
    return KETAMA_OK;
}

ketama_status ketama_client_locate(ketama_client *client, const char *key, size_t length,
                                   char *address, size_t size, ketama_diag *diag)
{
    kt_lease lease = kt_reloader_enter(&client->reloader);
    ketama_status status =
        copy_owner(plan_of(lease.value), (kt_span){key, length}, address, size, diag);
    kt_reloader_leave(&client->reloader, lease);
    return status;
}
