/* The threads that serve clients. The first accepts them, and deals them out to all in turn. */
#ifndef PROXY_WORKERS_H
#define PROXY_WORKERS_H

#include "proxy/service.h"

/* From the signal to stop until the connections that are left are closed. */
#define PROXY_DRAIN_TIME (5 * KT_SECOND)

typedef struct proxy_workers proxy_workers;

/* Reports why not and returns NULL; the process must then exit, since some may be running. */
proxy_workers *proxy_workers_start(proxy_service *service);

/* They stop listening, and each ends once its connections and their requests have. */
void proxy_workers_stop(proxy_workers *workers);

bool proxy_workers_have_ended(const proxy_workers *workers);

/* Once they have. */
void proxy_workers_free(proxy_workers *workers);

#endif
