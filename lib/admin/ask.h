/* Putting requests to chosen servers, with no routing and no policy, and waiting for the replies.
 */
#ifndef KT_ADMIN_ASK_H
#define KT_ADMIN_ASK_H

#include "engine/arena.h"
#include "route/target.h"

/* Sends each request that has a target, all at once. A reply's reason lasts as long as the arena.
 */
void kt_ask_all(kt_routed_request *requests, size_t count, kt_arena *arena, kt_time deadline);

/* One request, whose reply's reason goes to `reason`. */
void kt_ask(const kt_target *target, kt_routed_request *routed, kt_time deadline,
            char reason[KT_REASON_SIZE]);

#endif
