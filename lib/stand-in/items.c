/* The calls that delete an item, touch it, or ask whether it is there. */
#include "stand-in/command.h"

static memcached_return_t run(kt_routed_handle *routed, kt_program_command *given)
{
    ketama_client *client = kt_command_begin(routed, given);
    return client != NULL ? kt_command_run(routed, client, given) : routed->error;
}

static memcached_return_t delete_item(kt_routed_handle *routed, kt_span group, kt_span key,
                                      time_t delay)
{
    memcached_st *memcached = routed->memcached;
    bool hides_reply = memcached->flags.buffer_requests || !memcached->flags.reply;
    kt_program_command given = {.command = {.verb = KT_DELETE, .key = key}, .group = group};
    ketama_client *client = kt_command_begin(routed, &given);
    if (client == NULL)
        return routed->error;
    if (delay != 0)
        return kt_refuse(routed, MEMCACHED_INVALID_ARGUMENTS,
                         "a delete cannot be delayed; pass 0 as its expiration");
    if (hides_reply && memcached->delete_trigger != NULL)
        return kt_refuse(routed, MEMCACHED_INVALID_ARGUMENTS,
                         "a delete trigger cannot be used with NOREPLY or BUFFER_REQUESTS");

    memcached_return_t result = kt_command_run(routed, client, &given);
    if (hides_reply && given.is_answered)
        return memcached->flags.buffer_requests ? MEMCACHED_BUFFERED : MEMCACHED_SUCCESS;
    /* The real library calls the trigger in the text protocol alone. */
    if (result == MEMCACHED_SUCCESS && memcached->delete_trigger != NULL &&
        !memcached->flags.binary_protocol)
        memcached->delete_trigger(memcached, key.start, key.length);
    return result;
}

memcached_return_t memcached_delete_by_key(memcached_st *ptr, const char *group_key,
                                           size_t group_key_length, const char *key,
                                           size_t key_length, time_t expiration)
{
    kt_routed_handle *routed = kt_routed_handle_of(ptr);
    if (routed == NULL)
        return kt_real.delete_by_key(ptr, group_key, group_key_length, key, key_length, expiration);
    return delete_item(routed, (kt_span){group_key, group_key_length}, (kt_span){key, key_length},
                       expiration);
}

memcached_return_t memcached_delete(memcached_st *ptr, const char *key, size_t key_length,
                                    time_t expiration)
{
    return memcached_delete_by_key(ptr, key, key_length, key, key_length, expiration);
}

memcached_return_t memcached_touch_by_key(memcached_st *ptr, const char *group_key,
                                          size_t group_key_length, const char *key,
                                          size_t key_length, time_t expiration)
{
    kt_routed_handle *routed = kt_routed_handle_of(ptr);
    if (routed == NULL)
        return kt_real.touch_by_key(ptr, group_key, group_key_length, key, key_length, expiration);
    kt_command touch = {
        .verb = KT_TOUCH, .key = {key, key_length}, .ttl = kt_ttl_for(ptr, expiration)};
    return run(routed,
               &(kt_program_command){.command = touch, .group = {group_key, group_key_length}});
}

memcached_return_t memcached_touch(memcached_st *ptr, const char *key, size_t key_length,
                                   time_t expiration)
{
    return memcached_touch_by_key(ptr, key, key_length, key, key_length, expiration);
}

memcached_return_t memcached_exist_by_key(memcached_st *memc, const char *group_key,
                                          size_t group_key_length, const char *key,
                                          size_t key_length)
{
    kt_routed_handle *routed = kt_routed_handle_of(memc);
    if (routed == NULL)
        return kt_real.exist_by_key(memc, group_key, group_key_length, key, key_length);
    kt_command get = {.verb = KT_GET, .key = {key, key_length}};
    return run(routed,
               &(kt_program_command){.command = get, .group = {group_key, group_key_length}});
}

memcached_return_t memcached_exist(memcached_st *memc, const char *key, size_t key_length)
{
    return memcached_exist_by_key(memc, key, key_length, key, key_length);
}
