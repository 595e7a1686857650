/* Running public requests in the blocking way. */
#include "client/call.h"
#include "client/requests.h"
#include "engine/near_writes.h"

#include <stdlib.h>

static void take_request(kt_operation *operation, kt_choices *choices,
                         const ketama_request *request)
{
    const char *fault = kt_read_request(request, &operation->routed.request.command, choices);
    operation->choices = choices;
    if (fault != NULL)
        operation->routed.request.reply =
            (kt_reply){.status = KETAMA_BAD_ARGUMENT, .reason = fault};
}

/* `item` may be NULL. */
static void give_item(ketama_item *item, kt_request *request)
{
    kt_reply *reply = &request->reply;
    char digits[KT_DECIMAL_SIZE + 1];
    if (item == NULL) {
        free(reply->value);
        return;
    }
    if (kt_spell_counter(request->command.verb, reply, digits) &&
        (reply->value = kt_span_copy(kt_span_of(digits))) == NULL)
        *reply =
            (kt_reply){.status = KETAMA_NO_MEMORY,
                       .reason = "the counter has changed, but there is no memory for its value"};
    *item = kt_item_of(reply);
}

ketama_status ketama_client_execute(ketama_client *client, const ketama_request *request,
                                    ketama_item *item, ketama_diag *diag)
{
    kt_operation operation = {0};
    kt_choices choices = {0};
    kt_reply *reply = &operation.routed.request.reply;
    take_request(&operation, &choices, request);
    if (kt_near_is_used() && reply->status == KETAMA_OK &&
        kt_call_near(client, &operation.routed.request.command, &choices, reply)) {
        give_item(item, &operation.routed.request);
        return KETAMA_OK;
    }
    kt_call call;
    kt_call_begin(&call, client);
    kt_call_run(&call, &operation, 1);
    give_item(item, &operation.routed.request);
    if (reply->status != KETAMA_OK)
        kt_reply_explain(reply, diag);
    kt_call_end(&call);
    return reply->status;
}

/* A flush runs alone, between what comes before and what comes after. */
static void run_in_stretches(kt_call *call, kt_operation *operations, size_t count)
{
    for (size_t first = 0, end = 0; first < count; first = end) {
        bool is_flush = operations[end++].routed.request.command.verb == KT_FLUSH;
        while (!is_flush && end < count && operations[end].routed.request.command.verb != KT_FLUSH)
            end++;
        kt_call_run(call, operations + first, end - first);
    }
}

ketama_status ketama_client_execute_many(ketama_client *client, const ketama_request *requests,
                                         size_t count, ketama_item *items, ketama_status *results,
                                         ketama_diag *diag)
{
    kt_call call;
    kt_call_begin(&call, client);
    kt_operation *operations = kt_arena_take(&call.arena, count, sizeof *operations);
    kt_choices *choices = kt_arena_take(&call.arena, count, sizeof *choices);
    bool has_memory = operations != NULL && choices != NULL && kt_call_keep_order(&call, count);
    /* The caller's struct may be longer than ours. A wrong size fails every request alike. */
    size_t stride = count > 0 && kt_request_size_is_valid(requests) ? requests->size : 0;
    for (size_t i = 0; i < count && has_memory; i++)
        take_request(&operations[i], &choices[i],
                     stride > 0 ? (const void *)((const char *)requests + i * stride) : requests);
    if (has_memory)
        run_in_stretches(&call, operations, count);

    ketama_status status = KETAMA_OK;
    for (size_t i = 0; i < count; i++) {
        kt_request *done = has_memory ? &operations[i].routed.request
                                      : &(kt_request){.reply.status = KETAMA_NO_MEMORY};
        give_item(items != NULL ? &items[i] : NULL, done);
        results[i] = done->reply.status;
        if (status == KETAMA_OK && !kt_status_answered(results[i]))
            status = kt_reply_explain(&done->reply, diag);
    }
    kt_call_end(&call);
    return status;
}
