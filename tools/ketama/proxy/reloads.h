/* The proxy's pool file: which ones it refuses, and what it logs of the others. */
#ifndef PROXY_RELOADS_H
#define PROXY_RELOADS_H

#include "proxy/service.h"

/* Starts zeroed but for `service`, whose listeners must be open. It must not move. */
typedef struct proxy_follower {
    proxy_service *service;
    pthread_mutex_t logging;
    kt_buffer servers; /* the addresses that were last logged, each terminated */
} proxy_follower;

/* Opens the service's client, or reports why not and returns false. Close the follower either way.
 */
bool proxy_follow(proxy_follower *follower, const char *path);

/* Closes the client too. */
void proxy_follower_close(proxy_follower *follower);

#endif
