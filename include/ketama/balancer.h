/* Consistent hashing with bounded loads, for routing requests or sessions. A key goes to its owner,
 * unless the owner already has too much work in progress.
 *
 * The choice depends on earlier calls, so it cannot tell you where a cached value is. The memcached
 * client never uses a balancer. */
#ifndef KETAMA_BALANCER_H
#define KETAMA_BALANCER_H

#include <ketama/pool.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Counts each server's load: the number of times that it was acquired and not yet released. If one
 * address is listed under several names, they share one load and their weights are added. Threads
 * can share a balancer. */
typedef struct ketama_balancer ketama_balancer;

/* Makes a balancer, which keeps its own reference to `pool`. `epsilon` is how far a server may go
 * over its share of the load, and must be 0 or more: 0.25 allows 25% more. Close *out with
 * ketama_balancer_close().
 *
 * Returns KETAMA_OK, KETAMA_BAD_ARGUMENT or KETAMA_NO_MEMORY. On failure *out is NULL. */
KETAMA_API ketama_status ketama_balancer_open(ketama_balancer **out, ketama_pool *pool,
                                              double epsilon, ketama_diag *diag);

/* Finds the first server in the key's preference list that has room, adds 1 to its load, and
 * returns its index. A server has room if its new load is at most ceil((1 + epsilon) * share *
 * total). Here `share` is its fraction of the pool's weight, and `total` is the load of all
 * servers, including this call. Some server always has room, so this call cannot fail. */
KETAMA_API uint32_t ketama_balancer_acquire(ketama_balancer *balancer, const char *key,
                                            size_t length);

/* Subtracts 1 from the server's load. Call it once for each ketama_balancer_acquire(). Returns
 * KETAMA_OK, or KETAMA_BAD_ARGUMENT if there is no such server or its load is already 0. */
KETAMA_API ketama_status ketama_balancer_release(ketama_balancer *balancer, uint32_t server);

/* Returns the server's load, or 0 for an index past the last server. */
KETAMA_API uint64_t ketama_balancer_server_load(const ketama_balancer *balancer, uint32_t server);

/* Returns the pool that the server indexes refer to. It stays valid at least until the balancer is
 * closed. */
KETAMA_API const ketama_pool *ketama_balancer_pool(const ketama_balancer *balancer);

/* Frees the balancer. No other call on it may be in progress. Does nothing if `balancer` is
 * NULL. */
KETAMA_API void ketama_balancer_close(ketama_balancer *balancer);

#ifdef __cplusplus
}
#endif

#endif
