/* The proxy's pool file: which ones it refuses, and what it logs of the others. */
#ifndef PROXY_RELOADS_H
#define PROXY_RELOADS_H

#include "proxy/service.h"

/* A topology's nodes, each retained. */
typedef struct proxy_nodes {
    kt_node **each;
    uint32_t count;
} proxy_nodes;

/* Starts zeroed but for `service`. It must not move. */
typedef struct proxy_follower {
    proxy_service *service;
    pthread_mutex_t logging;
    proxy_nodes nodes; /* as they were last logged */
} proxy_follower;

/* These report why not and return false. The first opens the service's client; close the follower
 * either way. The second is for when the listeners are open, since the file must not name them. */
bool proxy_follower_open(proxy_follower *follower, const char *path);
bool proxy_follower_begin(proxy_follower *follower);

/* Logs what `check` would warn of, if there was a reload since the last call. It reads the files,
 * so it is not for a thread that serves clients. */
void proxy_review_reload(proxy_service *service, ketama_async *async);

/* Closes the client too. */
void proxy_follower_close(proxy_follower *follower);

/* For a server whose pending hints will now never be delivered. */
void proxy_log_lost_hints(const char *address);

#endif
