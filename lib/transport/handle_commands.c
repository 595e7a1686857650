#include "transport/handle_commands.h"

#include "base/buffer.h"
#include "base/stdio_hold.h"
#include "transport/meta.h"

#include <stdlib.h>

/* libmemcached cannot spell a longer one in the text protocol. */
#define LARGEST_CAS UINT64_C(999999999999999999)

/* With the value in a buffer of its own size, a large one is not kept between calls. */
enum { LARGE_VALUE = 16 << 10 };

/* Gets that overflow libmemcached's buffer take several writes. If one fails, it connects again. */
static bool may_reconnect(const kt_handle *handle, size_t count, size_t key_bytes)
{
    enum { BINARY_HEADER = 24 };
    size_t framing = handle->memcached.flags.binary_protocol ? BINARY_HEADER : strlen(" ");
    return strlen("gets") + count * framing + key_bytes >= MEMCACHED_MAX_BUFFER;
}

static void send_gets(kt_handle *handle, kt_batch *batch, unsigned count)
{
    const char *keys[KT_GETS_IN_LINE];
    size_t lengths[KT_GETS_IN_LINE];
    const kt_request *request = batch->unanswered;
    size_t key_bytes = 0;
    for (size_t i = 0; i < count; i++, request = request->next) {
        keys[i] = request->command.key.start;
        lengths[i] = request->command.key.length;
        key_bytes += lengths[i];
    }
    bool holds = may_reconnect(handle, count, key_bytes);
    if (holds)
        kt_hold_stdio();
    memcached_return_t result = memcached_mget(&handle->memcached, keys, lengths, count);
    if (holds)
        kt_release_stdio();
    /* In the binary protocol it then reports success, and the keys that were lost would be misses.
     */
    if (holds && handle->connected && result == MEMCACHED_SUCCESS)
        result = memcached_last_error(&handle->memcached);
    if (result != MEMCACHED_SUCCESS) {
        kt_handle_fail(handle, batch, result);
        return;
    }
    kt_handle_note_connected(handle);
    handle->asked = count;
}

void kt_handle_send_gets(kt_handle *handle, kt_batch *batch)
{
    /* libmemcached copes badly with a send that blocks, and one line's does not. */
    send_gets(handle, batch, KT_MAX(kt_count_gets(batch->unanswered), 1));
}

static kt_reply reply_from(kt_handle *handle)
{
    memcached_result_st *result = &handle->result;
    kt_reply reply = {.length = memcached_result_length(result),
                      .flags = memcached_result_flags(result),
                      .cas = memcached_result_cas(result)};
    if (reply.length > handle->value_limit)
        return (kt_reply){.status = KETAMA_TOO_LARGE, .reason = KT_VALUE_TOO_LARGE};
    reply.value = reply.length > LARGE_VALUE
                      ? memcached_result_take_value(result)
                      : kt_span_copy((kt_span){memcached_result_value(result), reply.length});
    return reply.value != NULL ? reply : (kt_reply){.status = KETAMA_NO_MEMORY};
}

/* Moves on to the key that was read last. libmemcached never checks that it was asked for. */
static bool reach_key(kt_handle *handle, kt_batch *batch)
{
    kt_span key = {memcached_result_key_value(&handle->result),
                   memcached_result_key_length(&handle->result)};
    unsigned misses = kt_gets_before(batch->unanswered, handle->asked, key);
    if (misses == handle->asked)
        return false;
    kt_batch_answer_misses(batch, misses);
    handle->asked -= misses + 1;
    return true;
}

void kt_handle_read_gets(kt_handle *handle, kt_batch *batch, kt_time deadline)
{
    memcached_return_t result = MEMCACHED_SUCCESS;
    while (batch->failure == KETAMA_OK) {
        kt_handle_allow(handle, deadline - kt_now());
        /* While this count is 0, libmemcached reports any error as a miss. */
        handle->result.count = 1;
        if (memcached_fetch_result(&handle->memcached, &handle->result, &result) == NULL)
            break;
        if (reach_key(handle, batch))
            kt_batch_answer(batch, reply_from(handle));
        else
            kt_batch_fail(batch, KETAMA_PROTOCOL_ERROR,
                          "the server sent a key that was not asked for");
    }
    if (handle->refused_memory)
        reach_key(handle, batch);
    if (batch->failure == KETAMA_OK && result != MEMCACHED_END)
        kt_handle_fail(handle, batch, result);
    if (batch->failure == KETAMA_OK)
        kt_batch_answer_misses(batch, handle->asked);
    handle->asked = 0;
}

