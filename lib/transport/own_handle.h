/* A mark on the libmemcached handles that the transport makes for itself, so that the stand-in
 * leaves them alone. It works between any two copies of the library in one process. */
#ifndef KT_TRANSPORT_OWN_HANDLE_H
#define KT_TRANSPORT_OWN_HANDLE_H

#include <libmemcached/memcached.h>

static inline void kt_mark_own_handle(memcached_st *memcached)
{
    memcached->user_data = &memcached->user_data;
}

static inline bool kt_is_own_handle(const memcached_st *memcached)
{
    return memcached->user_data == &memcached->user_data;
}

#endif
