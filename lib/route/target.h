/* Where a request goes. */
#ifndef KT_ROUTE_TARGET_H
#define KT_ROUTE_TARGET_H

#include "route/settings.h"

#include <strings.h>

/* As DNS compares names, whatever their case; but a path is a path. */
static inline bool kt_same_address(const char *a, const char *b)
{
    return (a[0] == '/' ? strcmp(a, b) : strcasecmp(a, b)) == 0;
}

/* One server of one pool file. */
typedef struct kt_target {
    struct kt_node *node;         /* see connection/node.h */
    struct kt_hint_dir *hint_dir; /* NULL if its hints are not shared; see store/hint_dir.h */
    const struct kt_target *hint_keeper; /* the first for the node that has a hint folder */
    const struct kt_topology *topology;  /* see connection/topology.h */
    const kt_server *server;
    const kt_settings *settings;
    const kt_connect_options *options;
    uint64_t cas_mark;
} kt_target;

/* Its cas values carry the target's mark, so that one server's cannot match by chance on another
 * after a reload, a move or a failover. */
typedef struct kt_routed_request {
    kt_request request; /* first, so that a request leads to this */
    const kt_target *target;
    bool has_routing_key; /* so its name does not tell where it belongs */

    /* The engine's own. */
    struct kt_job *job;
    bool resent;
    bool sent_twice; /* a store whose first copy may yet be applied */
} kt_routed_request;

/* The reply's cas value without the mark; 0 if it has none. */
static inline uint64_t kt_servers_own_cas(const kt_routed_request *routed)
{
    uint64_t cas = routed->request.reply.cas;
    return cas != 0 ? cas ^ routed->target->cas_mark : 0;
}

#endif
