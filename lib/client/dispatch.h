/* Sends commands to the servers that they are addressed to: one batch and one connection for each
 * server, all under one deadline, with health and counters kept. It makes no choice of server. */
#ifndef KT_CLIENT_DISPATCH_H
#define KT_CLIENT_DISPATCH_H

#include "client/arena.h"
#include "connection/node.h"

/* Above this layer a cas value carries its server's mark, so that one server's cannot match by
 * chance on another after a reload, a move or a failover. */
typedef struct kt_routed_request {
    kt_request request;
    const kt_target *target;
    struct kt_routed_request *next;
} kt_routed_request;

/* The reply's cas value without the mark; 0 if it has none. */
static inline uint64_t kt_servers_own_cas(const kt_routed_request *routed)
{
    uint64_t cas = routed->request.reply.cas;
    return cas != 0 ? cas ^ routed->target->node->cas_mark : 0;
}

/* Errands that go out together. Starts zeroed. */
typedef struct kt_round {
    kt_routed_request *first;
    kt_routed_request *last;
    size_t count;
} kt_round;

/* Adds an errand whose command is filled in, and zeroes its reply. The key must be valid. */
void kt_round_add(kt_round *round, kt_routed_request *routed, const kt_target *target);

/* Gives every errand a reply, whose reason lasts as long as the arena's memory. The errands for one
 * server are carried out in order. */
void kt_dispatch(const kt_round *round, kt_arena *arena, kt_time deadline);

/* The same for errands to one server, whose commands are filled in. The first reply's reason is
 * kept in `reason`, unless that is NULL; the others lose theirs. */
void kt_ask(const kt_target *target, kt_routed_request *requests, size_t count, kt_time deadline,
            char reason[KT_REASON_SIZE]);

/* True if the server, not the command, was the trouble. */
static inline bool kt_status_is_outage(ketama_status status)
{
    return status == KETAMA_TIMEOUT || status == KETAMA_UNAVAILABLE ||
           status == KETAMA_PROTOCOL_ERROR || status == KETAMA_DENIED;
}

/* Explains a reply that is not KETAMA_OK, and returns its status. */
ketama_status kt_reply_explain(const kt_reply *reply, ketama_diag *diag);

#endif
