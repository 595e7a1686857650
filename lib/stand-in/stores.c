/* The calls that store a value. */
#include "stand-in/command.h"

#include <libhashkit/hashkit.h>

typedef struct item {
    kt_span group;
    kt_span key;
    kt_span value;
    time_t expiry;
    uint32_t flags;
    uint64_t cas;
} item;

/* A handle that buffers, or wants no replies, has its commands carried out at once all the same. */
static memcached_return_t as_if_unanswered(const memcached_st *memcached,
                                           const kt_program_command *done,
                                           memcached_return_t result)
{
    bool is_buffered = memcached->flags.buffer_requests && kt_command_overwrites(&done->command) &&
                       (memcached->flags.reply || memcached->flags.binary_protocol);
    if (!done->is_answered)
        return result;
    return is_buffered ? MEMCACHED_BUFFERED : memcached->flags.reply ? result : MEMCACHED_SUCCESS;
}

static memcached_return_t store_as_it_is(kt_routed_handle *routed, ketama_client *client,
                                         kt_program_command *given)
{
    memcached_return_t result = kt_command_run(routed, client, given);
    /* A server drops the old value when it refuses a set, and so must our max-value-size. */
    if (result == MEMCACHED_E2BIG && kt_command_overwrites(&given->command))
        kt_command_run(
            routed, client,
            &(kt_program_command){.command = {.verb = KT_DELETE, .key = given->command.key},
                                  .group = given->group});
    return as_if_unanswered(routed->memcached, given, result);
}

static memcached_return_t store_encrypted(kt_routed_handle *routed, ketama_client *client,
                                          kt_program_command *given)
{
    kt_span *value = &given->command.value;
    if (given->command.verb == KT_APPEND || given->command.verb == KT_PREPEND)
        return kt_refuse(routed, MEMCACHED_NOT_SUPPORTED, KT_NOT_WITH_ENCRYPTION);
    if (value->length == 0) /* libhashkit would crash, and no reader decrypts an empty value */
        return store_as_it_is(routed, client, given);
    hashkit_string_st *encrypted =
        hashkit_encrypt(&routed->memcached->hashkit, value->start, value->length);
    if (encrypted == NULL)
        return kt_refuse(routed, MEMCACHED_FAILURE, "the value cannot be encrypted");
    *value = (kt_span){hashkit_string_c_str(encrypted), hashkit_string_length(encrypted)};
    memcached_return_t result = store_as_it_is(routed, client, given);
    hashkit_string_free(encrypted);
    return result;
}

static memcached_return_t store(kt_routed_handle *routed, kt_verb verb, item stored)
{
    kt_program_command given = {
        .command = {.verb = verb, .key = stored.key, .value = stored.value, .cas = stored.cas},
        .group = stored.group};
    if (verb != KT_APPEND && verb != KT_PREPEND) {
        given.command.ttl = kt_ttl_for(routed->memcached, stored.expiry);
        given.command.flags = stored.flags;
    }
    ketama_client *client = kt_command_begin(routed, &given);
    if (client == NULL)
        return routed->error;
    return (kt_encrypts(routed->memcached) ? store_encrypted : store_as_it_is)(routed, client,
                                                                               &given);
}

/* The five stores that take no cas differ in their verb alone. */
#define STORE_CALLS(name, verb)                                                                    \
    memcached_return_t memcached_##name##_by_key(                                                  \
        memcached_st *ptr, const char *group_key, size_t group_key_length, const char *key,        \
        size_t key_length, const char *value, size_t value_length, time_t expiration,              \
        uint32_t flags)                                                                            \
    {                                                                                              \
        kt_routed_handle *routed = kt_routed_handle_of(ptr);                                       \
        if (routed == NULL)                                                                        \
            return kt_real.name##_by_key(ptr, group_key, group_key_length, key, key_length, value, \
                                         value_length, expiration, flags);                         \
        return store(routed, verb,                                                                 \
                     (item){{group_key, group_key_length},                                         \
                            {key, key_length},                                                     \
                            {value, value_length},                                                 \
                            expiration,                                                            \
                            flags,                                                                 \
                            0});                                                                   \
    }                                                                                              \
                                                                                                   \
    memcached_return_t memcached_##name(memcached_st *ptr, const char *key, size_t key_length,     \
                                        const char *value, size_t value_length, time_t expiration, \
                                        uint32_t flags)                                            \
    {                                                                                              \
        return memcached_##name##_by_key(ptr, key, key_length, key, key_length, value,             \
                                         value_length, expiration, flags);                         \
    }

STORE_CALLS(set, KT_SET)
STORE_CALLS(add, KT_ADD)
STORE_CALLS(replace, KT_REPLACE)
STORE_CALLS(append, KT_APPEND)
STORE_CALLS(prepend, KT_PREPEND)

memcached_return_t memcached_cas_by_key(memcached_st *ptr, const char *group_key,
                                        size_t group_key_length, const char *key, size_t key_length,
                                        const char *value, size_t value_length, time_t expiration,
                                        uint32_t flags, uint64_t cas)
{
    kt_routed_handle *routed = kt_routed_handle_of(ptr);
    if (routed == NULL)
        return kt_real.cas_by_key(ptr, group_key, group_key_length, key, key_length, value,
                                  value_length, expiration, flags, cas);
    /* In binary a cas is a replace that may have a token. In text the server needs one. */
    if (cas == 0 && !ptr->flags.binary_protocol) {
        kt_begin_query(routed);
        return kt_refuse(routed, MEMCACHED_PROTOCOL_ERROR,
                         "the cas token is 0; read the key with MEMCACHED_BEHAVIOR_SUPPORT_CAS on");
    }
    return store(routed, cas != 0 ? KT_SET : KT_REPLACE,
                 (item){{group_key, group_key_length},
                        {key, key_length},
                        {value, value_length},
                        expiration,
                        flags,
                        cas});
}

memcached_return_t memcached_cas(memcached_st *ptr, const char *key, size_t key_length,
                                 const char *value, size_t value_length, time_t expiration,
                                 uint32_t flags, uint64_t cas)
{
    return memcached_cas_by_key(ptr, key, key_length, key, key_length, value, value_length,
                                expiration, flags, cas);
}
