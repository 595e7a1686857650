/* Consistent hashing with bounded loads, for routing requests or sessions: a key goes to its owner
 * unless that has too much in progress. The answers depend on history, so they cannot say where a
 * cached value is, and the cache client never uses them. */
#ifndef KETAMA_BALANCER_H
#define KETAMA_BALANCER_H

#include <ketama/pool.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Counts each server's load: its acquires less its releases. The names of one address have one
 * load, and the sum of their weights. Threads may share a balancer. */
typedef struct ketama_balancer ketama_balancer;

/* Makes a balancer that holds its own reference to `pool`. `epsilon`, 0 or more, is how far a
 * server may go over its share: 0.25 allows a quarter more. The caller closes *out.
 * Returns KETAMA_OK, KETAMA_BAD_ARGUMENT or KETAMA_NO_MEMORY; on failure *out is NULL. */
KETAMA_API ketama_status ketama_balancer_open(ketama_balancer **out, ketama_pool *pool,
                                              double epsilon, ketama_diag *diag);

/* Adds 1 to the load of the first server in the key's preference list that has room, and returns
 * that server. Room means that its load will be at most ceil((1 + epsilon) * share * total), where
 * `share` is its part of the weight, and `total` is all the load, this call's included. Some server
 * always has room, so this cannot fail. */
KETAMA_API uint32_t ketama_balancer_acquire(ketama_balancer *balancer, const char *key,
                                            size_t length);

/* Takes 1 off the load of a server that was acquired. Returns KETAMA_OK, or KETAMA_BAD_ARGUMENT if
 * there is no such server or it has no load. */
KETAMA_API ketama_status ketama_balancer_release(ketama_balancer *balancer, uint32_t server);

/* 0 for an index past the last server. */
KETAMA_API uint64_t ketama_balancer_server_load(const ketama_balancer *balancer, uint32_t server);

/* The pool whose servers these are. It lives at least as long as the balancer. */
KETAMA_API const ketama_pool *ketama_balancer_pool(const ketama_balancer *balancer);

/* No call may be in progress. NULL is harmless. */
KETAMA_API void ketama_balancer_close(ketama_balancer *balancer);

#ifdef __cplusplus
}
#endif

#endif
