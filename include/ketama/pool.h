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

/* A pool never changes, so threads can share it without a lock. A server is identified by its
 * index: its position in the file, from 0. */
typedef struct ketama_pool ketama_pool;

/* Builds a pool from the file at `path`. Release *out with ketama_pool_release().
 *
 * Returns KETAMA_OK, KETAMA_IO_ERROR, KETAMA_BAD_CONFIG, KETAMA_NO_MEMORY, or KETAMA_BAD_ARGUMENT
 * if `path` is NULL. On failure *out is NULL. A file that lists cells is refused with
 * KETAMA_BAD_CONFIG: open it with ketama_client_open(). */
KETAMA_API ketama_status ketama_pool_load(ketama_pool **out, const char *path, ketama_diag *diag);

/* Like ketama_pool_load(), but takes the text of a pool file. The text does not need a NUL at its
 * end, and you may free it after the call. A NULL `text` is KETAMA_BAD_ARGUMENT, unless `length`
 * is 0. */
KETAMA_API ketama_status ketama_pool_parse(ketama_pool **out, const char *text, size_t length,
                                           ketama_diag *diag);

/* Adds a reference and returns `pool`. Each reference needs one ketama_pool_release(). */
KETAMA_API ketama_pool *ketama_pool_retain(ketama_pool *pool);

/* Drops a reference, and frees the pool if it was the last. Does nothing if `pool` is NULL. */
KETAMA_API void ketama_pool_release(ketama_pool *pool);

/* Returns the index of the server that owns `key`. The key may contain any bytes. This call takes
 * no lock, allocates nothing and cannot fail. */
KETAMA_API uint32_t ketama_pool_locate(const ketama_pool *pool, const char *key, size_t length);

/* Locates `count` keys, and writes the owner of keys[i] to servers[i]. If the pool uses a ring,
 * this is several times faster per key than ketama_pool_locate(). */
KETAMA_API void ketama_pool_locate_many(const ketama_pool *pool, const char *const *keys,
                                        const size_t *lengths, size_t count, uint32_t *servers);

/* Writes the key's preference list to `servers`: up to `count` servers with different addresses,
 * best first. Returns how many it wrote. That is less than `count` only if fewer addresses can own
 * keys.
 *
 * The first server is the key's owner, and a shorter list is always the start of a longer one.
 * Every zone gets one server in the list before any zone gets a second. Servers without zone= count
 * as one zone. In a pool without zones, each server is the one that would own the key if the
 * servers before it were removed, provided that removing a server moves no other keys.
 *
 * This call takes no lock, allocates nothing and cannot fail. */
KETAMA_API size_t ketama_pool_preference(const ketama_pool *pool, const char *key, size_t length,
                                         uint32_t *servers, size_t count);

/* Returns the number of servers, which is at least 1. Each server line of the file counts and has
 * its own index, even if another line has the same address under a different name=. */
KETAMA_API uint32_t ketama_pool_count(const ketama_pool *pool);

/* Returns the index of the first server that has the same address as `server`. That is `server`
 * itself, unless the file lists the address under several names. Index your connections by this
 * number, so that each address gets only one. An index past the last server is returned
 * unchanged. */
KETAMA_API uint32_t ketama_pool_first_listed(const ketama_pool *pool, uint32_t server);

/* These describe one server. The strings stay valid as long as the pool does. For an index past the
 * last server they return NULL or 0.
 *   address  "host:port", "[v6]:port" or "/path"
 *   host     the host without brackets, or the path of a Unix socket
 *   port     0 for a Unix socket
 *   name     its name=, or its address if it has none
 *   zone     its zone=, or "" if it has none
 *   weight   the weight in use; some dialects count a weight of 0 as 1 */
KETAMA_API const char *ketama_pool_address(const ketama_pool *pool, uint32_t server);
KETAMA_API const char *ketama_pool_host(const ketama_pool *pool, uint32_t server);
KETAMA_API uint16_t ketama_pool_port(const ketama_pool *pool, uint32_t server);
KETAMA_API const char *ketama_pool_name(const ketama_pool *pool, uint32_t server);
KETAMA_API const char *ketama_pool_zone(const ketama_pool *pool, uint32_t server);
KETAMA_API double ketama_pool_weight(const ketama_pool *pool, uint32_t server);

/* Returns the pool's fingerprint. Pools with the same fingerprint send every key to the same
 * address. Comments, layout and client settings do not affect it, and it is the same on every
 * machine and in every release. The `ketama` tool prints it as 16 hexadecimal digits. */
KETAMA_API uint64_t ketama_pool_fingerprint(const ketama_pool *pool);

/* Which keys move when one pool replaces another. Each number is a fraction of all keys, from 0 to
 * 1. If the pools differ in an unhashed-prefix, each is a fraction of the keys with that prefix. */
typedef struct ketama_change {
    double moved;       /* keys that change server */
    double needless;    /* keys that move between two servers that did not change */
    double ideal;       /* the fewest keys that the change in weights must move */
    double readdressed; /* keys that stay on a named server whose address changes */
    bool changed;       /* the fingerprints differ */
    bool sampled;       /* the numbers are estimates from a sample of keys */
    char pin[30];       /* "T/n" if `#: pin = T/n` would prevent the needless moves, else "" */
    uint64_t reserved[8];
} ketama_change;

/* Compares two pools and fills in `change`. Returns KETAMA_OK or KETAMA_NO_MEMORY. */
KETAMA_API ketama_status ketama_pool_diff(const ketama_pool *before, const ketama_pool *after,
                                          ketama_change *change, ketama_diag *diag);

#ifdef __cplusplus
}
#endif

#endif
