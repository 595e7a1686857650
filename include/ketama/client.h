/* A memcached client that routes keys by a pool file, and follows that file as it changes.
 *
 * One client serves all the threads of a process, and a forked child may go on using it. Its
 * settings are directives in the file; see ketama.conf(5).
 *
 * A key is 1 to 250 bytes, the namespace included, with no space or control byte. A TTL is in
 * seconds from now, however long, and 0 means none. Besides the results that it lists, each command
 * may return KETAMA_BAD_KEY, KETAMA_TIMEOUT, KETAMA_UNAVAILABLE, KETAMA_SERVER_ERROR,
 * KETAMA_PROTOCOL_ERROR, KETAMA_DENIED, KETAMA_TOO_LARGE or KETAMA_NO_MEMORY. An error is never
 * reported as a miss. `diag` is written for any result but KETAMA_OK. */
#ifndef KETAMA_CLIENT_H
#define KETAMA_CLIENT_H

#include <ketama/watch.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct ketama_client ketama_client;

/* Zero means the default for every field but `size`. */
typedef struct ketama_client_options {
    size_t size; /* sizeof(ketama_client_options) */
    ketama_reload_callback *on_reload;
    void *context;
    const char *zone; /* where this process runs, for reads from replicas; else $KETAMA_ZONE */
} ketama_client_options;

/* What a read found. A read overwrites all of it, and zeroes it unless it hits. */
typedef struct ketama_item {
    char *value; /* followed by a NUL that `length` does not count; never NULL on a hit */
    size_t length;
    uint32_t flags;
    uint64_t cas; /* for ketama_client_cas() on any client of this library, and nothing else */
    uint64_t reserved[4];
} ketama_item;

/* One key of ketama_client_set_many(). The whole call is refused unless `reserved` is zero. */
typedef struct ketama_write {
    const char *key;
    size_t key_length;
    const void *value;
    size_t value_length;
    uint32_t ttl_seconds;
    uint32_t flags;
    uint64_t reserved[2];
} ketama_write;

/* Loads `path`; it connects to a server only when a key needs it. `options` may be NULL. Fails as
 * ketama_watch_open() does; then *out is NULL. */
KETAMA_API ketama_status ketama_client_open(ketama_client **out, const char *path,
                                            const ketama_client_options *options,
                                            ketama_diag *diag);

/* The same from a pool file's contents, which need no terminator and are copied. The files that
 * they name are followed as usual, and found from the present working directory. */
KETAMA_API ketama_status ketama_client_open_text(ketama_client **out, const char *text,
                                                 size_t length,
                                                 const ketama_client_options *options,
                                                 ketama_diag *diag);

/* Gives such a client new contents, as a reload does: on failure the last good ones stay. Files are
 * found from the same directory as at first. Returns
 * KETAMA_BAD_ARGUMENT for a client that follows a file. `change` may be NULL. */
KETAMA_API ketama_status ketama_client_reload_text(ketama_client *client, const char *text,
                                                   size_t length, ketama_change *change,
                                                   ketama_diag *diag);

/* Reads the file now. On failure the last good pool stays. Calls in flight finish on the old pool,
 * and unchanged servers keep their connections. `change` may be NULL; with routes, it describes the
 * route that moves most. */
KETAMA_API ketama_status ketama_client_reload(ketama_client *client, ketama_change *change,
                                              ketama_diag *diag);

/* No call may be in progress. NULL is harmless. If a server has missed one of the client's writes,
 * this first tries to send it the deletes that it is owed, for up to `timeout` and 250 ms. It
 * also ends the read repairs that are under way, which takes about one `timeout`. */
KETAMA_API void ketama_client_close(ketama_client *client);

/* Writes the address of the key's owner, by way of routes and the namespace, and talks to no
 * server. Returns KETAMA_OK, KETAMA_BAD_KEY, or KETAMA_BAD_ARGUMENT if `size` is too small. */
KETAMA_API ketama_status ketama_client_locate(ketama_client *client, const char *key, size_t length,
                                              char *address, size_t size, ketama_diag *diag);

/* Frees the value and zeroes the item. NULL is harmless. */
KETAMA_API void ketama_item_clear(ketama_item *item);

/* Reads: KETAMA_OK or KETAMA_NOT_FOUND. The caller clears `item`.
 *   get            from any replica
 *   gets           from the replica that decides a cas, so use it before one
 *   get_and_touch  and gives the key a new TTL */
KETAMA_API ketama_status ketama_client_get(ketama_client *client, const char *key, size_t length,
                                           ketama_item *item, ketama_diag *diag);
KETAMA_API ketama_status ketama_client_gets(ketama_client *client, const char *key, size_t length,
                                            ketama_item *item, ketama_diag *diag);
KETAMA_API ketama_status ketama_client_get_and_touch(ketama_client *client, const char *key,
                                                     size_t length, uint32_t ttl_seconds,
                                                     ketama_item *item, ketama_diag *diag);

