/* A routed handle's list of servers, and which of them has a key.
 *
 * The list follows the pool file. But a program sizes its arrays by one call and fills them by
 * another, so the list holds still from a count to the walk that follows it, and from
 * memcached_stat() to the next command. */
#include "stand-in/keys.h"

/* NULL without memory. */
static kt_server_list *present_list(kt_routed_handle *routed)
{
    ketama_client *client = kt_pool_file_client(routed->file, NULL);
    if (client == NULL)
        return kt_server_list_of_path(&routed->servers, kt_pool_file_path(routed->file));
    kt_call call;
    kt_call_begin(&call, client);
    kt_server_list *list = kt_server_list_of(&routed->servers, call.topology);
    kt_call_end(&call);
    return list;
}

static kt_server_list *list_of(kt_routed_handle *routed, bool holds_still)
{
    kt_server_list *list = atomic_load(&routed->servers);
    holds_still |= atomic_load(&routed->surveyed_at) == routed->memcached->query_id;
    return list != NULL && holds_still ? list : present_list(routed);
}

uint32_t memcached_server_count(const memcached_st *memcached)
{
    kt_routed_handle *routed = KT_CALLER_IS_REAL() ? NULL : kt_routed_handle_of(memcached);
    if (routed == NULL)
        return memcached != NULL ? memcached->number_of_hosts : 0;
    const kt_server_list *list = list_of(routed, false);
    atomic_store(&routed->counted_at, memcached->query_id);
    return list != NULL ? list->count : 0;
}

const memcached_instance_st *memcached_server_instance_by_position(const memcached_st *ptr,
                                                                   uint32_t server_key)
{
    kt_routed_handle *routed = KT_CALLER_IS_REAL() ? NULL : kt_routed_handle_of(ptr);
    if (routed == NULL)
        return kt_real.server_instance_by_position(ptr, server_key);
    const kt_server_list *list = list_of(routed, true);
    bool is_listed = list != NULL && server_key < list->count;
    return is_listed ? kt_instance_for_program(&list->instances[server_key]) : NULL;
}

memcached_return_t memcached_server_cursor(const memcached_st *ptr,
                                           const memcached_server_fn *callback, void *context,
                                           uint32_t number_of_callbacks)
{
    kt_routed_handle *routed = KT_CALLER_IS_REAL() ? NULL : kt_routed_handle_of(ptr);
    if (routed == NULL)
        return kt_real.server_cursor(ptr, callback, context, number_of_callbacks);
    const kt_server_list *list =
        list_of(routed, atomic_exchange(&routed->counted_at, 0) == ptr->query_id);
    if (list == NULL)
        return MEMCACHED_MEMORY_ALLOCATION_FAILURE;
    bool any_failed = false;
    for (uint32_t i = 0; i < list->count; i++) {
        for (uint32_t j = 0; j < number_of_callbacks; j++)
            any_failed |= memcached_failed(
                callback[j](ptr, kt_instance_for_program(&list->instances[i]), context));
    }
    return any_failed ? MEMCACHED_SOME_ERRORS : MEMCACHED_SUCCESS;
}

/* NULL without memory. */
static const kt_server *owner_of(kt_keyed_call *keyed, kt_span key)
{
    kt_operation operation = {0};
    kt_choices choices = {0};
    kt_keyed_call_name(keyed, key, &operation, &choices);
    if (operation.routed.request.reply.status != KETAMA_OK)
        return NULL;
    kt_span name = operation.routed.request.command.key;
    const kt_pool_config *own = kt_route_key(&keyed->call.topology->route_table, name).own;
    char *room = kt_arena_take(&keyed->call.arena, kt_names_size(own, name, &choices) + 1, 1);
    if (room == NULL)
        return NULL;
    kt_span hashed = kt_names_of(own, name, &choices, room).hashed;
    uint32_t owner = ketama_pool_locate(own->pool, hashed.start, hashed.length);
    return kt_topology_target(keyed->call.topology, own, owner)->server;
}

/* NULL without memory. `position` is the owner's in the list. */
static const kt_instance *locate(kt_routed_handle *routed, ketama_client *client, kt_span key,
                                 uint32_t *position)
{
    kt_keyed_call keyed;
    kt_keyed_call_begin(&keyed, routed, client, (kt_span){0});
    const kt_server *owner = owner_of(&keyed, key);
    kt_server_list *list = kt_server_list_of(&routed->servers, keyed.call.topology);
    const kt_instance *instance = owner != NULL ? kt_server_list_find(list, owner->address) : NULL;
    kt_call_end(&keyed.call);
    *position = instance != NULL ? (uint32_t)(instance - list->instances) : 0;
    return instance;
}

const memcached_instance_st *memcached_server_by_key(memcached_st *ptr, const char *key,
                                                     size_t key_length, memcached_return_t *error)
{
    kt_routed_handle *routed = kt_routed_handle_of(ptr);
    if (routed == NULL)
        return kt_real.server_by_key(ptr, key, key_length, error);

    /* Threads may share a handle for this, so only a failure writes to it. */
    const kt_instance *owner = NULL;
    ketama_client *client = kt_pool_file_client(routed->file, NULL);
    if (client == NULL)
        client = kt_begin_pool_query(routed);
    if (client != NULL && kt_key_is_valid(routed, (kt_span){key, key_length}) &&
        (owner = locate(routed, client, (kt_span){key, key_length}, &(uint32_t){0})) == NULL)
        kt_refuse(routed, MEMCACHED_MEMORY_ALLOCATION_FAILURE, "out of memory");
    if (error != NULL)
        *error = owner != NULL ? MEMCACHED_SUCCESS : routed->error;
    return kt_instance_for_program(owner);
}

/* Despite its name it gives a position in the list. It has no way to fail. */
uint32_t memcached_generate_hash(const memcached_st *ptr, const char *key, size_t key_length)
{
    kt_routed_handle *routed = KT_CALLER_IS_REAL() ? NULL : kt_routed_handle_of(ptr);
    if (routed == NULL)
        return kt_real.generate_hash(ptr, key, key_length);
    ketama_client *client = kt_pool_file_client(routed->file, NULL);
    uint32_t position = 0;
    if (client != NULL)
        locate(routed, client, (kt_span){key_length > 0 ? key : "", key_length}, &position);
    return position;
}

const memcached_instance_st *memcached_server_get_last_disconnect(const memcached_st *ptr)
{
    kt_routed_handle *routed = KT_CALLER_IS_REAL() ? NULL : kt_routed_handle_of(ptr);
    if (routed == NULL)
        return kt_real.server_get_last_disconnect(ptr);
    if (routed->disconnected[0] == '\0')
        return NULL;
    return kt_instance_for_program(
        kt_server_list_find(list_of(routed, false), routed->disconnected));
}

void memcached_reset_last_disconnected_server(memcached_st *ptr)
{
    kt_routed_handle *routed = KT_CALLER_IS_REAL() ? NULL : kt_routed_handle_of(ptr);
    if (routed != NULL)
        routed->disconnected[0] = '\0';
    kt_real.reset_last_disconnected_server(ptr);
}
