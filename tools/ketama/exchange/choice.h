/* Which one of an input's pools to import. A reader offers each in turn, and --pool decides. */
#ifndef CLI_EXCHANGE_CHOICE_H
#define CLI_EXCHANGE_CHOICE_H

#include "exchange/builder.h"

/* Starts zeroed but for the first three. */
typedef struct cli_choice {
    const cli_builder *builder;
    const char *noun; /* what the format calls a pool */
    const char *advice_if_none;
    kt_buffer names;
    size_t matches;
} cli_choice;

/* True if this one may be meant. */
bool cli_choice_offer(cli_choice *choice, kt_span name);

/* Fails unless exactly one was, and clears `choice` either way. */
ketama_status cli_choice_settle(cli_choice *choice);

#endif
