/* The client for an event loop. You submit requests to a handle and watch one file descriptor, and
 * the handle calls you back with the results.
 *
 * Use each handle from one thread only. A handle has its own connection to each server that it
 * uses. The pool file, the health of servers, hints and counters belong to its client, which other
 * handles and blocking calls can share. Requests for the same key take effect in the order that
 * they were submitted to the handle.
 *
 * A handle always uses the meta protocol, whatever the `transport` directive says, so it needs
 * memcached 1.6.13 or later. It resolves host names and reloads files on helper threads. For those
 * reloads, the client's `on_reload` is called from ketama_async_process().
 *
 * After fork(), the only thing that the child can do with a handle is close it. That calls no
 * callbacks. */
#ifndef KETAMA_ASYNC_H
#define KETAMA_ASYNC_H

#include <ketama/request.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct ketama_async ketama_async;

/* Set `size`. Any other field that is zero gets its default. */
typedef struct ketama_async_options {
    size_t size; /* sizeof(ketama_async_options) */
    /* The most requests in flight at once. The default is 10,000. */
    size_t max_requests;
    /* The most bytes of keys and values in flight. The default is 64 MiB. A larger request is
     * accepted when nothing else is in flight. */
    size_t max_bytes;
} ketama_async_options;

/* Receives the result of a request, in the same form as ketama_client_execute() gives it. `item`
 * and `diag` are never NULL. They are valid only until the callback returns, so copy the value if
 * you need it later, and do not free it. The callback may submit requests or close the handle. */
typedef void ketama_done(void *context, ketama_status status, const ketama_item *item,
                         const ketama_diag *diag);

/* Opens a handle on `client`. Close the handle before you close the client. `options` may be NULL.
 *
 * Returns KETAMA_OK, KETAMA_BAD_CONFIG if a pool file uses SASL, KETAMA_BAD_ARGUMENT if `client` is
 * NULL or the options are invalid, KETAMA_IO_ERROR if no file descriptors are left, or
 * KETAMA_NO_MEMORY. On failure *out is NULL. If a later reload turns on SASL for a pool, the
 * requests for that pool fail with KETAMA_BAD_CONFIG. */
KETAMA_API ketama_status ketama_async_open(ketama_async **out, ketama_client *client,
                                           const ketama_async_options *options, ketama_diag *diag);

/* Returns the file descriptor to watch. It stays readable for as long as ketama_async_process() has
 * work to do, including timers, so watch it level-triggered. It does not change until the handle is
 * closed. Do not read from it or close it. */
KETAMA_API int ketama_async_fd(const ketama_async *async);

/* Submits a request. The request, its key and its value are copied. `done` may be NULL.
 *
 * If this returns KETAMA_OK, `done` is called exactly once, and never from inside this call. For
 * any other result the request is not submitted and `done` is not called:
 *   KETAMA_BUSY          the handle has reached max_requests or max_bytes
 *   KETAMA_BAD_ARGUMENT  the request is invalid, or the handle is closing
 *   KETAMA_NO_MEMORY     the request could not be copied
 * All other failures, such as KETAMA_BAD_KEY, are reported to `done`.
 *
 * The pool's timeout begins when ketama_async_process() starts the request. A request that was
 * submitted after a flush does not start until the flush has finished. */
KETAMA_API ketama_status ketama_async_submit(ketama_async *async, const ketama_request *request,
                                             ketama_done *done, void *context, ketama_diag *diag);

/* One load that the library has asked your ketama_async_loader for. */
typedef struct ketama_load ketama_load;

/* Starts to fetch a value that is not in the cache, and must not wait for it. Call
 * ketama_load_finish() when the fetch ends. `key` ends with a NUL, and is valid until then. */
typedef void ketama_async_loader(void *context, const char *key, size_t length, ketama_load *load);

/* The async form of ketama_client_get_or_load(). It returns the same statuses as
 * ketama_async_submit(). `context` is passed to both `loader` and `done`. Later requests for the
 * key do not wait for the load. If one of them writes the key, the loaded value is not stored. */
KETAMA_API ketama_status ketama_async_get_or_load(ketama_async *async, const char *key,
                                                  size_t length, uint32_t ttl_seconds,
                                                  ketama_async_loader *loader, ketama_done *done,
                                                  void *context, ketama_diag *diag);

/* Gives the result of a load to the library. Call it exactly once for each load, on the handle's
 * thread, either inside the loader or later. It calls no callbacks itself.
 *
 * `status` means the same as the result of a ketama_loader. If it is KETAMA_OK, the item's value,
 * length and flags are copied, and the value stays yours. Otherwise `item` may be NULL.
 *
 * Closing the handle fails an unfinished load with KETAMA_UNAVAILABLE. You must still call this
 * function for that load, to free it. */
KETAMA_API void ketama_load_finish(ketama_load *load, ketama_status status,
                                   const ketama_item *item);

/* Sends requests, reads replies and calls callbacks. Call it whenever the descriptor is readable.
 * It never blocks. It works for about a millisecond at most, and leaves the rest for the next call.
 * It does nothing if you call it from a callback. */
KETAMA_API void ketama_async_process(ketama_async *async);

/* Waits for each request in flight to finish or time out, calls its callback, and frees the handle.
 * Remove the descriptor from your event loop first. If you call this from a callback, the handle is
 * closed just before ketama_async_process() returns. Does nothing if `async` is NULL. */
KETAMA_API void ketama_async_close(ketama_async *async);

#ifdef __cplusplus
}
#endif

#endif
