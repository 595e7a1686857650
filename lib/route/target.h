#ifndef KT_ROUTE_TARGET_H
#define KT_ROUTE_TARGET_H

#include "route/settings.h"

/* One server of one pool file: where a request goes, and how. */
typedef struct kt_target {
    struct kt_node *node; /* see connection/node.h */
    const kt_server *server;
    const kt_settings *settings;
    const kt_connect_options *options;
} kt_target;

#endif
