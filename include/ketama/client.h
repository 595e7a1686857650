/* A memcached client that routes keys by a pool file, and reloads the file when it changes.
 *
 * All the threads of a process can share one client, and a child can keep using it after fork().
 * Its settings are directives in the pool file: see ketama.conf(5).
 *
 * A key is 1 to 250 bytes long, including the namespace, and has no space or control byte. A TTL is
 * a number of seconds from now, even if it is over 30 days. A TTL of 0 means no expiry.
 *
 * Besides the results that its comment lists, each command can return KETAMA_BAD_KEY,
 * KETAMA_TIMEOUT, KETAMA_UNAVAILABLE, KETAMA_SERVER_ERROR, KETAMA_PROTOCOL_ERROR, KETAMA_DENIED,
 * KETAMA_TOO_LARGE or KETAMA_NO_MEMORY. A write to a pool with replicas or failover returns
 * KETAMA_BUSY if an async handle of the same thread is still writing that key. An error is never
 * reported as a miss. `diag` is filled in for every result except KETAMA_OK. */
#ifndef KETAMA_CLIENT_H
#define KETAMA_CLIENT_H

#include <ketama/watch.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct ketama_client ketama_client;

/* Set `size`. Any other field that is zero gets its default. */
typedef struct ketama_client_options {
    size_t size;                       /* sizeof(ketama_client_options) */
    ketama_reload_callback *on_reload; /* may be NULL */
    void *context;                     /* passed to on_reload */
    /* The zone that this process runs in. Reads prefer replicas in that zone. The default is
     * $KETAMA_ZONE. */
    const char *zone;
} ketama_client_options;

/* The result of a read. A read overwrites the whole struct, and sets it to zero unless the key was
 * found. Free the value with ketama_item_clear() before you read into the struct again. */
typedef struct ketama_item {
    char *value; /* followed by a NUL that `length` does not count; never NULL on a hit */
    size_t length;
    uint32_t flags;
    /* Pass it to ketama_client_cas(), on any client of this library. It is not the server's own cas
     * value, so other memcached clients cannot use it. */
    uint64_t cas;
    uint64_t reserved[4];
} ketama_item;

/* One key and value for ketama_client_set_many(). `reserved` must be zero, or the whole call fails
 * with KETAMA_BAD_ARGUMENT. */
typedef struct ketama_write {
    const char *key;
    size_t key_length;
    const void *value;
    size_t value_length;
    uint32_t ttl_seconds;
    uint32_t flags;
    uint64_t reserved[2];
} ketama_write;

/* Loads the pool file at `path`. The client connects to a server only when a key needs it.
 * `options` may be NULL. Close *out with ketama_client_close().
 *
 * Returns KETAMA_OK, KETAMA_IO_ERROR, KETAMA_BAD_CONFIG, KETAMA_NO_MEMORY, or KETAMA_BAD_ARGUMENT
 * if `path` is NULL or the options are invalid. On failure *out is NULL. */
KETAMA_API ketama_status ketama_client_open(ketama_client **out, const char *path,
                                            const ketama_client_options *options,
                                            ketama_diag *diag);

/* Like ketama_client_open(), but takes the text of a pool file. The text is copied, and does not
 * need a NUL at its end. Relative paths in it start from the current working directory. The files
 * that it names are reloaded when they change, as usual. */
KETAMA_API ketama_status ketama_client_open_text(ketama_client **out, const char *text,
                                                 size_t length,
                                                 const ketama_client_options *options,
                                                 ketama_diag *diag);

/* Replaces the text of a client that was opened with ketama_client_open_text(). It works like
 * ketama_client_reload(): on failure the last good text stays in use, and `change` may be NULL.
 * Relative paths start from the directory in which the client was opened. Returns
 * KETAMA_BAD_ARGUMENT if the client was opened from a file. */
KETAMA_API ketama_status ketama_client_reload_text(ketama_client *client, const char *text,
                                                   size_t length, ketama_change *change,
                                                   ketama_diag *diag);

/* Reloads the pool file now, whether or not it has changed. On failure the last good pool stays in
 * use. Calls that are in progress finish on the old pool, and servers that stay in the pool keep
 * their connections.
 *
 * On success `change`, which may be NULL, says what moved. If the file has routes, it describes the
 * route that moves the largest fraction of its keys. */
KETAMA_API ketama_status ketama_client_reload(ketama_client *client, ketama_change *change,
                                              ketama_diag *diag);

/* Frees the client. No other call on it may be in progress. Does nothing if `client` is NULL.
 *
 * This call can block. If a server has missed one of this client's writes, it first tries to delete
 * those keys on that server, for up to `timeout` plus 250 ms. It also finishes any read repairs in
 * progress, which takes about one `timeout`. */
