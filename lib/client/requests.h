/* From a public request to an operation, and from a reply to a public item. */
#ifndef KT_CLIENT_REQUESTS_H
#define KT_CLIENT_REQUESTS_H

#include "engine/operation.h"

#include <ketama/request.h>

#define KT_CAS_IS_ZERO "cas is 0; take it from ketama_client_gets()"

bool kt_request_size_is_valid(const ketama_request *request);

/* Returns what is wrong with the request, or NULL. The results point into its memory. */
const char *kt_read_request(const ketama_request *request, kt_command *command,
                            kt_choices *choices);

/* The item takes over the reply's value, and is zero if there is none. */
static inline ketama_item kt_item_of(const kt_reply *reply)
{
    if (reply->value == NULL)
        return (ketama_item){0};
    return (ketama_item){
        .value = reply->value, .length = reply->length, .flags = reply->flags, .cas = reply->cas};
}

/* Gives a counter's reply its number as a value, in `room`. False for any other reply. */
bool kt_spell_counter(kt_verb verb, kt_reply *reply, char room[KT_DECIMAL_SIZE + 1]);

#endif
