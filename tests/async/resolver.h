/* This program's own getaddrinfo(): no name is ever looked up for real. A name that starts with
 * "slow" has to wait for resolver_release(). */
#ifndef TEST_ASYNC_RESOLVER_H
#define TEST_ASYNC_RESOLVER_H

#include "support/server.h"

/* From now on every name is this server's host. NULL, as at first, makes every lookup fail. */
void resolver_point_at(const test_server *server);

void resolver_release(void);

/* Lookups begun: in all, of slow names, and from inside ketama_async_process(). */
size_t resolver_lookups(void);
size_t resolver_slow_lookups(void);
size_t resolver_lookups_on_the_loop(void);

#endif
