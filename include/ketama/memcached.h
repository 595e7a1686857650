/* Routes a program's own libmemcached handle by a pool file. Its other calls need no change. */
#ifndef KETAMA_MEMCACHED_H
#define KETAMA_MEMCACHED_H

#include <ketama/status.h>

#include <libmemcached/memcached.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The routing of one handle. Like the handle, it is for one thread at a time. */
typedef struct ketama_memcached ketama_memcached;

/* Gives `handle` the servers of the pool file at `path`, and from then on sends each key to its
 * owner. Servers that the handle already has keep their connections, and get no keys unless the
 * file lists them. Replies that are still unread are dropped. The handle's hash, its distribution
 * and its clone and cleanup callbacks are taken over; set your own callbacks before this call, and
 * they are still called.
 *
 * The caller gives *out to ketama_memcached_detach(), before or after freeing the handle. Fails as
 * ketama_pool_load() does; with KETAMA_BAD_CONFIG for a file that needs TLS or does more than send
 * a key to its owner; and with KETAMA_BAD_ARGUMENT for a handle that has been attached already or
 * writes replicas. Then *out is NULL and the handle routes as before. */
KETAMA_API ketama_status ketama_memcached_attach(ketama_memcached **out, memcached_st *handle,
                                                 const char *path, ketama_diag *diag);

/* Brings the handle up to date with the file, which is looked at once per `reload-interval` at
 * most. Call it before each request, and never between a multi-get and its last fetch.
 *
 * While the file is bad or gone, every call says why, and the last good pool stays.
 * KETAMA_BAD_ARGUMENT means that the application set a behaviour that misroutes keys, which this
 * call has undone, or that the handle is gone. */
KETAMA_API ketama_status ketama_memcached_refresh(ketama_memcached *attached, ketama_diag *diag);

/* The routing of `handle`, or NULL if it has none. A clone of a routed handle, such as one from a
 * memcached_pool, is born with routing of its own, which is freed with it. Refresh it with
 *     ketama_memcached_refresh(ketama_memcached_of(clone), &diag); */
KETAMA_API ketama_memcached *ketama_memcached_of(const memcached_st *handle);

/* Frees `attached`. The handle is left with the file's servers alone, and places keys among them
 * by the hash and distribution it had before (by modula above 100 servers, where libmemcached's
 * ring aborts). Its clones stay routed. NULL is harmless. */
KETAMA_API void ketama_memcached_detach(ketama_memcached *attached);

#ifdef __cplusplus
}
#endif

#endif
