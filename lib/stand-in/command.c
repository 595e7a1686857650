#include "stand-in/command.h"

#include <stdlib.h>

ketama_client *kt_command_begin(kt_routed_handle *routed, const kt_program_command *given)
{
    ketama_client *client = kt_begin_pool_query(routed);
    return client != NULL && kt_key_is_valid(routed, given->command.key) ? client : NULL;
}

memcached_return_t kt_command_run(kt_routed_handle *routed, ketama_client *client,
                                  kt_program_command *given)
{
    kt_operation operation = {.routed.request.command = given->command};
    const kt_reply *reply = &operation.routed.request.reply;
    kt_keyed_call keyed;
    kt_keyed_call_begin(&keyed, routed, client, given->group);
    kt_keyed_call_name(&keyed, given->command.key, &operation, &given->choices);
    kt_call_run(&keyed.call, &operation, 1);
    memcached_return_t result = kt_conclude(routed, &given->command, reply);
    given->is_answered = kt_status_answered(reply->status) || reply->status == KETAMA_NOT_A_NUMBER;
    given->number = reply->number;
    free(reply->value);
    kt_call_end(&keyed.call);
    return result;
}
