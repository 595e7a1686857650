/* The public commands: each spells its arguments as operations, and their replies as results. */
#include "base/diag.h"
#include "client/call.h"
#include "client/requests.h"

#include <stdlib.h>

void ketama_item_clear(ketama_item *item)
{
    if (item == NULL)
        return;
    free(item->value);
    *item = (ketama_item){0};
}

static kt_reply run_one(ketama_client *client, kt_command command, bool decisive, ketama_diag *diag)
{
    return kt_call_one(client, &command, &(kt_choices){.decisive = decisive}, diag);
}

static ketama_status read_one(ketama_client *client, kt_command command, bool decisive,
                              ketama_item *item, ketama_diag *diag)
{
    kt_reply reply = run_one(client, command, decisive, diag);
    *item = kt_item_of(&reply);
    return reply.status;
}

static ketama_status write_one(ketama_client *client, kt_command command, ketama_diag *diag)
{
    return run_one(client, command, false, diag).status;
}

static kt_command about(kt_verb verb, const char *key, size_t length, uint32_t ttl)
{
    return (kt_command){.verb = verb, .key = {key, length}, .ttl = ttl};
}

static kt_command store(kt_verb verb, const char *key, size_t length, const void *value,
                        size_t value_length, uint32_t ttl, uint32_t flags)
{
    return (kt_command){.verb = verb,
                        .key = {key, length},
                        .value = {value, value_length},
                        .ttl = ttl,
                        .flags = flags};
}

ketama_status ketama_client_get(ketama_client *client, const char *key, size_t length,
                                ketama_item *item, ketama_diag *diag)
{
    return read_one(client, about(KT_GET, key, length, 0), false, item, diag);
}

ketama_status ketama_client_gets(ketama_client *client, const char *key, size_t length,
                                 ketama_item *item, ketama_diag *diag)
{
    return read_one(client, about(KT_GET, key, length, 0), true, item, diag);
}

ketama_status ketama_client_get_and_touch(ketama_client *client, const char *key, size_t length,
                                          uint32_t ttl_seconds, ketama_item *item,
                                          ketama_diag *diag)
{
    return read_one(client, about(KT_GET_AND_TOUCH, key, length, ttl_seconds), true, item, diag);
}

ketama_status ketama_client_set(ketama_client *client, const char *key, size_t length,
                                const void *value, size_t value_length, uint32_t ttl_seconds,
                                uint32_t flags, ketama_diag *diag)
{
    return write_one(client, store(KT_SET, key, length, value, value_length, ttl_seconds, flags),
                     diag);
}

ketama_status ketama_client_add(ketama_client *client, const char *key, size_t length,
                                const void *value, size_t value_length, uint32_t ttl_seconds,
                                uint32_t flags, ketama_diag *diag)
{
    return write_one(client, store(KT_ADD, key, length, value, value_length, ttl_seconds, flags),
                     diag);
}

ketama_status ketama_client_replace(ketama_client *client, const char *key, size_t length,
                                    const void *value, size_t value_length, uint32_t ttl_seconds,
                                    uint32_t flags, ketama_diag *diag)
{
    return write_one(client,
                     store(KT_REPLACE, key, length, value, value_length, ttl_seconds, flags), diag);
}

ketama_status ketama_client_cas(ketama_client *client, const char *key, size_t length,
                                const void *value, size_t value_length, uint32_t ttl_seconds,
                                uint32_t flags, uint64_t cas, ketama_diag *diag)
{
    if (cas == 0)
        return kt_fail(diag, KETAMA_BAD_ARGUMENT, KT_CAS_IS_ZERO);
    kt_command command = store(KT_SET, key, length, value, value_length, ttl_seconds, flags);
    command.cas = cas;
    return write_one(client, command, diag);
}

ketama_status ketama_client_append(ketama_client *client, const char *key, size_t length,
                                   const void *value, size_t value_length, ketama_diag *diag)
{
    return write_one(client, store(KT_APPEND, key, length, value, value_length, 0, 0), diag);
}

ketama_status ketama_client_prepend(ketama_client *client, const char *key, size_t length,
                                    const void *value, size_t value_length, ketama_diag *diag)
{
    return write_one(client, store(KT_PREPEND, key, length, value, value_length, 0, 0), diag);
}

ketama_status ketama_client_touch(ketama_client *client, const char *key, size_t length,
                                  uint32_t ttl_seconds, ketama_diag *diag)
{
    return write_one(client, about(KT_TOUCH, key, length, ttl_seconds), diag);
}

ketama_status ketama_client_delete(ketama_client *client, const char *key, size_t length,
                                   ketama_diag *diag)
{
    return write_one(client, about(KT_DELETE, key, length, 0), diag);
}

