/* The pool's servers, as a routed handle shows them to its program. */
#ifndef KT_STAND_IN_SERVER_LIST_H
#define KT_STAND_IN_SERVER_LIST_H

#include "connection/topology.h"
#include "stand-in/real.h"

/* Stands in for a memcached_instance_st, whose inside no program sees. */
typedef struct kt_instance {
    uint64_t tag;
    const char *address;
    const char *host;
    uint16_t port;
    bool is_socket;
    uint8_t version[3];        /* UINT8_MAX until it is known */
    memcached_return_t result; /* of the last call that went to every server */
} kt_instance;

typedef struct kt_server_list {
    struct kt_server_list *former;
    uint32_t count;
    kt_instance instances[]; /* in the topology's order */
} kt_server_list;

/* A handle's latest list, which leads to the former ones: the program may still point into them.
 * Threads may share it, as they may a real handle's list. Starts zeroed. */
typedef _Atomic(kt_server_list *) kt_server_lists;

/* The list of the topology's servers, which becomes the latest. NULL without memory. */
kt_server_list *kt_server_list_of(kt_server_lists *lists, const kt_topology *topology);

/* The same for a pool file that cannot be read: its only server is the path. */
kt_server_list *kt_server_list_of_path(kt_server_lists *lists, const char *path);

void kt_server_lists_clear(kt_server_lists *lists);

/* NULL if there is none. */
kt_instance *kt_server_list_find(kt_server_list *list, const char *address);

static inline const memcached_instance_st *kt_instance_for_program(const kt_instance *instance)
{
    return (const memcached_instance_st *)instance;
}

/* NULL for one of the real library's. */
const kt_instance *kt_instance_of(const memcached_instance_st *instance);

#endif