/* Fetches what the cache lacks. For KETAMA_OK it sets the zeroed item's `value`, `length` and
 * perhaps `flags`. The value comes from malloc(), needs no NUL, and is then the library's.
 * KETAMA_NOT_FOUND means that there is no such thing, and any other status is a failure. It may use
 * the client. If it never returns, as with longjmp(), the call's memory is lost but nothing else.
 */
typedef ketama_status ketama_loader(void *context, const char *key, size_t length,
                                    ketama_item *item);

/* A get that on a miss calls `loader` on this thread, and stores its value for `ttl_seconds`.
 * Callers that miss one key together share one load: those of this client, or with `leases = yes`
 * those of every process. If the cache fails, the caller still gets the loaded value.
 *
 * Returns KETAMA_OK, KETAMA_BAD_KEY, KETAMA_NO_MEMORY, or what the loader returned. The caller
 * clears `item`, whose cas is 0 if it was just loaded. */
KETAMA_API ketama_status ketama_client_get_or_load(ketama_client *client, const char *key,
                                                   size_t length, uint32_t ttl_seconds,
                                                   ketama_loader *loader, void *context,
                                                   ketama_item *item, ketama_diag *diag);

/* Writes.
 *   set      always
 *   add      KETAMA_EXISTS if the key is there
 *   replace  KETAMA_NOT_FOUND if it is not
 *   cas      KETAMA_EXISTS if it has changed since the read that gave `cas`, KETAMA_NOT_FOUND if it
 *            is gone, KETAMA_BAD_ARGUMENT if `cas` is 0 */
KETAMA_API ketama_status ketama_client_set(ketama_client *client, const char *key, size_t length,
                                           const void *value, size_t value_length,
                                           uint32_t ttl_seconds, uint32_t flags, ketama_diag *diag);
KETAMA_API ketama_status ketama_client_add(ketama_client *client, const char *key, size_t length,
                                           const void *value, size_t value_length,
                                           uint32_t ttl_seconds, uint32_t flags, ketama_diag *diag);
KETAMA_API ketama_status ketama_client_replace(ketama_client *client, const char *key,
                                               size_t length, const void *value,
                                               size_t value_length, uint32_t ttl_seconds,
                                               uint32_t flags, ketama_diag *diag);
KETAMA_API ketama_status ketama_client_cas(ketama_client *client, const char *key, size_t length,
                                           const void *value, size_t value_length,
                                           uint32_t ttl_seconds, uint32_t flags, uint64_t cas,
                                           ketama_diag *diag);

/* Changes to a key that is there: KETAMA_OK or KETAMA_NOT_FOUND. */
KETAMA_API ketama_status ketama_client_append(ketama_client *client, const char *key, size_t length,
                                              const void *value, size_t value_length,
                                              ketama_diag *diag);
KETAMA_API ketama_status ketama_client_prepend(ketama_client *client, const char *key,
                                               size_t length, const void *value,
                                               size_t value_length, ketama_diag *diag);
KETAMA_API ketama_status ketama_client_touch(ketama_client *client, const char *key, size_t length,
                                             uint32_t ttl_seconds, ketama_diag *diag);
KETAMA_API ketama_status ketama_client_delete(ketama_client *client, const char *key, size_t length,
                                              ketama_diag *diag);

/* Counters, kept as decimal text: KETAMA_OK, KETAMA_NOT_FOUND or KETAMA_NOT_A_NUMBER. incr wraps at
 * 2^64 and decr stops at 0. `result`, unless NULL, gets the new number. A command that may have
 * reached the server is never sent again. */
KETAMA_API ketama_status ketama_client_incr(ketama_client *client, const char *key, size_t length,
                                            uint64_t delta, uint64_t *result, ketama_diag *diag);
KETAMA_API ketama_status ketama_client_decr(ketama_client *client, const char *key, size_t length,
                                            uint64_t delta, uint64_t *result, ketama_diag *diag);

/* Many keys under one deadline, with a result for each in `results`. One key's failure does not
 * stop the others. Returns KETAMA_OK if every result is KETAMA_OK or KETAMA_NOT_FOUND, else the
 * first that is not, which `diag` explains. The caller clears every item either way. */
KETAMA_API ketama_status ketama_client_get_many(ketama_client *client, const char *const *keys,
                                                const size_t *lengths, size_t count,
                                                ketama_item *items, ketama_status *results,
                                                ketama_diag *diag);
KETAMA_API ketama_status ketama_client_set_many(ketama_client *client, const ketama_write *writes,
                                                size_t count, ketama_status *results,
                                                ketama_diag *diag);
KETAMA_API ketama_status ketama_client_delete_many(ketama_client *client, const char *const *keys,
                                                   const size_t *lengths, size_t count,
                                                   ketama_status *results, ketama_diag *diag);

#ifdef __cplusplus
}
#endif

#endif
