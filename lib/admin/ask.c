#include "admin/ask.h"

#include "engine/blocking.h"
#include "engine/send.h"

#include <stdio.h>

void kt_ask_all(kt_routed_request *requests, size_t count, kt_arena *arena, kt_time deadline)
{
    kt_engine engine;
    kt_engine_init(&engine, arena);
    kt_job job = {0};
    for (size_t i = 0; i < count; i++) {
        if (requests[i].target != NULL)
            kt_send(&engine, &requests[i], &job, deadline);
    }
    kt_engine_run(&engine);
}

void kt_ask(const kt_target *target, kt_routed_request *routed, kt_time deadline,
            char reason[KT_REASON_SIZE])
{
    kt_arena arena;
    kt_arena_init(&arena);
    routed->target = target;
    kt_ask_all(routed, 1, &arena, deadline);
    snprintf(reason, KT_REASON_SIZE, "%s", kt_reply_reason(&routed->request.reply));
    routed->request.reply.reason = NULL; /* it goes with the arena */
    kt_arena_clear(&arena);
}
