/* Real servers, a pool file that lists some of them, and checks on where a handle sends keys. */
#ifndef TEST_ATTACH_FLEET_H
#define TEST_ATTACH_FLEET_H

#include "support/files.h"
#include "support/pools.h"
#include "support/server.h"

#include <ketama/memcached.h>

#define POOL_FILE "pool.conf"
#define EAGER "#: reload-interval = 0ms\n"

enum { FLEET_KEYS = 40 };

/* Server 'a', 'b', ..., which starts when it is first named. */
test_server *fleet_server(char letter);

/* Replaces the pool file by one that is looked at on every refresh, and gives its pool. */
const ketama_pool *fleet_write(const char *text);

/* The same, listing the servers that have these letters. */
const ketama_pool *fleet_list(const char *letters);

/* The lines for `count` servers from port `first` on, where nothing is ever sent. */
const char *fleet_idle_servers(unsigned first, unsigned count);

/* These must succeed. */
ketama_memcached *fleet_attach(memcached_st *handle);
void fleet_refresh(ketama_memcached *attached);
void fleet_set(memcached_st *handle, const char *key, const char *value);

/* Detaches and frees. */
void fleet_close(memcached_st *handle);

/* NULL for a miss. */
const char *fleet_get(memcached_st *handle, const char *key);

/* Fails unless `stored_key` has `value` at the owner of `hashed_key`, and at no other server. */
void assert_held_by_owner(const ketama_pool *pool, const char *hashed_key, const char *stored_key,
                          const char *value);

/* Writes and reads new values through the handle, and asks the servers who got them. */
void assert_stores_by(memcached_st *handle, const ketama_pool *pool);

/* Asks the handle alone, and connects to nothing. */
void assert_routes_by(memcached_st *handle, const ketama_pool *pool);

/* How many connections the server has ever accepted, less those made to ask this. */
uint64_t fleet_connections(char letter);

#endif
