/* The near cache: which reads it answers, which replies it keeps, and for how long.
 *
 * Each pool config with `near-cache` has a store, which belongs to the topology. So a reload starts
 * with nothing, and the old values go when the old topology does. */
#ifndef KT_ENGINE_NEAR_CACHE_H
#define KT_ENGINE_NEAR_CACHE_H

#include "engine/near_writes.h"
#include "engine/operation.h"

#include <ketama/stats.h>

/* Gives a client's new topology its stores. False without memory. Close them either way. */
bool kt_near_open(kt_topology *topology);
void kt_near_close(kt_topology *topology);

/* Asked as an operation starts. If so, the next two calls must follow. A flush is always watched,
 * since a delayed one may fall due when there is a cache. */
static inline bool kt_near_watches(kt_operation *operation)
{
    if (!kt_near_is_used() && operation->routed.request.command.verb != KT_FLUSH)
        return false;
    operation->near_role = KT_NEAR_BYSTANDER;
    return true;
}

/* Just before an operation is sent, and after the earlier ones of its key have been. True for a
 * hit: the operation then has its reply, and no driver. */
bool kt_near_begin(kt_operation *operation);

/* Once it has its reply, and before its owner hears of that. Also for one that was not watched, if
 * kt_near_is_used() by now. */
void kt_near_end(kt_operation *operation);

/* A hit for a blocking call of one command, without an engine. It counts no miss. Now and then it
 * declines, so that a process that only hits still does what calls do on the way. */
bool kt_near_shortcut(kt_client_state *state, const kt_topology *topology,
                      const kt_command *command, const kt_choices *choices, kt_reply *reply);

void kt_near_copy_stats(const kt_client_state *state, const kt_topology *topology,
                        ketama_stats *stats);

#endif