static memcached_return_t add_statistic(const memcached_instance_st *server, const char *name,
                                        size_t name_length, const char *value, size_t value_length,
                                        void *lines)
{
    (void)server;
    kt_buffer_printf(lines, "%.*s %.*s\n", (int)name_length, name, (int)value_length, value);
    return MEMCACHED_SUCCESS;
}

static memcached_return_t ask_statistics(memcached_st *memcached, kt_reply *reply)
{
    kt_buffer lines = {0};
    memcached_return_t result = memcached_stat_execute(memcached, NULL, add_statistic, &lines);
    if (lines.length == 0 || lines.failed) {
        result = lines.failed ? MEMCACHED_MEMORY_ALLOCATION_FAILURE : MEMCACHED_FAILURE;
        kt_buffer_clear(&lines);
    }
    *reply = (kt_reply){.value = lines.data, .length = lines.length};
    return result;
}

static memcached_return_t flush(memcached_st *memcached, time_t expiry)
{
    memcached_return_t result = memcached_flush(memcached, expiry);
    bool forbidden =
        result != MEMCACHED_SUCCESS && memcached_last_error(memcached) == MEMCACHED_CLIENT_ERROR;
    return forbidden ? MEMCACHED_CLIENT_ERROR : result;
}

typedef memcached_return_t store_function(memcached_st *memcached, const char *key,
                                          size_t key_length, const char *value, size_t value_length,
                                          time_t expiry, uint32_t flags);

static store_function *const stores[KT_VERB_COUNT] = {
    [KT_SET] = memcached_set,         [KT_ADD] = memcached_add,
    [KT_REPLACE] = memcached_replace, [KT_APPEND] = memcached_append,
    [KT_PREPEND] = memcached_prepend,
};

static memcached_return_t call(memcached_st *memcached, const kt_command *command, kt_reply *reply)
{
    kt_span key = command->key;
    kt_span value = command->value;
    time_t expiry = kt_expiry_of(command->ttl);
    if (command->verb == KT_SET && command->cas != 0)
        return memcached_cas(memcached, key.start, key.length, value.start, value.length, expiry,
                             command->flags, command->cas);
    if (stores[command->verb] != NULL)
        return stores[command->verb](memcached, key.start, key.length, value.start, value.length,
                                     expiry, command->flags);

    switch (command->verb) {
    case KT_DELETE:
        return memcached_delete(memcached, key.start, key.length, 0);
    case KT_TOUCH:
    case KT_GET_AND_TOUCH:
        return memcached_touch(memcached, key.start, key.length, expiry);
    case KT_INCR: /* only the by_key forms take a 64-bit delta */
        return memcached_increment_by_key(memcached, key.start, key.length, key.start, key.length,
                                          command->delta, &reply->number);
    case KT_DECR:
        return memcached_decrement_by_key(memcached, key.start, key.length, key.start, key.length,
                                          command->delta, &reply->number);
    case KT_FLUSH:
        return flush(memcached, expiry);
    case KT_STATS:
        return ask_statistics(memcached, reply);
    default:
        return MEMCACHED_NOT_SUPPORTED;
    }
}

/* False if `result` is no answer from the server. */
static bool understand(memcached_return_t result, kt_verb verb, ketama_status *status)
{
    if (result == MEMCACHED_SUCCESS)
        *status = KETAMA_OK;
    else if (result == MEMCACHED_DATA_EXISTS || (result == MEMCACHED_NOTSTORED && verb == KT_ADD))
        *status = KETAMA_EXISTS;
    else if (result == MEMCACHED_NOTFOUND || (result == MEMCACHED_NOTSTORED && verb != KT_SET))
        *status = KETAMA_NOT_FOUND;
    else if (result == MEMCACHED_E2BIG)
        *status = KETAMA_TOO_LARGE;
    else if (result == MEMCACHED_CLIENT_ERROR && kt_verb_counts(verb))
        *status = KETAMA_NOT_A_NUMBER;
    else if (result == MEMCACHED_CLIENT_ERROR && verb == KT_FLUSH)
        *status = KETAMA_SERVER_ERROR;
    else
        return false;
    return true;
}

static void fail_command(kt_handle *handle, kt_batch *batch, memcached_return_t result)
{
    kt_verb verb = batch->unanswered->command.verb;
    /* libmemcached does not know the binary protocol's code for this, and drops the connection. */
    if (result == MEMCACHED_UNKNOWN_READ_FAILURE && handle->options->sasl_user != NULL &&
        kt_verb_counts(verb)) {
        kt_batch_fail(batch, KETAMA_NOT_A_NUMBER, "%s", ketama_strerror(KETAMA_NOT_A_NUMBER));
        return;
    }
    kt_handle_fail(handle, batch, result);
    /* The server had hung up before the whole command was written. */
    batch->unanswered->reply.in_doubt = memcached_last_error_errno(&handle->memcached) != EPIPE;
}

