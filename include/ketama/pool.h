/* A pool: the servers of one pool file, and which of them owns each key. */
#ifndef KETAMA_POOL_H
#define KETAMA_POOL_H

#include <ketama/status.h>

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A pool never changes, so threads share it without a lock. */
typedef struct ketama_pool ketama_pool;

/* Builds a pool from the file at `path`. The caller releases *out with ketama_pool_release().
 * Returns KETAMA_OK, KETAMA_IO_ERROR, KETAMA_BAD_CONFIG, KETAMA_NO_MEMORY, or KETAMA_BAD_ARGUMENT
 * for a NULL path; on failure *out is NULL. A file with cells is refused: it needs a client. */
KETAMA_API ketama_status ketama_pool_load(ketama_pool **out, const char *path, ketama_diag *diag);

/* The same from a pool file's contents, which need no terminator and are not kept. */
KETAMA_API ketama_status ketama_pool_parse(ketama_pool **out, const char *text, size_t length,
                                           ketama_diag *diag);

/* Adds a reference, for another owner to release, and returns `pool`. */
KETAMA_API ketama_pool *ketama_pool_retain(ketama_pool *pool);

/* Drops a reference; the last one frees the pool. NULL is harmless. */
KETAMA_API void ketama_pool_release(ketama_pool *pool);

/* The server that owns `key`, as an index in file order. Any bytes make a key. Takes no lock,
 * allocates nothing and cannot fail. */
KETAMA_API uint32_t ketama_pool_locate(const ketama_pool *pool, const char *key, size_t length);

/* The same for `count` keys. On a ring that is several times faster per key. */
KETAMA_API void ketama_pool_locate_many(const ketama_pool *pool, const char *const *keys,
                                        const size_t *lengths, size_t count, uint32_t *servers);

/* Writes the key's preference list: its first `count` servers with distinct addresses, best first.
 * Returns how many it wrote, which is fewer only if fewer addresses can own keys.
 *
 * The first is ketama_pool_locate()'s, and a shorter list is the start of a longer one. No zone has
 * a second server before every zone has one; servers without a zone= share one zone. Without zones,
 * each server is the one that gets the key when those before it are removed, wherever a removal
 * moves no other key. Takes no lock, allocates nothing and cannot fail. */
KETAMA_API size_t ketama_pool_preference(const ketama_pool *pool, const char *key, size_t length,
                                         uint32_t *servers, size_t count);

/* The number of servers: at least 1. Each line of the file is one, with its own index, even if it
 * has the address of another under a different name=. */
KETAMA_API uint32_t ketama_pool_count(const ketama_pool *pool);

/* The first server that has the address of `server`: itself, unless the address is listed under
 * several names. Keep connections by this index. An index past the last server is returned as it
 * is. */
KETAMA_API uint32_t ketama_pool_first_listed(const ketama_pool *pool, uint32_t server);

/* Facts about one server. Strings live as long as the pool. An index past the last server gives
 * NULL or 0.
 *   address  "host:port", "[v6]:port" or "/path"
 *   host     without brackets; the path of a socket
 *   port     0 for a socket
 *   name     its name=, or else its address
 *   zone     its zone=, or else ""
 *   weight   as the dialect counts it */
KETAMA_API const char *ketama_pool_address(const ketama_pool *pool, uint32_t server);
KETAMA_API const char *ketama_pool_host(const ketama_pool *pool, uint32_t server);
KETAMA_API uint16_t ketama_pool_port(const ketama_pool *pool, uint32_t server);
KETAMA_API const char *ketama_pool_name(const ketama_pool *pool, uint32_t server);
KETAMA_API const char *ketama_pool_zone(const ketama_pool *pool, uint32_t server);
KETAMA_API double ketama_pool_weight(const ketama_pool *pool, uint32_t server);

/* Pools with one fingerprint send every key to the same address. Comments, layout and client
 * settings do not count, and the value is the same on every machine and in every release. The
 * tools print it as 16 hexadecimal digits. */
KETAMA_API uint64_t ketama_pool_fingerprint(const ketama_pool *pool);

/* What going from one pool to another does. Shares are fractions of all keys. If the pools differ
 * in an unhashed-prefix, they are fractions of the keys that start with it. */
typedef struct ketama_change {
    double moved;       /* keys that change server */
    double needless;    /* of all keys, those that move between two servers nobody touched */
    double ideal;       /* the least that the change in weights must move */
    double readdressed; /* keys that stay with a named server whose address changes */
    bool changed;       /* the fingerprints differ */
    bool sampled;       /* the shares are estimates, since no exact comparison exists */
    char pin[30];       /* "T/n" if `#: pin = T/n` would prevent the needless moves, else "" */
    uint64_t reserved[8];
} ketama_change;

/* Compares two pools. Returns KETAMA_OK or KETAMA_NO_MEMORY. */
KETAMA_API ketama_status ketama_pool_diff(const ketama_pool *before, const ketama_pool *after,
                                          ketama_change *change, ketama_diag *diag);

#ifdef __cplusplus
}
#endif

#endif