KETAMA_API void ketama_client_close(ketama_client *client);

/* Writes the address of the key's owner to `address`, which has room for `size` bytes.
 * KETAMA_ADDRESS_SIZE is always enough. It follows routes and the namespace, and contacts no
 * server. Returns KETAMA_OK, KETAMA_BAD_KEY, or KETAMA_BAD_ARGUMENT if `size` is too small. */
KETAMA_API ketama_status ketama_client_locate(ketama_client *client, const char *key, size_t length,
                                              char *address, size_t size, ketama_diag *diag);

/* Frees the value and sets the item to zero. Does nothing if `item` is NULL. */
KETAMA_API void ketama_item_clear(ketama_item *item);

/* These read a key, and return KETAMA_OK or KETAMA_NOT_FOUND. Free `item` with ketama_item_clear().
 *   get            reads from any replica
 *   gets           reads from the replica that checks cas values; use it before ketama_client_cas()
 *   get_and_touch  also gives the key a new TTL */
KETAMA_API ketama_status ketama_client_get(ketama_client *client, const char *key, size_t length,
                                           ketama_item *item, ketama_diag *diag);
KETAMA_API ketama_status ketama_client_gets(ketama_client *client, const char *key, size_t length,
                                            ketama_item *item, ketama_diag *diag);
KETAMA_API ketama_status ketama_client_get_and_touch(ketama_client *client, const char *key,
                                                     size_t length, uint32_t ttl_seconds,
                                                     ketama_item *item, ketama_diag *diag);

/* Fetches a value that is not in the cache, for example from a database. `item` starts as zero.
 *
 * On success, set its `value` and `length`, and `flags` if you use them, and return KETAMA_OK.
 * Allocate the value with malloc(). It does not need a NUL at its end, and the library takes
 * ownership of it. Return KETAMA_NOT_FOUND if the value does not exist. Any other status is a
 * failure.
 *
 * A loader may use the client. If it never returns, as after longjmp(), the call's memory leaks,
 * but the client keeps working. */
typedef ketama_status ketama_loader(void *context, const char *key, size_t length,
                                    ketama_item *item);

/* Gets a key. On a miss it calls `loader` on this thread, and stores the value for `ttl_seconds`.
 * Callers that miss the same key at the same time share one load. That covers the callers of this
 * client, or with `leases = yes` the callers in every process. If the cache fails, you still get
 * the loaded value.
 *
 * Returns KETAMA_OK, KETAMA_BAD_KEY, KETAMA_NO_MEMORY, KETAMA_BAD_ARGUMENT if `loader` is NULL, or
 * what the loader returned. Free `item` with ketama_item_clear(). Its cas is 0 if the value was
 * just loaded. */
KETAMA_API ketama_status ketama_client_get_or_load(ketama_client *client, const char *key,
                                                   size_t length, uint32_t ttl_seconds,
                                                   ketama_loader *loader, void *context,
                                                   ketama_item *item, ketama_diag *diag);

/* These store a value, and return KETAMA_OK if it was stored.
 *   set      stores it whether or not the key exists
 *   add      returns KETAMA_EXISTS if the key exists
 *   replace  returns KETAMA_NOT_FOUND if the key does not exist
 *   cas      returns KETAMA_EXISTS if the key has changed since the read that gave you `cas`,
 *            KETAMA_NOT_FOUND if the key is gone, and KETAMA_BAD_ARGUMENT if `cas` is 0 */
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

/* These change or delete an existing key. They return KETAMA_OK, or KETAMA_NOT_FOUND if the key
 * does not exist. */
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

/* These change a counter, which is a value that holds a decimal number. incr wraps around at 2^64,
 * and decr stops at 0. The new number is written to `result`, which may be NULL. They return
 * KETAMA_OK, KETAMA_NOT_FOUND or KETAMA_NOT_A_NUMBER. A command that may have reached the server is
 * never sent again, so nothing is counted twice. */
KETAMA_API ketama_status ketama_client_incr(ketama_client *client, const char *key, size_t length,
                                            uint64_t delta, uint64_t *result, ketama_diag *diag);
KETAMA_API ketama_status ketama_client_decr(ketama_client *client, const char *key, size_t length,
                                            uint64_t delta, uint64_t *result, ketama_diag *diag);

/* These run a command for `count` keys under one deadline, and write each key's status to
 * `results`. If one key fails, the others still run.
 *
 * They return KETAMA_OK if every status is KETAMA_OK or KETAMA_NOT_FOUND. Otherwise they return the
 * first other status, and `diag` explains it. Whatever ketama_client_get_many() returns, free each
 * of its `items` with ketama_item_clear(). */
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
