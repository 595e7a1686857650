#include "admin/trial_get.h"

#include "engine/blocking.h"
#include "engine/order.h"

ketama_status kt_trial_get(const kt_topology *topology, const char *zone, kt_span key)
{
    kt_arena arena;
    kt_arena_init(&arena);
    kt_engine engine;
    kt_engine_init(&engine, &arena);
    kt_client_state state = {.zone = zone};
    kt_operation get = {.routed.request.command = {.verb = KT_GET, .key = key},
                        .choices = &(kt_choices){.only_looks = true}};
    kt_operations group = {.engine = &engine, .state = &state};
    kt_operations_start(&group, topology, &get);
    kt_engine_run(&engine);

    ketama_status status = get.routed.request.reply.status;
    kt_reply_clear(&get.routed.request.reply);
    kt_hot_keys_clear(&state.hot_keys);
    kt_arena_clear(&arena);
    return status;
}
