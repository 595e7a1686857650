/* A client's socket, and the pipeline behind it. A connection frees itself when it is over. */
#ifndef PROXY_CONNECTION_H
#define PROXY_CONNECTION_H

#include "proxy/loop.h"

/* Takes over `socket`, which does not block and is counted among the service's clients. */
void proxy_connection_open(proxy_loop *loop, int socket);

/* Each of the loop's connections answers the requests that have arrived, and then closes. */
void proxy_finish_connections(proxy_loop *loop);

/* They close now. */
void proxy_close_connections(proxy_loop *loop);

#endif
