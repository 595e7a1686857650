/* Takes new clients from the service's listeners, up to --max-clients. */
#ifndef PROXY_ACCEPTOR_H
#define PROXY_ACCEPTOR_H

#include "proxy/loop.h"

/* The owner zeroes it and sets `take`. It must not move. */
typedef struct proxy_acceptor {
    /* Takes over a socket that does not block, and is counted among the service's clients. */
    void (*take)(struct proxy_acceptor *acceptor, int socket);
    proxy_loop *loop;
    struct proxy_port *ports; /* one for each listener */
    kt_event pause;
} proxy_acceptor;

void proxy_acceptor_open(proxy_acceptor *acceptor, proxy_loop *loop);

/* Takes the clients that have connected already, and closes the listeners. */
void proxy_acceptor_stop(proxy_acceptor *acceptor);

/* Only once the loop has ended, since the engine may have an event in hand for it. */
void proxy_acceptor_clear(proxy_acceptor *acceptor);

#endif
