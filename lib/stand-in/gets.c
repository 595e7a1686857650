/* The calls that ask for values. Each has its replies before it returns. */
#include "stand-in/fetch.h"
#include "stand-in/keys.h"

/* The real library's timeout is for each wait, so programs ask for any number of keys at once. Ours
 * is for a whole call. */
enum { KEYS_PER_CALL = 2048 };

typedef struct key_list {
    const char *const *keys;
    const size_t *lengths;
    size_t count;
} key_list;

static kt_span key_at(key_list list, size_t index)
{
    return (kt_span){list.keys[index], list.lengths[index]};
}

static bool keys_are_valid(kt_routed_handle *routed, key_list list)
{
    if (list.count == 0) {
        kt_refuse(routed, MEMCACHED_INVALID_ARGUMENTS, "no keys were given");
        return false;
    }
    if (list.keys == NULL || list.lengths == NULL) {
        kt_refuse(routed, MEMCACHED_BAD_KEY_PROVIDED, "the keys or their lengths are NULL");
        return false;
    }
    for (size_t i = 0; i < list.count; i++) {
        if (!kt_key_is_valid(routed, key_at(list, i)))
            return false;
    }
    return true;
}

typedef struct outcome {
    bool any_answered;
    bool holds_lease;
    bool has_waited_in_vain; /* for a lease, so the keys that remain do not */
    memcached_return_t first_failure;
} outcome;

static void keep_hit(kt_routed_handle *routed, kt_request *request, size_t key_length,
                     outcome *so_far)
{
    kt_reply *reply = &request->reply;
    kt_span name = request->command.key;
    if (reply->value != NULL &&
        !kt_results_add(&routed->results, kt_span_skip(name, name.length - key_length), reply))
        *reply = (kt_reply){.status = KETAMA_NO_MEMORY};
    if (kt_status_answered(reply->status))
        so_far->any_answered = true;
    else if (so_far->first_failure == MEMCACHED_SUCCESS)
        so_far->first_failure = kt_conclude(routed, &request->command, reply);
}

static void run_with_leases(kt_keyed_call *keyed, kt_operation *operations, kt_choices *choices,
                            size_t count, outcome *so_far)
{
    const kt_leasing leasing = {.task = KT_READ_OR_LEASE,
                                .never_waits = so_far->has_waited_in_vain,
                                .own_leases = &keyed->routed->own_leases,
                                .batch_holds_lease = &so_far->holds_lease};
    for (size_t i = 0; i < count; i++)
        choices[i].leasing = &leasing;
    kt_call_run(&keyed->call, operations, count);
    for (size_t i = 0; i < count; i++) {
        const kt_leased_read *read = operations[i].leased_read;
        so_far->has_waited_in_vain |= read != NULL && kt_leased_read_has_waited_in_vain(read);
        choices[i].leasing = NULL;
    }
}

static void run_gets(kt_keyed_call *keyed, key_list list, outcome *so_far)
{
    kt_call *call = &keyed->call;
    const memcached_st *memcached = keyed->routed->memcached;
    bool shows_cas = memcached->flags.support_cas || memcached->flags.binary_protocol;
    kt_operation *operations = kt_arena_take(&call->arena, list.count, sizeof *operations);
    kt_choices *choices = kt_arena_take(&call->arena, list.count, sizeof *choices);
    if (operations == NULL || choices == NULL ||
        (!call->topology->direct && !kt_call_keep_order(call, list.count))) {
        so_far->first_failure =
            kt_refuse(keyed->routed, MEMCACHED_MEMORY_ALLOCATION_FAILURE, "out of memory");
        return;
    }
    /* The near cache may answer a get whose cas the program did not ask for. */
    bool has_unasked_cas = shows_cas && !memcached->flags.support_cas;
    for (size_t i = 0; i < list.count; i++) {
        operations[i].routed.request.command.verb = KT_GET;
        operations[i].routed.request.command.returns_cas = has_unasked_cas;
        choices[i].decisive = shows_cas;
        kt_keyed_call_name(keyed, key_at(list, i), &operations[i], &choices[i]);
    }
    if (call->topology->has_leases)
        run_with_leases(keyed, operations, choices, list.count, so_far);
    else
        kt_call_run(call, operations, list.count);
    for (size_t i = 0; i < list.count; i++) {
        kt_request *request = &operations[i].routed.request;
        request->reply.cas = shows_cas ? request->reply.cas : 0;
        keep_hit(keyed->routed, request, list.lengths[i], so_far);
    }
}

/* Programs throw away every hit of a multi-get that fails. So it fails only if every key does, and
 * otherwise only the last error tells of a failed key, as in the real library. */
static memcached_return_t get_many(kt_routed_handle *routed, kt_span group, key_list list)
{
    kt_results_reset(&routed->results);
    ketama_client *client = kt_begin_pool_query(routed);
    if (client == NULL || !keys_are_valid(routed, list))
        return routed->error;
    outcome so_far = {.first_failure = MEMCACHED_SUCCESS};
    for (size_t done = 0; done < list.count; done += KEYS_PER_CALL) {
        key_list slice = {list.keys + done, list.lengths + done,
                          KT_MIN(list.count - done, KEYS_PER_CALL)};
        kt_keyed_call keyed;
        kt_keyed_call_begin(&keyed, routed, client, group);
        run_gets(&keyed, slice, &so_far);
        kt_call_end(&keyed.call);
    }
    return so_far.any_answered ? MEMCACHED_SUCCESS : so_far.first_failure;
}

