/* Asking the real clients where they put the keys of test_key_at(). None of them connects. */
#ifndef TEST_EXCHANGE_PEERS_H
#define TEST_EXCHANGE_PEERS_H

#include "support/pools.h"

#include <libmemcached/memcached.h>

enum { PEER_KEYS = 2000 };

/* Each returns the share of keys that the client and `pool` send to different addresses.
 * `exported` is what `ketama export` wrote for that client. */
double peer_handle_differs(const ketama_pool *pool, memcached_st *handle);
double peer_libmemcached_differs(const ketama_pool *pool, const char *exported);
double peer_php_differs(const ketama_pool *pool, const char *exported);
double peer_pylibmc_differs(const ketama_pool *pool, const char *exported);

/* Writes the keys to a file, one to a line. */
void peer_write_keys(const char *path);

#endif
