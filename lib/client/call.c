#include "client/call.h"

#include "engine/blocking.h"
#include "engine/near_cache.h"
#include "engine/order.h"

void kt_call_begin(kt_call *call, ketama_client *client)
{
    call->client = client;
    call->cancellation = kt_hold_cancellation();
    call->ref = kt_reloader_enter(&client->reloader);
    call->topology = call->ref.value;
    call->group = (kt_operations){.engine = &call->engine, .state = &client->state};
    kt_arena_init(&call->arena);
    call->arena.cache = &client->arena_cache;
    if (kt_announces(&call->topology->route_table))
        kt_announce_on_the_way(&client->announcer, call->topology, &call->arena);
    kt_engine_init(&call->engine, &call->arena);
    kt_topology_tidy(call->ref.value, call->engine.now);
}

void kt_call_end(kt_call *call)
{
    kt_arena_clear(&call->arena);
    kt_reloader_leave(&call->client->reloader, call->ref);
    kt_allow_cancellation(call->cancellation);
}

bool kt_call_near(ketama_client *client, const kt_command *command, const kt_choices *choices,
                  kt_reply *reply)
{
    kt_rcu *topologies = &client->reloader.rcu;
    kt_rcu_ref ref = kt_reloader_enter(&client->reloader);
    bool is_hit = kt_near_shortcut(&client->state, ref.value, command, choices, reply);
    if (kt_rcu_leave_lazily(topologies, ref)) {
        int cancellation = kt_hold_cancellation();
        kt_rcu_collect(topologies);
        kt_allow_cancellation(cancellation);
    }
    return is_hit;
}

bool kt_call_keep_order(kt_call *call, size_t count)
{
    kt_key_queues *order = &call->group.order;
    for (order->bucket_count = 1; order->bucket_count < count;)
        order->bucket_count *= 2;
    order->buckets = kt_arena_take(&call->arena, order->bucket_count, sizeof *order->buckets);
    return order->buckets != NULL;
}

void kt_call_run(kt_call *call, kt_operation *operations, size_t count)
{
    if (count == 0)
        return;
    kt_time started = call->engine.now;
    bool was_watched = kt_near_is_used();
    for (size_t i = 1; i < count; i++)
        operations[i - 1].next = &operations[i];
    kt_operations_start(&call->group, call->topology, operations);
    if (count > 1) /* routing very many takes a while, and rounds share out the time that is left */
        call->engine.now = kt_now();
    kt_engine_run(&call->engine);
    if (kt_near_is_used() && !was_watched) /* the first near cache has missed these writes */
        kt_near_forget_all();
    if (call->topology->direct)
        return;

    /* This comes last, so that it takes no time from the caller's own commands. They are safe
     * without it. */
    for (size_t i = 0; i < count; i++)
        kt_operation_recover(&operations[i], started);
    kt_engine_run(&call->engine);
}

kt_reply kt_call_one(ketama_client *client, const kt_command *command, const kt_choices *choices,
                     ketama_diag *diag)
{
    kt_reply hit;
    if (kt_near_is_used() && command->verb == KT_GET &&
        kt_call_near(client, command, choices, &hit))
        return hit;
    kt_operation operation = {.routed.request.command = *command, .choices = choices};
    const kt_reply *reply = &operation.routed.request.reply;
    kt_call call;
    kt_call_begin(&call, client);
    kt_call_run(&call, &operation, 1);
    if (reply->status != KETAMA_OK && diag != NULL)
        kt_reply_explain(reply, diag);
    kt_call_end(&call);
    return *reply;
}
