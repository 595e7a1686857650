/* What all of a proxy's threads share. */
#ifndef PROXY_SERVICE_H
#define PROXY_SERVICE_H

#include "client/async.h"
#include "daemon/listeners.h"
#include "proxy/budget.h"
#include "proxy/counters.h"

typedef struct proxy_settings {
    size_t threads;
    size_t max_clients;
    size_t max_buffered;
    bool forbids_flush;
} proxy_settings;

/* What one thread shows the others. Its own cache lines keep their reading out of its way. */
typedef struct proxy_tally {
    alignas(64) proxy_counters counters;
    proxy_budget budget;
} proxy_tally;

typedef struct proxy_service {
    proxy_settings settings;
    ketama_client *client;
    cli_listeners listeners;
    cli_listeners metrics_listeners;
    kt_time started;
    proxy_tally *tallies; /* one for each thread */
    atomic_size_t clients;
    atomic_bool awaits_review; /* the files have been reloaded since their warnings were logged */
    atomic_bool is_stopping;

    /* Under kt_lock(service). */
    uint64_t counts_at_reset[PROXY_COUNTER_COUNT];
    bool reload_has_failed;
    ketama_diag reload_failure;
} proxy_service;

/* Over all threads, since the start. */
static inline uint64_t proxy_total(const proxy_service *service, proxy_counter counter)
{
    uint64_t total = 0;
    for (size_t i = 0; i < service->settings.threads; i++)
        total += atomic_load(&service->tallies[i].counters.values[counter]);
    return total;
}

static inline size_t proxy_buffered(const proxy_service *service)
{
    size_t total = 0;
    for (size_t i = 0; i < service->settings.threads; i++)
        total += proxy_budget_held(&service->tallies[i].budget);
    return total;
}

#endif
