/* The settings of a handle that decide where its keys go.
 *
 * Under the modula distribution a key goes to slot hash % count, so a hash function that returns
 * the owner's slot routes the handle. These are read and written in memcached_st, which is public:
 * the calls that set them cannot put back all that they change. */
#ifndef KT_ATTACH_BEHAVIOURS_H
#define KT_ATTACH_BEHAVIOURS_H

#include <libmemcached/memcached.h>

typedef struct kt_behaviours {
    struct hashkit_function_st hash;
    memcached_server_distribution_t distribution;
    bool weighted;
    bool sorts_hosts;
} kt_behaviours;

kt_behaviours kt_behaviours_of(const memcached_st *handle);

/* Makes `route` the only thing that places keys. */
void kt_behaviours_impose(memcached_st *handle, struct hashkit_function_st route);

/* Names a setting that has since undone that; NULL if there is none. */
const char *kt_behaviours_fault(const memcached_st *handle, struct hashkit_function_st route);

/* Hands placement back to libmemcached. */
void kt_behaviours_restore(memcached_st *handle, const kt_behaviours *former);

#endif
