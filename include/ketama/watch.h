/* A pool that follows its file, for programs that make their own connections. */
#ifndef KETAMA_WATCH_H
#define KETAMA_WATCH_H

#include <ketama/pool.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Threads share a watch freely, and a forked child may go on using it. */
typedef struct ketama_watch ketama_watch;

/* Hears of each reload, once, on the thread whose call noticed it. With KETAMA_OK, `change` says
 * what moved and `diag` is NULL; otherwise `change` is NULL, `diag` says why, and the last good
 * pool stays. It must not reload or close what called it. */
typedef void ketama_reload_callback(void *context, ketama_status status,
                                    const ketama_change *change, const ketama_diag *diag);

/* Zero means the default for every field but `size`. */
typedef struct ketama_watch_options {
    size_t size; /* sizeof(ketama_watch_options) */
    ketama_reload_callback *on_reload;
    void *context;
} ketama_watch_options;

/* Loads `path` and begins to follow it. `options` may be NULL. Fails as ketama_pool_load() does,
 * or with KETAMA_BAD_ARGUMENT for bad options; then *out is NULL. */
KETAMA_API ketama_status ketama_watch_open(ketama_watch **out, const char *path,
                                           const ketama_watch_options *options, ketama_diag *diag);

/* The current pool, which the caller releases; never NULL. First reloads the file if it has
 * changed, looking at most once per `reload-interval`. */
KETAMA_API ketama_pool *ketama_watch_acquire(ketama_watch *watch);

/* Reads the file now. On failure the last good pool stays. `change` may be NULL. */
KETAMA_API ketama_status ketama_watch_reload(ketama_watch *watch, ketama_change *change,
                                             ketama_diag *diag);

/* No call may be in progress. Pools acquired from the watch stay valid. NULL is harmless. */
KETAMA_API void ketama_watch_close(ketama_watch *watch);

#ifdef __cplusplus
}
#endif

#endif
