/* The calls that increment and decrement. */
#include "stand-in/command.h"

/* What a missing counter is created as. */
typedef struct start {
    uint64_t value;
    time_t expiry;
} start;

static memcached_return_t run(kt_routed_handle *routed, kt_program_command *given,
                              const start *initial)
{
    const memcached_st *memcached = routed->memcached;
    ketama_client *client = kt_command_begin(routed, given);
    if (client == NULL)
        return routed->error;
    if (kt_encrypts(memcached))
        return kt_refuse(routed, MEMCACHED_NOT_SUPPORTED, KT_NOT_WITH_ENCRYPTION);
    if (initial != NULL && !memcached->flags.binary_protocol)
        return kt_refuse(routed, MEMCACHED_INVALID_ARGUMENTS,
                         "a counter's initial value needs the binary protocol");
    if (initial != NULL && (uint32_t)initial->expiry != MEMCACHED_EXPIRATION_NOT_ADD) {
        given->choices = (kt_choices){.creates = true, .initial = initial->value};
        given->command.ttl = kt_ttl_for(memcached, initial->expiry);
    }
    return kt_command_run(routed, client, given);
}

/* `initial` and `value` may be NULL. */
static memcached_return_t count(kt_routed_handle *routed, kt_span group, kt_command command,
                                const start *initial, uint64_t *value)
{
    kt_program_command given = {.command = command, .group = group};
    memcached_return_t result = run(routed, &given, initial);
    bool has_reply = routed->memcached->flags.reply;
    if (value != NULL)
        *value = result == MEMCACHED_SUCCESS && has_reply ? given.number : UINT64_MAX;
    if (given.is_answered && !has_reply)
        return routed->error = MEMCACHED_SUCCESS;
    return result;
}

#define COUNTER_CALLS(name, which)                                                                \
    memcached_return_t memcached_##name##_by_key(                                                 \
        memcached_st *ptr, const char *group_key, size_t group_key_length, const char *key,       \
        size_t key_length, uint64_t offset, uint64_t *value)                                      \
    {                                                                                             \
        kt_routed_handle *routed = kt_routed_handle_of(ptr);                                      \
        if (routed == NULL)                                                                       \
            return kt_real.name##_by_key(ptr, group_key, group_key_length, key, key_length,       \
                                         offset, value);                                          \
        kt_command command = {.verb = (which), .key = {key, key_length}, .delta = offset};        \
        return count(routed, (kt_span){group_key, group_key_length}, command, NULL, value);       \
    }                                                                                             \
                                                                                                  \
    memcached_return_t memcached_##name(memcached_st *ptr, const char *key, size_t key_length,    \
                                        uint32_t offset, uint64_t *value)                         \
    {                                                                                             \
        return memcached_##name##_by_key(ptr, key, key_length, key, key_length, offset, value);   \
    }                                                                                             \
                                                                                                  \
    memcached_return_t memcached_##name##_with_initial_by_key(                                    \
        memcached_st *ptr, const char *group_key, size_t group_key_length, const char *key,       \
        size_t key_length, uint64_t offset, uint64_t initial, time_t expiration, uint64_t *value) \
    {                                                                                             \
        kt_routed_handle *routed = kt_routed_handle_of(ptr);                                      \
        if (routed == NULL)                                                                       \
            return kt_real.name##_with_initial_by_key(ptr, group_key, group_key_length, key,      \
                                                      key_length, offset, initial, expiration,    \
                                                      value);                                     \
        kt_command command = {.verb = (which), .key = {key, key_length}, .delta = offset};        \
        return count(routed, (kt_span){group_key, group_key_length}, command,                     \
                     &(start){initial, expiration}, value);                                       \
    }                                                                                             \
                                                                                                  \
    memcached_return_t memcached_##name##_with_initial(                                           \
        memcached_st *ptr, const char *key, size_t key_length, uint64_t offset, uint64_t initial, \
        time_t expiration, uint64_t *value)                                                       \
    {                                                                                             \
        return memcached_##name##_with_initial_by_key(ptr, key, key_length, key, key_length,      \
                                                      offset, initial, expiration, value);        \
    }

COUNTER_CALLS(increment, KT_INCR)
COUNTER_CALLS(decrement, KT_DECR)