static void get_alone(kt_handle *handle, kt_batch *batch, kt_time deadline)
{
    send_gets(handle, batch, 1);
    if (handle->asked > 0)
        kt_handle_read_gets(handle, batch, deadline);
}

static void pass_on_failure(const kt_batch *from, kt_batch *to)
{
    kt_batch_fail(to, from->failure, "%s", from->reason);
    to->blameless = from->blameless;
}

/* A get that is none of the batch's, whose value does not matter. A failure is the batch's. */
static kt_reply get_aside(kt_handle *handle, kt_batch *batch, kt_span key, kt_time deadline)
{
    kt_request get = {.command = {.verb = KT_GET, .key = key}};
    kt_batch aside = {.unanswered = &get};
    get_alone(handle, &aside, deadline);
    if (aside.failure != KETAMA_OK)
        pass_on_failure(&aside, batch);
    kt_reply found = {.status = get.reply.status, .cas = get.reply.cas};
    kt_reply_clear(&get.reply);
    return found;
}

/* A failure to connect looks like a lost reply, so connect first where the difference matters. */
static bool reach_server(kt_handle *handle, kt_batch *batch, kt_time deadline)
{
    const kt_command *command = &batch->unanswered->command;
    if (handle->connected)
        return true;
    if (!kt_command_repeatable(command)) {
        memcached_return_t result = memcached_version(&handle->memcached);
        if (result == MEMCACHED_SUCCESS)
            kt_handle_note_connected(handle);
        else
            kt_handle_fail(handle, batch, result);
    } else if (handle->may_be_refused && kt_verb_stores(command->verb)) {
        /* Any proxy knows a get, and sends this one where the store will go. */
        get_aside(handle, batch, command->key, deadline);
        batch->failure = handle->refused_memory ? KETAMA_OK : batch->failure;
        handle->refused_memory = false;
    }
    kt_handle_allow(handle, deadline - kt_now());
    return batch->failure == KETAMA_OK;
}

/* No server counts this far. So either the cas is another server's, and a get shows that it cannot
 * match, or a client chose it with the meta flag E, and the server speaks the meta protocol. */
static void store_with_long_cas(kt_handle *handle, kt_batch *batch, kt_time deadline)
{
    kt_request store = {.command = batch->unanswered->command, .deadline = deadline};
    kt_reply found = get_aside(handle, batch, store.command.key, deadline);
    if (batch->failure != KETAMA_OK)
        return;
    if (found.status != KETAMA_OK || found.cas != store.command.cas) {
        kt_batch_answer(
            batch, (kt_reply){.status = found.status == KETAMA_OK ? KETAMA_EXISTS : found.status});
        return;
    }
    kt_batch aside = {0};
    kt_meta_ask_once(handle->server, handle->options->meta, &store, &aside);
    if (aside.failure != KETAMA_OK) {
        pass_on_failure(&aside, batch);
        batch->unanswered->reply.in_doubt = store.reply.in_doubt;
        return;
    }
    if (store.reply.reason != NULL)
        store.reply.reason = kt_batch_quote(batch, kt_span_of(store.reply.reason));
    kt_batch_answer(batch, store.reply);
}

void kt_handle_perform(kt_handle *handle, kt_batch *batch, kt_time deadline)
{
    const kt_request *request = batch->unanswered;
    if (request->command.cas > LARGEST_CAS && request->command.verb == KT_SET &&
        handle->options->sasl_user == NULL) {
        store_with_long_cas(handle, batch, deadline);
        return;
    }
    if (!reach_server(handle, batch, deadline))
        return;
    kt_reply reply = {0};
    memcached_return_t result = call(&handle->memcached, &request->command, &reply);
    if (result != MEMCACHED_SUCCESS)
        kt_handle_note_error(handle);
    if (!understand(result, request->command.verb, &reply.status)) {
        free(reply.value);
        fail_command(handle, batch, result);
        return;
    }
    kt_handle_note_connected(handle);
    if (request->command.verb != KT_GET_AND_TOUCH || reply.status != KETAMA_OK) {
        kt_batch_answer(batch, reply);
        return;
    }
    /* libmemcached has no get-and-touch, so the get follows the touch. */
    get_alone(handle, batch, deadline);
}
