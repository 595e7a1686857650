/* The calls that drop every key, and that list them. */
#include "admin/dump.h"
#include "stand-in/keys.h"

memcached_return_t memcached_flush(memcached_st *ptr, time_t expiration)
{
    kt_routed_handle *routed = kt_routed_handle_of(ptr);
    if (routed == NULL)
        return kt_real.flush(ptr, expiration);
    ketama_client *client = kt_begin_pool_query(routed);
    if (client == NULL)
        return routed->error;

    kt_ttl delay = kt_ttl_for(ptr, expiration);
    const kt_choices choices = {0};
    kt_operation flush = {.routed.request.command = {.verb = KT_FLUSH, .ttl = KT_MAX(delay, 0)},
                          .choices = &choices};
    const kt_request *request = &flush.routed.request;
    kt_call call;
    kt_call_begin(&call, client);
    kt_call_run(&call, &flush, 1);
    memcached_return_t result = kt_conclude(routed, &request->command, &request->reply);
    kt_call_end(&call);
    return result == MEMCACHED_SUCCESS ? result : MEMCACHED_SOME_ERRORS;
}

typedef struct listing {
    const kt_topology *topology;
    const kt_target *source;
    kt_buffer keys; /* each is followed by a NUL */
} listing;

/* True for a further copy of a key, which its first replica lists. */
static bool is_copy(const listing *list, const kt_pool_config *own, kt_span key)
{
    if (own->settings.replicas == 1)
        return false;
    char room[KT_KEY_LIMIT];
    kt_replica_set set =
        kt_topology_replica_set(list->topology, own, kt_stored_key_of(own, key, room));
    bool found = false;
    for (size_t i = 1; i < set.replicas; i++)
        found |= set.targets[i]->node == list->source->node;
    return found;
}

/* Lists the item by the key that reaches it, which lacks the pool's namespace. */
static bool list_item(void *context, const kt_dump_item *item)
{
    listing *list = context;
    const kt_route_table *routes = &list->topology->route_table;
    for (size_t i = 0; i < routes->count; i++) {
        const kt_pool_config *pool_config = routes->pools[i];
        kt_span namespace = pool_config->settings.key_namespace;
        if (!kt_span_has_prefix(item->name, namespace))
            continue;
        kt_span key = kt_span_skip(item->name, namespace.length);
        if (kt_key_fault(key) != NULL || kt_route_key(routes, key).own != pool_config)
            continue;
        if (!is_copy(list, pool_config, key))
            kt_buffer_printf(&list->keys, "%.*s%c", (int)key.length, key.start, '\0');
        break;
    }
    return !list->keys.failed;
}

static memcached_return_t list_server(kt_routed_handle *routed, listing *list)
{
    FILE *dump = NULL;
    kt_buffer reason = {0};
    kt_reply reply = {.server = list->source->server->address};
    reply.status = kt_dump_take(&dump, list->source, NULL, &reason);
    if (reply.status == KETAMA_OK) {
        reply.status = kt_dump_read(dump, list_item, list, &reason);
        fclose(dump);
    }
    reply.status = list->keys.failed ? KETAMA_NO_MEMORY : reply.status;
    reply.reason = reason.data;
    memcached_return_t result = kt_conclude(routed, &(kt_command){.verb = KT_STATS}, &reply);
    kt_buffer_clear(&reason);
    return result;
}

memcached_return_t memcached_dump(memcached_st *ptr, memcached_dump_fn *function, void *context,
                                  uint32_t number_of_callbacks)
{
    kt_routed_handle *routed = kt_routed_handle_of(ptr);
    if (routed == NULL)
        return kt_real.dump(ptr, function, context, number_of_callbacks);
    ketama_client *client = kt_begin_pool_query(routed);
    if (client == NULL)
        return routed->error;
    if (ptr->flags.binary_protocol)
        return kt_refuse(routed, MEMCACHED_NOT_SUPPORTED, "listing keys needs the text protocol");

    kt_call call;
    kt_call_begin(&call, client);
    listing list = {.topology = call.topology};
    memcached_return_t result = MEMCACHED_SUCCESS;
    for (uint32_t i = 0; i < call.topology->server_count && result == MEMCACHED_SUCCESS; i++) {
        list.source = call.topology->servers[i];
        result = list_server(routed, &list);
    }
    kt_call_end(&call);

    kt_span rest = kt_buffer_span(&list.keys);
    for (kt_span key; kt_span_split(rest, '\0', &key, &rest);) {
        for (uint32_t i = 0; i < number_of_callbacks; i++) {
            if (memcached_failed(function[i](ptr, key.start, key.length, context)))
                break;
        }
    }
    kt_buffer_clear(&list.keys);
    return result;
}
