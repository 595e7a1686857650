/* Sends requests to the servers that they are addressed to, with health and counters kept. It makes
 * no choice of server. */
#ifndef KT_ENGINE_SEND_H
#define KT_ENGINE_SEND_H

#include "connection/topology.h"
#include "engine/engine.h"

#define KT_NO_ASYNC_SASL \
    "an async handle cannot use SASL; use TLS instead of sasl-file, or make blocking calls"

/* `routed` has its command, whose key must be valid, and its target. It gets a reply by `deadline`,
 * and `job` waits for that. The requests for one server are carried out in order. */
void kt_send(kt_engine *engine, kt_routed_request *routed, kt_job *job, kt_time deadline);

/* The deadline of a request that is under way to this node has been brought forward to `deadline`.
 */
void kt_hurry_links(kt_engine *engine, const kt_node *node, kt_time deadline);

/* How many values the engine is waiting for from the target's server, on the meta transport. */
size_t kt_fetches_under_way(const kt_engine *engine, const kt_target *target);

/* For an async engine. The first closes, once they are idle, the connections whose server or
 * options `topology` no longer has. The second, for an engine with no job left, closes all. */
void kt_close_unlisted_links(kt_engine *engine, const kt_topology *topology);
void kt_close_links(kt_engine *engine);

/* In a forked child: closes the parent's sockets without a word, and keeps the memory. */
void kt_disown_links(kt_engine *engine);

#endif
