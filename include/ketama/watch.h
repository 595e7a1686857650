/* A pool that is reloaded when its file changes. Use it if your program makes its own connections
 * to the servers. */
#ifndef KETAMA_WATCH_H
#define KETAMA_WATCH_H

#include <ketama/pool.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Threads can share a watch without a lock, and a child can keep using it after fork(). */
typedef struct ketama_watch ketama_watch;

/* Called once for each reload, on the thread whose call noticed the change.
 *
 * If `status` is KETAMA_OK, `change` says what moved and `diag` is NULL. Otherwise `change` is
 * NULL, `diag` says why the reload failed, and the last good pool stays in use. Both are valid only
 * until the callback returns.
 *
 * The callback must not reload or close the watch or client that called it. */
typedef void ketama_reload_callback(void *context, ketama_status status,
                                    const ketama_change *change, const ketama_diag *diag);

/* Set `size`. Any other field that is zero gets its default. */
typedef struct ketama_watch_options {
    size_t size;                       /* sizeof(ketama_watch_options) */
    ketama_reload_callback *on_reload; /* may be NULL */
    void *context;                     /* passed to on_reload */
} ketama_watch_options;

/* Loads the pool file at `path`, and starts to follow it. `options` may be NULL. Close *out with
 * ketama_watch_close().
 *
 * Returns the same statuses as ketama_pool_load(), or KETAMA_BAD_ARGUMENT if the options are
 * invalid. On failure *out is NULL. */
KETAMA_API ketama_status ketama_watch_open(ketama_watch **out, const char *path,
                                           const ketama_watch_options *options, ketama_diag *diag);

/* Returns the current pool, which is never NULL. Release it with ketama_pool_release(). This call
 * first reloads the file if it has changed. It checks the file at most once per
 * `reload-interval`. */
KETAMA_API ketama_pool *ketama_watch_acquire(ketama_watch *watch);

/* Reloads the file now, whether or not it has changed. On success `change`, which may be NULL, says
 * what moved. On failure the last good pool stays in use. */
KETAMA_API ketama_status ketama_watch_reload(ketama_watch *watch, ketama_change *change,
                                             ketama_diag *diag);

/* Frees the watch. No other call on it may be in progress. Pools that you acquired stay valid until
 * you release them. Does nothing if `watch` is NULL. */
KETAMA_API void ketama_watch_close(ketama_watch *watch);

#ifdef __cplusplus
}
#endif

#endif
