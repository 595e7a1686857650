/* The client for an event loop: submit requests, watch one descriptor, and get callbacks.
 *
 * A handle belongs to one thread. It has one connection of its own to each server that it uses.
 * Files, health, hints and counters are its client's, which other handles and blocking calls may
 * share. Requests for one key take effect in the order of their submission to a handle.
 *
 * A handle speaks the meta protocol, whatever `transport` says. It looks up names and reloads files
 * on helper threads. The client's `on_reload` hears of those reloads from ketama_async_process().
 * In a forked child a handle can only be closed, which calls nothing back. */
#ifndef KETAMA_ASYNC_H
#define KETAMA_ASYNC_H

#include <ketama/request.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct ketama_async ketama_async;

/* Zero means the default for every field but `size`. */
typedef struct ketama_async_options {
    size_t size;         /* sizeof(ketama_async_options) */
    size_t max_requests; /* in flight at once; 10,000 by default */
    size_t max_bytes;    /* of their keys and values; 64 MiB by default. One alone may be larger */
} ketama_async_options;

/* A request's result, as ketama_client_execute() gives it. `item` and `diag` are never NULL, and
 * last only until the callback returns. It may submit requests, or close the handle. */
typedef void ketama_done(void *context, ketama_status status, const ketama_item *item,
                         const ketama_diag *diag);

/* `client` must outlive the handle, and `options` may be NULL. Returns KETAMA_OK,
 * KETAMA_BAD_CONFIG if a pool file asks for SASL, KETAMA_BAD_ARGUMENT for bad options,
 * KETAMA_IO_ERROR without descriptors, or KETAMA_NO_MEMORY; then *out is NULL. Should a reload
 * bring SASL, that pool's requests end with KETAMA_BAD_CONFIG. */
KETAMA_API ketama_status ketama_async_open(ketama_async **out, ketama_client *client,
                                           const ketama_async_options *options, ketama_diag *diag);

/* Readable for as long as ketama_async_process() has work, timers included, so watch it
 * level-triggered. It stays the same until the handle is closed. Do not read or close it. */
KETAMA_API int ketama_async_fd(const ketama_async *async);

/* Copies the request, with its key and value. With KETAMA_OK, `done` will be called once, never
 * from in here; it may be NULL. Otherwise nothing happens: KETAMA_BUSY past a limit of the options,
 * KETAMA_BAD_ARGUMENT for a request that makes no sense or a handle that is closing, or
 * KETAMA_NO_MEMORY. Every other failure, such as KETAMA_BAD_KEY, comes through `done`.
 * The pool's timeout starts when ketama_async_process() starts the request, which a flush delays.
 */
KETAMA_API ketama_status ketama_async_submit(ketama_async *async, const ketama_request *request,
                                             ketama_done *done, void *context, ketama_diag *diag);

/* A load that the application has been asked for. */
typedef struct ketama_load ketama_load;

/* Starts to fetch what the cache lacks, and must not wait for it. `key` is terminated, and lasts
 * until the load is finished. */
typedef void ketama_async_loader(void *context, const char *key, size_t length, ketama_load *load);

/* As ketama_client_get_or_load(), with the results of ketama_async_submit(). Both callbacks get
 * `context`. Later requests for the key do not wait for the load, and a write cancels its fill. */
KETAMA_API ketama_status ketama_async_get_or_load(ketama_async *async, const char *key,
                                                  size_t length, uint32_t ttl_seconds,
                                                  ketama_async_loader *loader, ketama_done *done,
                                                  void *context, ketama_diag *diag);

/* Call it once for each load, on the handle's thread: from the loader, or at any later time.
 * `status` is as a ketama_loader returns it. For KETAMA_OK, the item's value, length and flags are
 * copied; otherwise `item` may be NULL. It calls nothing back itself.
 *
 * Closing the handle ends an unfinished load with KETAMA_UNAVAILABLE. This call is still needed,
 * and then only frees it. */
KETAMA_API void ketama_load_finish(ketama_load *load, ketama_status status,
                                   const ketama_item *item);

/* Sends, reads and calls back. It never waits, and leaves for the next call what does not fit in
 * about a millisecond. From a callback it does nothing. */
KETAMA_API void ketama_async_process(ketama_async *async);

/* Waits for the requests in flight, each within its timeout, and calls them back. From a callback,
 * that happens just before ketama_async_process() returns. First take the descriptor out of your
 * loop. NULL is harmless. */
KETAMA_API void ketama_async_close(ketama_async *async);

#ifdef __cplusplus
}
#endif

#endif
