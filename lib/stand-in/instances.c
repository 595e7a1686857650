/* What a program may ask about one server, of a routed handle or of any other. */
#include "stand-in/server_list.h"

const char *memcached_server_name(const memcached_instance_st *self)
{
    const kt_instance *ours = kt_instance_of(self);
    return ours != NULL ? ours->host : kt_real.server_name(self);
}

in_port_t memcached_server_port(const memcached_instance_st *self)
{
    const kt_instance *ours = kt_instance_of(self);
    return ours != NULL ? ours->port : kt_real.server_port(self);
}

const char *memcached_server_type(const memcached_instance_st *ptr)
{
    const kt_instance *ours = kt_instance_of(ptr);
    return ours == NULL ? kt_real.server_type(ptr) : ours->is_socket ? "SOCKET" : "TCP";
}

uint8_t memcached_server_major_version(const memcached_instance_st *ptr)
{
    const kt_instance *ours = kt_instance_of(ptr);
    return ours != NULL ? ours->version[0] : kt_real.server_major_version(ptr);
}

uint8_t memcached_server_minor_version(const memcached_instance_st *ptr)
{
    const kt_instance *ours = kt_instance_of(ptr);
    return ours != NULL ? ours->version[1] : kt_real.server_minor_version(ptr);
}

uint8_t memcached_server_micro_version(const memcached_instance_st *ptr)
{
    const kt_instance *ours = kt_instance_of(ptr);
    return ours != NULL ? ours->version[2] : kt_real.server_micro_version(ptr);
}

const char *memcached_server_error(const memcached_instance_st *ptr)
{
    const kt_instance *ours = kt_instance_of(ptr);
    return ours != NULL ? memcached_strerror(NULL, ours->result) : kt_real.server_error(ptr);
}

memcached_return_t memcached_server_error_return(const memcached_instance_st *ptr)
{
    const kt_instance *ours = kt_instance_of(ptr);
    return ours != NULL ? ours->result : kt_real.server_error_return(ptr);
}

/* A routed handle has no connection of its own, and the client judges each server's health. */

in_port_t memcached_server_srcport(const memcached_instance_st *self)
{
    return kt_instance_of(self) != NULL ? 0 : kt_real.server_srcport(self);
}

uint32_t memcached_server_response_count(const memcached_instance_st *self)
{
    return kt_instance_of(self) != NULL ? 0 : kt_real.server_response_count(self);
}

void memcached_instance_next_retry(const memcached_instance_st *self, const time_t absolute_time)
{
    if (kt_instance_of(self) == NULL)
        kt_real.instance_next_retry(self, absolute_time);
}
