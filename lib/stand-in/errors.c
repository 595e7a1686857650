#include "stand-in/errors.h"

#include "base/diag.h"

#include <stdio.h>

typedef struct codes {
    memcached_return_t text;
    memcached_return_t binary;
} codes;

#define IN_BOTH(code) \
    {                 \
        code, code    \
    }

static const codes usual_codes[] = {
    [KETAMA_OK] = IN_BOTH(MEMCACHED_SUCCESS),
    [KETAMA_NOT_FOUND] = IN_BOTH(MEMCACHED_NOTFOUND),
    [KETAMA_EXISTS] = IN_BOTH(MEMCACHED_DATA_EXISTS),
    [KETAMA_TIMEOUT] = IN_BOTH(MEMCACHED_TIMEOUT),
    [KETAMA_UNAVAILABLE] = IN_BOTH(MEMCACHED_CONNECTION_FAILURE),
    [KETAMA_BAD_KEY] = IN_BOTH(MEMCACHED_BAD_KEY_PROVIDED),
    [KETAMA_BAD_CONFIG] = IN_BOTH(MEMCACHED_CONNECTION_FAILURE),
    [KETAMA_BAD_ARGUMENT] = IN_BOTH(MEMCACHED_INVALID_ARGUMENTS),
    [KETAMA_IO_ERROR] = IN_BOTH(MEMCACHED_FAILURE),
    [KETAMA_NO_MEMORY] = IN_BOTH(MEMCACHED_MEMORY_ALLOCATION_FAILURE),
    [KETAMA_TOO_LARGE] = IN_BOTH(MEMCACHED_E2BIG),
    [KETAMA_NOT_A_NUMBER] = {MEMCACHED_CLIENT_ERROR, MEMCACHED_UNKNOWN_READ_FAILURE},
    [KETAMA_SERVER_ERROR] = IN_BOTH(MEMCACHED_SERVER_ERROR),
    [KETAMA_PROTOCOL_ERROR] = IN_BOTH(MEMCACHED_PROTOCOL_ERROR),
    [KETAMA_DENIED] = IN_BOTH(MEMCACHED_AUTH_FAILURE),
};

static const struct {
    kt_verb verb;
    ketama_status status;
    codes codes;
} exceptions[] = {
    {KT_ADD, KETAMA_EXISTS, {MEMCACHED_NOTSTORED, MEMCACHED_DATA_EXISTS}},
    {KT_REPLACE, KETAMA_NOT_FOUND, {MEMCACHED_NOTSTORED, MEMCACHED_NOTFOUND}},
    {KT_APPEND, KETAMA_NOT_FOUND, IN_BOTH(MEMCACHED_NOTSTORED)},
    {KT_PREPEND, KETAMA_NOT_FOUND, IN_BOTH(MEMCACHED_NOTSTORED)},
};

static codes codes_for(kt_verb verb, const kt_reply *reply)
{
    for (size_t i = 0; i < KT_COUNT(exceptions); i++) {
        if (exceptions[i].verb == verb && exceptions[i].status == reply->status)
            return exceptions[i].codes;
    }
    if (reply->status == KETAMA_SERVER_ERROR &&
        strstr(kt_reply_reason(reply), "out of memory") != NULL)
        return (codes){MEMCACHED_SERVER_MEMORY_ALLOCATION_FAILURE,
                       MEMCACHED_MEMORY_ALLOCATION_FAILURE};
    return (size_t)reply->status < KT_COUNT(usual_codes) ? usual_codes[reply->status]
                                                         : (codes)IN_BOTH(MEMCACHED_FAILURE);
}

void kt_begin_query(kt_routed_handle *routed)
{
    /* The handle has no connection to end, so this only clears the real library's own errors. */
    if (routed->memcached->error_messages != NULL)
        kt_real.quit(routed->memcached);
    else
        routed->memcached->query_id++;
    routed->error = MEMCACHED_SUCCESS;
}

ketama_client *kt_begin_pool_query(kt_routed_handle *routed)
{
    kt_begin_query(routed);
    ketama_client *client = kt_pool_file_client(routed->file, &routed->diag);
    if (client == NULL)
        routed->error = MEMCACHED_CONNECTION_FAILURE;
    return client;
}

memcached_return_t kt_refuse(kt_routed_handle *routed, memcached_return_t code, const char *reason)
{
    kt_diag_write(&routed->diag, NULL, 0, "%s", reason);
    return routed->error = code;
}

memcached_return_t kt_conclude(kt_routed_handle *routed, const kt_command *command,
                               const kt_reply *reply)
{
    if (reply->status == KETAMA_OK)
        return MEMCACHED_SUCCESS;
    codes both = codes_for(command->verb, reply);
    memcached_return_t code = routed->memcached->flags.binary_protocol ? both.binary : both.text;
    if (memcached_fatal(code) || code == MEMCACHED_CLIENT_ERROR) {
        kt_reply_explain(reply, &routed->diag);
        routed->error = code;
    }
    if (kt_status_is_outage(reply->status) && reply->server != NULL)
        snprintf(routed->disconnected, sizeof routed->disconnected, "%s", reply->server);
    return code;
}

/* NULL unless the last error is ours. One of the real library's is later, or it would be gone. */
static const kt_routed_handle *failed(const memcached_st *memcached)
{
    const kt_routed_handle *routed = kt_routed_handle_of(memcached);
    bool is_ours =
        routed != NULL && routed->error != MEMCACHED_SUCCESS && memcached->error_messages == NULL;
    return is_ours ? routed : NULL;
}

memcached_return_t memcached_last_error(const memcached_st *memcached)
{
    const kt_routed_handle *routed = failed(memcached);
    return routed != NULL ? routed->error : kt_real.last_error(memcached);
}

const char *memcached_last_error_message(const memcached_st *memcached)
{
    const kt_routed_handle *routed = failed(memcached);
    return routed != NULL ? routed->diag.message : kt_real.last_error_message(memcached);
}

const char *memcached_error(const memcached_st *memcached)
{
    return memcached_last_error_message(memcached);
}

void memcached_error_print(const memcached_st *memcached)
{
    const kt_routed_handle *routed = failed(memcached);
    if (routed != NULL)
        fprintf(stderr, "\t%s %s\n", memcached_strerror(NULL, routed->error), routed->diag.message);
    else
        kt_real.error_print(memcached);
}