memcached_return_t memcached_mget_by_key(memcached_st *ptr, const char *group_key,
                                         size_t group_key_length, const char *const *keys,
                                         const size_t *key_length, size_t number_of_keys)
{
    kt_routed_handle *routed = kt_routed_handle_of(ptr);
    if (routed == NULL)
        return kt_real.mget_by_key(ptr, group_key, group_key_length, keys, key_length,
                                   number_of_keys);
    return get_many(routed, (kt_span){group_key, group_key_length},
                    (key_list){keys, key_length, number_of_keys});
}

memcached_return_t memcached_mget(memcached_st *ptr, const char *const *keys,
                                  const size_t *key_length, size_t number_of_keys)
{
    return memcached_mget_by_key(ptr, NULL, 0, keys, key_length, number_of_keys);
}

/* The real library calls back only with the replies that come while it is still sending. The rest
 * wait for memcached_fetch_execute(), and here all do. */
memcached_return_t memcached_mget_execute_by_key(memcached_st *ptr, const char *group_key,
                                                 size_t group_key_length, const char *const *keys,
                                                 const size_t *key_length, size_t number_of_keys,
                                                 memcached_execute_fn *callback, void *context,
                                                 const uint32_t number_of_callbacks)
{
    kt_routed_handle *routed = kt_routed_handle_of(ptr);
    if (routed == NULL)
        return kt_real.mget_execute_by_key(ptr, group_key, group_key_length, keys, key_length,
                                           number_of_keys, callback, context, number_of_callbacks);
    if (ptr->flags.binary_protocol)
        return memcached_mget_by_key(ptr, group_key, group_key_length, keys, key_length,
                                     number_of_keys);
    kt_begin_query(routed);
    return kt_refuse(routed, MEMCACHED_NOT_SUPPORTED,
                     "memcached_mget_execute() needs the binary protocol");
}

memcached_return_t memcached_mget_execute(memcached_st *ptr, const char *const *keys,
                                          const size_t *key_length, size_t number_of_keys,
                                          memcached_execute_fn *callback, void *context,
                                          const uint32_t number_of_callbacks)
{
    return memcached_mget_execute_by_key(ptr, NULL, 0, keys, key_length, number_of_keys, callback,
                                         context, number_of_callbacks);
}

/* After a miss, the program's own callback may supply the value, which is then stored. */
static char *read_through(memcached_st *memcached, kt_span key, size_t *length, uint32_t *flags,
                          memcached_return_t *error)
{
    memcached_result_st supplied;
    memcached_result_create(memcached, &supplied);
    memcached_return_t result =
        memcached->get_key_failure(memcached, key.start, key.length, &supplied);
    if (result == MEMCACHED_SUCCESS || result == MEMCACHED_BUFFERED) {
        memcached_return_t stored =
            memcached_set(memcached, key.start, key.length, memcached_result_value(&supplied),
                          memcached_result_length(&supplied), 0, supplied.item_flags);
        result = stored == MEMCACHED_SUCCESS ? result : stored;
    }
    char *value = NULL;
    if (result == MEMCACHED_SUCCESS || result == MEMCACHED_BUFFERED) {
        *error = result;
        *length = memcached_result_length(&supplied);
        *flags = supplied.item_flags;
        value = memcached_result_take_value(&supplied);
    }
    memcached_result_free(&supplied);
    return value;
}

static char *get(kt_routed_handle *routed, kt_span group, kt_span key, size_t *length,
                 uint32_t *flags, memcached_return_t *error)
{
    *length = 0;
    *error = get_many(routed, group, (key_list){&key.start, &key.length, 1});
    if (*error != MEMCACHED_SUCCESS)
        return NULL;
    char *value = kt_fetch_value(routed, length, flags, error);
    if (*error == MEMCACHED_END)
        *error = MEMCACHED_NOTFOUND;
    if (*error == MEMCACHED_NOTFOUND && routed->memcached->get_key_failure != NULL)
        return read_through(routed->memcached, key, length, flags, error);
    return value;
}

char *memcached_get_by_key(memcached_st *ptr, const char *group_key, size_t group_key_length,
                           const char *key, size_t key_length, size_t *value_length,
                           uint32_t *flags, memcached_return_t *error)
{
    kt_routed_handle *routed = kt_routed_handle_of(ptr);
    if (routed == NULL)
        return kt_real.get_by_key(ptr, group_key, group_key_length, key, key_length, value_length,
                                  flags, error);
    return get(routed, (kt_span){group_key, group_key_length}, (kt_span){key, key_length},
               value_length != NULL ? value_length : &(size_t){0},
               flags != NULL ? flags : &(uint32_t){0},
               error != NULL ? error : &(memcached_return_t){0});
}

char *memcached_get(memcached_st *ptr, const char *key, size_t key_length, size_t *value_length,
                    uint32_t *flags, memcached_return_t *error)
{
    return memcached_get_by_key(ptr, NULL, 0, key, key_length, value_length, flags, error);
}