static ketama_status count_by(ketama_client *client, kt_command command, uint64_t delta,
                              uint64_t *result, ketama_diag *diag)
{
    command.delta = delta;
    kt_reply reply = run_one(client, command, false, diag);
    if (reply.status == KETAMA_OK && result != NULL)
        *result = reply.number;
    return reply.status;
}

ketama_status ketama_client_incr(ketama_client *client, const char *key, size_t length,
                                 uint64_t delta, uint64_t *result, ketama_diag *diag)
{
    return count_by(client, about(KT_INCR, key, length, 0), delta, result, diag);
}

ketama_status ketama_client_decr(ketama_client *client, const char *key, size_t length,
                                 uint64_t delta, uint64_t *result, ketama_diag *diag)
{
    return count_by(client, about(KT_DECR, key, length, 0), delta, result, diag);
}

/* The arguments of a call for many keys: `writes`, or else `keys` and `lengths`. */
typedef struct many {
    kt_verb verb;
    const char *const *keys;
    const size_t *lengths;
    const ketama_write *writes;
    size_t count;
} many;

/* `command` is zeroed. */
static void fill_command(kt_command *command, const many *given, size_t index)
{
    command->verb = given->verb;
    if (given->verb != KT_SET) {
        command->key = (kt_span){given->keys[index], given->lengths[index]};
        return;
    }
    const ketama_write *write = &given->writes[index];
    command->key = (kt_span){write->key, write->key_length};
    command->value = (kt_span){write->value, write->value_length};
    command->ttl = write->ttl_seconds;
    command->flags = write->flags;
}

/* A call that spans routes has the longest of their timeouts. 0 if there are no routes. */
static kt_time longest_timeout(const kt_route_table *routes, const kt_operation *operations,
                               size_t count)
{
    kt_time longest = 0;
    for (size_t i = 0; i < count && routes->count > 1; i++) {
        kt_span key = operations[i].routed.request.command.key;
        longest = KT_MAX(longest, kt_route_key(routes, key).own->settings.timeout);
    }
    return longest;
}

static ketama_status run_many(ketama_client *client, const many *given, ketama_item *items,
                              ketama_status *results, ketama_diag *diag)
{
    static const kt_reply no_memory = {.status = KETAMA_NO_MEMORY};
    kt_call call;
    kt_call_begin(&call, client);
    kt_choices choices = {0};
    kt_operation *operations = kt_arena_take(&call.arena, given->count, sizeof *operations);
    if (!call.topology->direct && !kt_call_keep_order(&call, given->count))
        operations = NULL;
    if (operations != NULL) {
        for (size_t i = 0; i < given->count; i++) {
            fill_command(&operations[i].routed.request.command, given, i);
            operations[i].choices = &choices;
        }
        choices.timeout = longest_timeout(&call.topology->route_table, operations, given->count);
        kt_call_run(&call, operations, given->count);
    }

    ketama_status status = KETAMA_OK;
    for (size_t i = 0; i < given->count; i++) {
        const kt_reply *reply =
            operations != NULL ? &operations[i].routed.request.reply : &no_memory;
        results[i] = reply->status;
        if (items != NULL)
            items[i] = kt_item_of(reply);
        if (status == KETAMA_OK && !kt_status_answered(reply->status))
            status = kt_reply_explain(reply, diag);
    }
    kt_call_end(&call);
    return status;
}

ketama_status ketama_client_get_many(ketama_client *client, const char *const *keys,
                                     const size_t *lengths, size_t count, ketama_item *items,
                                     ketama_status *results, ketama_diag *diag)
{
    return run_many(client, &(many){KT_GET, keys, lengths, NULL, count}, items, results, diag);
}

ketama_status ketama_client_set_many(ketama_client *client, const ketama_write *writes,
                                     size_t count, ketama_status *results, ketama_diag *diag)
{
    /* Or a later release could never give those fields a meaning. */
    bool zeroed = true;
    for (size_t i = 0; i < count; i++) {
        zeroed &= (writes[i].reserved[0] | writes[i].reserved[1]) == 0;
        results[i] = KETAMA_BAD_ARGUMENT;
    }
    if (!zeroed)
        return kt_fail(diag, KETAMA_BAD_ARGUMENT, "the reserved fields of a write must be zero");
    return run_many(client, &(many){KT_SET, NULL, NULL, writes, count}, NULL, results, diag);
}

ketama_status ketama_client_delete_many(ketama_client *client, const char *const *keys,
                                        const size_t *lengths, size_t count, ketama_status *results,
                                        ketama_diag *diag)
{
    return run_many(client, &(many){KT_DELETE, keys, lengths, NULL, count}, NULL, results, diag);
}
