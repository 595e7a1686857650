/* Makes your own libmemcached handle route keys by a pool file. Your other libmemcached calls do
 * not need to change. */
#ifndef KETAMA_MEMCACHED_H
#define KETAMA_MEMCACHED_H

#include <ketama/status.h>

#include <libmemcached/memcached.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The routing of one libmemcached handle. Like the handle, use it from one thread at a time. */
typedef struct ketama_memcached ketama_memcached;

/* Adds the servers of the pool file at `path` to `handle`, and from then on sends each key to its
 * owner. Servers that the handle already has keep their connections, but get keys only if the file
 * lists them. Unread replies are dropped.
 *
 * This call takes over the handle's hash, its distribution, and its clone and cleanup callbacks. If
 * you have callbacks of your own, set them before this call, and they will still be called.
 *
 * Free *out with ketama_memcached_detach(), either before or after you free the handle.
 *
 * Returns the same statuses as ketama_pool_load(). It also returns KETAMA_BAD_CONFIG if the file
 * needs TLS, or asks for more than sending each key to its owner. It returns KETAMA_BAD_ARGUMENT if
 * the handle is already attached, or is set to write replicas. On failure *out is NULL, and the
 * handle routes keys as it did before. */
KETAMA_API ketama_status ketama_memcached_attach(ketama_memcached **out, memcached_st *handle,
                                                 const char *path, ketama_diag *diag);

/* Updates the handle if the pool file has changed. It checks the file at most once per
 * `reload-interval`. Call it before each request, but never between a multi-get and its last fetch.
 *
 * While the file is invalid or missing, every call returns the error, and the last good pool stays
 * in use. KETAMA_BAD_ARGUMENT means one of two things: the handle has been freed, or your program
 * set a behaviour that sends keys to the wrong servers. This call undoes such a behaviour. */
KETAMA_API ketama_status ketama_memcached_refresh(ketama_memcached *attached, ketama_diag *diag);

/* Returns the routing of `handle`, or NULL if it has none. A clone of an attached handle, such as
 * one from a memcached_pool, gets its own routing, which is freed with the clone. Refresh it with
 *     ketama_memcached_refresh(ketama_memcached_of(clone), &diag); */
KETAMA_API ketama_memcached *ketama_memcached_of(const memcached_st *handle);

/* Frees `attached`. The handle keeps only the servers of the pool file, and goes back to the hash
 * and distribution that it had before. With more than 100 servers it uses libmemcached's modula
 * distribution instead, because libmemcached's ring would abort. Clones of the handle keep their
 * routing. Does nothing if `attached` is NULL. */
KETAMA_API void ketama_memcached_detach(ketama_memcached *attached);

#ifdef __cplusplus
}
#endif

#endif
