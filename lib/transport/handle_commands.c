#include "transport/handle_commands.h"

#include "base/buffer.h"
#include "base/stdio_hold.h"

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
    kt_handle_note_connected(handle, batch->server);
    handle->asked = count;
}

void kt_handle_send_gets(kt_handle *handle, kt_batch *batch)
{
    /* libmemcached copes badly with a send that blocks, and one line's does not. */
    send_gets(handle, batch, kt_count_gets(batch->unanswered));
}

static kt_reply reply_from(kt_handle *handle)
{
    memcached_result_st *result = &handle->result;
    kt_reply reply = {.length = memcached_result_length(result),
                      .flags = memcached_result_flags(result),
                      .cas = memcached_result_cas(result)};
    if (reply.length > handle->value_limit)
        return (kt_reply){.status = KETAMA_TOO_LARGE, .reason = "the value is over max-value-size"};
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
    case KT_STATS:
        return ask_statistics(memcached, reply);
    default:
        return MEMCACHED_NOT_SUPPORTED;
    }
}

static bool is_counter(kt_verb verb)
{
    return verb == KT_INCR || verb == KT_DECR;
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
    else if (result == MEMCACHED_CLIENT_ERROR && is_counter(verb))
        *status = KETAMA_NOT_A_NUMBER;
    else
        return false;
    return true;
}

static void fail_command(kt_handle *handle, kt_batch *batch, memcached_return_t result)
{
    kt_verb verb = batch->unanswered->command.verb;
    /* libmemcached does not know the binary protocol's code for this, and drops the connection. */
    if (result == MEMCACHED_UNKNOWN_READ_FAILURE && batch->options->sasl_user != NULL &&
        is_counter(verb)) {
        kt_batch_fail(batch, KETAMA_NOT_A_NUMBER, "%s", ketama_strerror(KETAMA_NOT_A_NUMBER));
        return;
    }
    kt_handle_fail(handle, batch, result);
    batch->unanswered->reply.in_doubt = true;
}

/* A failure to connect looks like a lost reply, so connect first where the difference matters. */
static bool reach_server(kt_handle *handle, kt_batch *batch, kt_time deadline)
{
    if (handle->connected || kt_command_repeatable(&batch->unanswered->command))
        return true;
    memcached_return_t result = memcached_version(&handle->memcached);
    if (result != MEMCACHED_SUCCESS) {
        kt_handle_fail(handle, batch, result);
        return false;
    }
    kt_handle_note_connected(handle, batch->server);
    kt_handle_allow(handle, deadline - kt_now());
    return true;
}

static void get_alone(kt_handle *handle, kt_batch *batch, kt_time deadline)
{
    send_gets(handle, batch, 1);
    if (handle->asked > 0)
        kt_handle_read_gets(handle, batch, deadline);
}

static void send_over_meta(kt_batch *batch, kt_time deadline)
{
    kt_meta_transport.exchange(&batch, &(struct pollfd){0}, 1, deadline);
    if (batch->connection != NULL)
        kt_meta_transport.close(batch->connection, false);
}

/* No server counts this far. So either the cas is another server's, and a get shows that it cannot
 * match, or a client chose it with the meta flag E, and the server speaks the meta protocol. */
static void store_with_long_cas(kt_handle *handle, kt_batch *batch, kt_time deadline)
{
    const kt_command *command = &batch->unanswered->command;
    kt_request step = {.command = {.verb = KT_GET, .key = command->key}};
    kt_batch aside = {
        .server = batch->server, .options = batch->options, .unanswered = &step, .tried = true};
    get_alone(handle, &aside, deadline);
    kt_reply found = {.status = step.reply.status, .cas = step.reply.cas};
    kt_reply_clear(&step.reply);
    if (aside.failure == KETAMA_OK && found.status == KETAMA_OK && found.cas == command->cas) {
        step.command = *command;
        aside.unanswered = &step;
        send_over_meta(&aside, deadline);
    } else {
        step.reply.status = found.status == KETAMA_OK ? KETAMA_EXISTS : found.status;
    }
    if (aside.failure != KETAMA_OK) {
        kt_batch_fail(batch, aside.failure, "%s", aside.reason);
        batch->tried = aside.tried;
        batch->unanswered->reply.in_doubt = step.reply.in_doubt;
        return;
    }
    if (step.reply.reason != NULL)
        step.reply.reason = kt_batch_quote(batch, kt_span_of(step.reply.reason));
    kt_batch_answer(batch, step.reply);
}

void kt_handle_perform(kt_handle *handle, kt_batch *batch, kt_time deadline)
{
    const kt_request *request = batch->unanswered;
    if (request->command.cas > LARGEST_CAS && request->command.verb == KT_SET &&
        batch->options->sasl_user == NULL) {
        store_with_long_cas(handle, batch, deadline);
        return;
    }
    if (!reach_server(handle, batch, deadline))
        return;
    kt_reply reply = {0};
    memcached_return_t result = call(&handle->memcached, &request->command, &reply);
    if (!understand(result, request->command.verb, &reply.status)) {
        free(reply.value);
        fail_command(handle, batch, result);
        return;
    }
    kt_handle_note_connected(handle, batch->server);
    if (request->command.verb != KT_GET_AND_TOUCH || reply.status != KETAMA_OK) {
        kt_batch_answer(batch, reply);
        return;
    }
    /* libmemcached has no get-and-touch, so the get follows the touch. */
    get_alone(handle, batch, deadline);
}
