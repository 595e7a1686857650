/* What the connections of one thread share. */
#ifndef PROXY_LOOP_H
#define PROXY_LOOP_H

#include "proxy/service.h"
#include "proxy/throttle.h"

enum { PROXY_INPUT_SIZE = 32 << 10 };

/* It must not move. */
typedef struct proxy_loop {
    proxy_service *service;
    ketama_async *async;
    kt_engine *engine;
    proxy_counters *counters;
    proxy_budget *budget;
    proxy_throttle throttle;
    kt_copy_line copy_line;
    kt_event_list connections;

    /* For pipeline.h. */
    struct proxy_exchange *spares;
    size_t spare_count;

    /* A connection takes memory of its own only for what it cannot get rid of at once. */
    wire_output output;
    char input[PROXY_INPUT_SIZE];
} proxy_loop;

#endif
