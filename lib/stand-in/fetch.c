#include "stand-in/fetch.h"

#include "stand-in/command.h"
#include "transport/descriptors.h"

#include <libhashkit/hashkit.h>

/* In memory from the handle's allocator, and terminated, as programs rely on. */
static memcached_return_t set_value(memcached_result_st *result, kt_span value)
{
    if (memcached_result_set_value(result, value.start, value.length + 1) != MEMCACHED_SUCCESS)
        return MEMCACHED_MEMORY_ALLOCATION_FAILURE;
    *--result->value.end = '\0';
    return MEMCACHED_SUCCESS;
}

static memcached_return_t set_decrypted(kt_routed_handle *routed, memcached_result_st *result,
                                        kt_span value)
{
    hashkit_string_st *plain =
        hashkit_decrypt(&routed->memcached->hashkit, value.start, value.length);
    if (plain == NULL)
        return kt_refuse(routed, MEMCACHED_FAILURE,
                         "the value cannot be decrypted with the handle's key");
    memcached_return_t code =
        set_value(result, (kt_span){hashkit_string_c_str(plain), hashkit_string_length(plain)});
    hashkit_string_free(plain);
    return code;
}

/* MEMCACHED_END if nothing is left. */
static memcached_return_t fill(kt_routed_handle *routed, memcached_result_st *result)
{
    kt_hit hit;
    kt_span key;
    if (!kt_results_first(&routed->results, &hit, &key))
        return MEMCACHED_END;
    memcached_result_reset(result);
    *(char *)mempcpy(result->item_key, key.start, key.length) = '\0';
    result->key_length = key.length;
    result->item_flags = hit.flags;
    result->item_cas = hit.cas;
    kt_span value = {hit.value, hit.length};
    memcached_return_t code = kt_encrypts(routed->memcached) && value.length > 0
                                  ? set_decrypted(routed, result, value)
                                  : set_value(result, value);
    kt_results_drop_first(&routed->results);
    return code;
}

/* At the end, the result's own count tells whether there was any hit, and one that the library
 * allocated is freed. */
static memcached_result_st *fetch_result(kt_routed_handle *routed, memcached_result_st *result,
                                         memcached_return_t *error)
{
    *error = fill(routed, result);
    if (*error == MEMCACHED_SUCCESS) {
        result->count++;
        return result;
    }
    if (*error == MEMCACHED_END && result->count == 0)
        *error = MEMCACHED_NOTFOUND;
    result->count = 0;
    result->value.end = result->value.string;
    if (result->options.is_allocated)
        memcached_result_free(result);
    return NULL;
}

memcached_result_st *memcached_fetch_result(memcached_st *ptr, memcached_result_st *result,
                                            memcached_return_t *error)
{
    kt_routed_handle *routed = kt_routed_handle_of(ptr);
    if (routed == NULL)
        return kt_real.fetch_result(ptr, result, error);
    memcached_return_t code = MEMCACHED_MEMORY_ALLOCATION_FAILURE;
    if (result != NULL || (result = memcached_result_create(ptr, NULL)) != NULL)
        result = fetch_result(routed, result, &code);
    if (error != NULL)
        *error = code;
    return result;
}

char *kt_fetch_value(kt_routed_handle *routed, size_t *length, uint32_t *flags,
                     memcached_return_t *error)
{
    memcached_result_st *result = fetch_result(routed, &routed->memcached->result, error);
    if (length != NULL)
        *length = result != NULL ? memcached_result_length(result) : 0;
    if (flags != NULL)
        *flags = result != NULL ? result->item_flags : 0;
    return result != NULL ? memcached_result_take_value(result) : NULL;
}

char *memcached_fetch(memcached_st *ptr, char *key, size_t *key_length, size_t *value_length,
                      uint32_t *flags, memcached_return_t *error)
{
    kt_routed_handle *routed = kt_routed_handle_of(ptr);
    if (routed == NULL)
        return kt_real.fetch(ptr, key, key_length, value_length, flags, error);
    memcached_return_t code = MEMCACHED_SUCCESS;
    char *value = kt_fetch_value(routed, value_length, flags, &code);
    size_t length = code == MEMCACHED_SUCCESS ? ptr->result.key_length : 0;
    if (key != NULL) /* terminated only if it is empty: the program may have no room for more */
        memcpy(key, length > 0 ? ptr->result.item_key : "", KT_MAX(length, 1));
    if (key_length != NULL)
        *key_length = length;
    if (error != NULL)
        *error = code;
    return value;
}

memcached_return_t memcached_fetch_execute(memcached_st *ptr, memcached_execute_fn *callback,
                                           void *context, uint32_t number_of_callbacks)
{
    if (kt_routed_handle_of(ptr) == NULL)
        return kt_real.fetch_execute(ptr, callback, context, number_of_callbacks);
    memcached_return_t end = MEMCACHED_END;
    bool any_failed = false;
    while (memcached_fetch_result(ptr, &ptr->result, &end) != NULL) {
        bool failed = false;
        for (uint32_t i = 0; i < number_of_callbacks && !failed; i++)
            failed = memcached_failed(callback[i](ptr, &ptr->result, context));
        any_failed |= failed;
    }
    return any_failed ? MEMCACHED_SOME_ERRORS : memcached_success(end) ? MEMCACHED_SUCCESS : end;
}

/* The connections are the client's, and other handles use them. But the program now thinks that it
 * has none, and may close every descriptor. */
void memcached_quit(memcached_st *ptr)
{
    kt_routed_handle *routed = kt_routed_handle_of(ptr);
    if (routed == NULL) {
        kt_real.quit(ptr);
        return;
    }
    kt_begin_query(routed);
    kt_results_reset(&routed->results);
    kt_recheck_sockets();
}
