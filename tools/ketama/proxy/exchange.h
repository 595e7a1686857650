/* One request of a client's, and its reply. */
#ifndef PROXY_EXCHANGE_H
#define PROXY_EXCHANGE_H

#include "engine/leased_read.h"
#include "proxy/throttle.h"
#include "wire/request.h"

typedef struct proxy_exchange {
    struct proxy_exchange *next; /* the same client's next request */
    struct proxy_pipeline *pipeline;
    char *value; /* the request's, or NULL */
    size_t charge;
    proxy_permit permit;    /* of a get */
    kt_leased_read *waiter; /* while that waits for a lease */
    bool is_done;
    kt_reply reply; /* a failure's `reason` is in its `value` */
    wire_request request;
} proxy_exchange;

#endif
