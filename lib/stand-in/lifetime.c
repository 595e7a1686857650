/* Making a handle, giving it servers, and freeing it: the calls that start and end its routing. */
#include "stand-in/routed.h"

/* A handle may be made where another was, which its program never freed. */
static memcached_st *as_new(memcached_st *made)
{
    if (made != NULL)
        kt_routed_forget(made);
    return made;
}

memcached_st *memcached_create(memcached_st *ptr)
{
    return as_new(kt_real.create(ptr));
}

memcached_st *memcached_clone(memcached_st *clone, const memcached_st *ptr)
{
    return as_new(kt_real.clone(clone, ptr));
}

void memcached_free(memcached_st *ptr)
{
    kt_routed_forget(ptr);
    kt_real.free(ptr);
}

void memcached_servers_reset(memcached_st *ptr)
{
    kt_routed_forget(ptr);
    kt_real.servers_reset(ptr);
}

static bool is_served_by_all(const memcached_st *memcached)
{
    return kt_serves_all() && memcached != NULL && !kt_is_own_handle(memcached);
}

/* A handle has no server until its program gives it one, since programs take an empty list to mean
 * that they have yet to set their options. */
static memcached_return_t route_by_all(memcached_st *memcached)
{
    if (memcached->number_of_hosts > 0)
        return MEMCACHED_SUCCESS;
    return kt_real.server_add_unix_socket_with_weight(memcached, KT_ALL_SERVER, 0);
}

/* Programs add their servers to a persistent handle again and again. */
static bool is_routed_by(const memcached_st *memcached, const char *server)
{
    return server != NULL && server[0] == '/' && kt_pool_file_of(memcached) != NULL &&
           strcmp(kt_real.server_name(memcached->servers), server) == 0;
}

memcached_return_t memcached_server_add_with_weight(memcached_st *ptr, const char *hostname,
                                                    in_port_t port, uint32_t weight)
{
    if (is_served_by_all(ptr))
        return route_by_all(ptr);
    return is_routed_by(ptr, hostname)
               ? MEMCACHED_SUCCESS
               : kt_real.server_add_with_weight(ptr, hostname, port, weight);
}

memcached_return_t memcached_server_add(memcached_st *ptr, const char *hostname, in_port_t port)
{
    /* That is memcached_stat_servername(), which asks one server by name. */
    if (KT_CALLER_IS_REAL())
        return kt_real.server_add_with_weight(ptr, hostname, port, 0);
    return memcached_server_add_with_weight(ptr, hostname, port, 0);
}

memcached_return_t memcached_server_add_unix_socket_with_weight(memcached_st *ptr,
                                                                const char *filename,
                                                                uint32_t weight)
{
    if (is_served_by_all(ptr))
        return route_by_all(ptr);
    return is_routed_by(ptr, filename)
               ? MEMCACHED_SUCCESS
               : kt_real.server_add_unix_socket_with_weight(ptr, filename, weight);
}

memcached_return_t memcached_server_add_unix_socket(memcached_st *ptr, const char *filename)
{
    return memcached_server_add_unix_socket_with_weight(ptr, filename, 0);
}

memcached_return_t memcached_server_push(memcached_st *ptr, memcached_server_st *list)
{
    uint32_t count = memcached_server_list_count(list);
    if (count > 0 && is_served_by_all(ptr))
        return route_by_all(ptr);
    return count == 1 && is_routed_by(ptr, list->hostname) ? MEMCACHED_SUCCESS
                                                           : kt_real.server_push(ptr, list);
}

memcached_return_t memcached_push(memcached_st *destination, const memcached_st *source)
{
    if (source->number_of_hosts > 0 && is_served_by_all(destination))
        return route_by_all(destination);
    return kt_real.push(destination, source);
}

/* A real library that is linked with -Bsymbolic adds the string's servers without telling us. */
memcached_st *memcached(const char *string, size_t string_length)
{
    memcached_st *made = as_new(kt_real.from_string(string, string_length));
    if (!is_served_by_all(made) || made->number_of_hosts == 0)
        return made;
    kt_real.servers_reset(made);
    if (route_by_all(made) == MEMCACHED_SUCCESS)
        return made;
    kt_real.free(made);
    return NULL;
}
