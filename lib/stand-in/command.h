/* One command for one key of a routed handle, when no value comes back. */
#ifndef KT_STAND_IN_COMMAND_H
#define KT_STAND_IN_COMMAND_H

#include "stand-in/keys.h"

typedef struct kt_program_command {
    kt_command command; /* with the program's key */
    kt_choices choices;
    kt_span group;
    bool is_answered; /* afterwards: the server said yes or no */
    uint64_t number;  /* afterwards: a counter's value */
} kt_program_command;

/* Starts the call and checks the key. NULL, with the last error set, if it can go no further. */
ketama_client *kt_command_begin(kt_routed_handle *routed, const kt_program_command *given);

memcached_return_t kt_command_run(kt_routed_handle *routed, ketama_client *client,
                                  kt_program_command *given);

#define KT_NOT_WITH_ENCRYPTION                                                              \
    "the handle encrypts values, so the server cannot append to, prepend to, increment or " \
    "decrement them"

static inline bool kt_encrypts(const memcached_st *memcached)
{
    return memcached->hashkit._key != NULL;
}

#endif
