#include "transport/meta.h"

#include "protocol/meta_request.h"
#include "transport/descriptors.h"

#include <stdlib.h>

/* memcached reads 16 KiB, less any part of a command that it holds, and then sleeps until the
 * socket has more. It never sees the rest of a TLS record that it has read in part. So a TLS write
 * has whole commands of at most one record, or else one larger command. */
enum { TLS_RECORD_SIZE = 16 << 10 };

enum { OUTPUT_STEP = 32 << 10, LARGE_VALUE = 64 << 10, OUTPUT_KEPT = 4 * LARGE_VALUE };

/* So many bytes go to or come from one server before others have their turn. */
enum { BYTES_IN_A_TURN = 1 << 20 };

enum { UNANSWERED_LIMIT = 4096 };

kt_meta_connection *kt_meta_begin(const kt_server *server, const kt_connect_options *options)
{
    kt_meta_connection *connection = calloc(1, sizeof *connection);
    if (connection == NULL)
        return NULL;
    connection->base = (kt_connection){.transport = &kt_meta_transport, .options_id = options->id};
    connection->reader.value_limit = options->value_limit;
    kt_count_connections(1);
    kt_stream_begin(&connection->stream, server, options->tls);
    return connection;
}

void kt_meta_check_stream(const kt_meta_connection *connection, kt_batch *batch)
{
    const kt_stream *stream = &connection->stream;
    if (stream->failure == KETAMA_OK || batch->failure != KETAMA_OK)
        return;
    bool is_classic = batch->unanswered != NULL && batch->unanswered->command.classic;
    bool never_spoke_meta = !is_classic && stream->state == KT_STREAM_OPEN &&
                            stream->session == NULL && stream->failure == KETAMA_UNAVAILABLE &&
                            !connection->reader.saw_meta;
    kt_batch_fail(batch, stream->failure, "%s%s", stream->reason,
                  never_spoke_meta ? "; it may need TLS, or be a proxy such as twemproxy, which "
                                     "has no meta commands or stats"
                                   : "");
    batch->blameless = kt_is_own_shortage(stream->connect_error);
}

/* The last part goes with the value's line end, and with nothing after that. */
static void take_from_large_value(kt_meta_connection *connection, size_t limit)
{
    kt_span *rest = &connection->large_value;
    size_t length = KT_MIN(rest->length, limit);
    kt_buffer_append(&connection->output, rest->start, length);
    *rest = kt_span_skip(*rest, length);
    kt_buffer_append(&connection->output, "\r\n", rest->length == 0 ? 2 : 0);
}

void kt_meta_copy_large_value(kt_meta_connection *connection)
{
    if (connection->large_value.length > 0)
        take_from_large_value(connection, SIZE_MAX);
}

/* Returns how many bytes came. */
static size_t receive_some(kt_meta_connection *connection, kt_batch *batch,
                           size_t (*receive)(kt_stream *stream, char *into, size_t room))
{
    /* Most of a large value goes straight into its own memory. */
    size_t room = connection->received == 0 ? kt_meta_value_room(&connection->reader) : 0;
    bool is_direct = room >= KT_META_INPUT_SIZE;
    kt_meta_reader *reader = &connection->reader;
    size_t got = is_direct
                     ? receive(&connection->stream, reader->reply.value + reader->filled, room)
                     : receive(&connection->stream, connection->input + connection->received,
                               KT_META_INPUT_SIZE - connection->received);
    connection->progress += got;
    *(is_direct ? &reader->filled : &connection->received) += got;
    size_t used = kt_meta_read(&connection->reader, batch,
                               (kt_span){connection->input, connection->received});
    connection->received -= used;
    memmove(connection->input, connection->input + used, connection->received);
    if (batch->unanswered == NULL) /* a server refuses a value before it has read it */
        kt_meta_copy_large_value(connection);
    if (batch->unanswered == NULL && connection->received > 0)
        kt_batch_fail(batch, KETAMA_PROTOCOL_ERROR, "the server sent more than was asked for");
    kt_meta_check_stream(connection, batch);
    return got;
}

void kt_meta_receive(kt_meta_connection *connection, kt_batch *batch)
{
    for (uint64_t until = connection->progress + BYTES_IN_A_TURN;;) {
        size_t got = receive_some(connection, batch, kt_stream_receive);
        /* TLS gives one record at a time, however short. */
        bool seems_full =
            got > KT_META_INPUT_SIZE - KT_META_LINE_LIMIT || connection->stream.session != NULL;
        bool may_have_more = seems_full && connection->progress < until;
        if (got == 0 || !kt_batch_busy(batch) ||
            !(may_have_more || kt_stream_has_buffered(&connection->stream)))
            return;
    }
}

bool kt_meta_receive_patiently(kt_meta_connection *connection, kt_batch *batch)
{
    return receive_some(connection, batch, kt_stream_receive_patiently) > 0 ||
           !kt_batch_busy(batch);
}

bool kt_meta_has_room(const kt_batch *batch)
{
    return batch->length < UNANSWERED_LIMIT;
}

static void write_next_line(kt_meta_connection *connection, kt_batch *batch, kt_queue *unsent)
{
    kt_request *request = unsent->first;
    unsigned gets = kt_count_gets(request);
    if (gets > 1 || (gets == 1 && request->command.classic) ||
        request->command.verb == KT_CLASSIC_GET) {
        gets = KT_MAX(gets, 1);
        kt_meta_write_gets(&connection->output, request, gets);
        for (; gets > 0 && (request = kt_queue_pop(unsent)) != NULL; gets--) {
            request->keys_in_line = gets;
            kt_batch_add(batch, request);
        }
        return;
    }
    bool is_large = request->command.value.length > LARGE_VALUE;
    (is_large ? kt_meta_write_line : kt_meta_write)(&connection->output, &request->command,
                                                    connection->serial);
    if (is_large)
        connection->large_value = request->command.value;
    connection->serial = (connection->serial + 1) % KT_META_SERIALS;
    request->keys_in_line = 0;
    request->reply.in_doubt = true;
    kt_batch_add(batch, kt_queue_pop(unsent));
}

/* A step at a time, so that a large batch is never in memory twice. */
static void refill_output(kt_meta_connection *connection, kt_batch *batch, kt_queue *unsent)
{
    kt_buffer *output = &connection->output;
    bool tls = connection->stream.session != NULL;
    size_t step = tls ? TLS_RECORD_SIZE : OUTPUT_STEP;
    size_t earlier_requests = batch->length;
    size_t last_command = 0;
    output->length = connection->sent = connection->cut = 0;
    if (connection->large_value.length > 0) {
        if (tls)
            take_from_large_value(connection, LARGE_VALUE);
        return;
    }
    while (unsent->first != NULL && output->length < step && connection->large_value.length == 0 &&
           !output->failed && kt_meta_has_room(batch)) {
        last_command = output->length;
        write_next_line(connection, batch, unsent);
    }
    if (connection->large_value.length > 0 && tls)
        take_from_large_value(connection, LARGE_VALUE);
    connection->requests_in_output = batch->length - earlier_requests;
    connection->cut = tls && output->length > step ? last_command : 0;
}

/* Without TLS, a large value goes from its own memory. */
static size_t send_with_large_value(kt_meta_connection *connection)
{
    kt_span *value = &connection->large_value;
    const kt_span parts[] = {kt_span_skip(kt_buffer_span(&connection->output), connection->sent),
                             *value, kt_span_of("\r\n")};
    size_t sent = kt_stream_send_parts(&connection->stream, parts, KT_COUNT(parts));
    size_t of_value = KT_MIN(sent - KT_MIN(sent, parts[0].length), value->length);
    *value = kt_span_skip(*value, of_value);
    kt_buffer_append(&connection->output, "\r\n", value->length == 0 ? 2 : 0);
    connection->sent += sent - of_value;
    return sent;
}

static size_t send_output(kt_meta_connection *connection)
{
    const kt_buffer *output = &connection->output;
    size_t end = connection->sent < connection->cut ? connection->cut : output->length;
    size_t sent = kt_stream_send(
        &connection->stream, kt_span_between(output->data + connection->sent, output->data + end));
    connection->sent += sent;
    return sent;
}

/* Returns how many bytes went; 0 if no more would go now. */
static size_t send_some(kt_meta_connection *connection, kt_batch *batch, kt_queue *unsent)
{
    const kt_buffer *output = &connection->output;
    if (connection->sent == output->length)
        refill_output(connection, batch, unsent);
    if (output->failed)
        kt_batch_fail(batch, KETAMA_NO_MEMORY, "out of memory");
    if (output->failed || !kt_meta_has_output(connection))
        return 0;

    size_t sent = connection->large_value.length > 0 && connection->stream.session == NULL
                      ? send_with_large_value(connection)
                      : send_output(connection);
    /* A frozen server's kernel takes further requests too. */
    connection->progress += batch->length <= connection->requests_in_output ? sent : 0;
    return sent;
}

void kt_meta_send(kt_meta_connection *connection, kt_batch *batch, kt_queue *unsent)
{
    for (size_t total = 0, sent = 1; sent > 0 && total < BYTES_IN_A_TURN &&
                                     (kt_meta_has_output(connection) || unsent->first != NULL);
         total += sent)
        sent = send_some(connection, batch, unsent);
    if (!kt_meta_has_output(connection) && connection->output.capacity > OUTPUT_KEPT) {
        kt_buffer_clear(&connection->output);
        connection->sent = 0;
    }
    /* The server may have said why it hung up. */
    if (connection->stream.failure != KETAMA_OK && connection->stream.session == NULL)
        receive_some(connection, batch, kt_stream_receive);
    kt_meta_check_stream(connection, batch);
}

static bool seems_open(kt_connection *connection)
{
    return kt_socket_is_quiet(((kt_meta_connection *)connection)->stream.socket);
}

static bool has_own_socket(const kt_connection *connection)
{
    return kt_stream_has_own_socket(&((const kt_meta_connection *)connection)->stream);
}

static void close_connection(kt_connection *base, bool inherited)
{
    (void)inherited;
    kt_meta_connection *connection = (kt_meta_connection *)base;
    kt_stream_close(&connection->stream);
    kt_meta_reader_clear(&connection->reader);
    kt_buffer_clear(&connection->output);
    free(connection);
    kt_count_connections(-1);
}

const kt_transport kt_meta_transport = {"meta", seems_open, has_own_socket, close_connection};

void kt_meta_ask_once(const kt_server *server, const kt_connect_options *options,
                      kt_request *request, kt_batch *batch)
{
    kt_meta_connection *connection = kt_meta_begin(server, options);
    if (connection == NULL) {
        kt_batch_fail(batch, KETAMA_NO_MEMORY, "out of memory");
        return;
    }
    kt_stream *stream = &connection->stream;
    kt_stream_resolve(stream, server);
    kt_queue unsent = {0};
    kt_queue_push(&unsent, request);
    while (kt_meta_check_stream(connection, batch),
           batch->failure == KETAMA_OK && (unsent.first != NULL || batch->unanswered != NULL)) {
        bool sends = unsent.first != NULL || kt_meta_has_output(connection);
        struct pollfd wait = {stream->socket, sends ? POLLOUT : POLLIN, 0};
        kt_poll_until(&wait, 1, request->deadline);
        if (wait.revents == 0 && kt_now() >= request->deadline) {
            kt_batch_fail(batch, KETAMA_TIMEOUT, "timed out");
            kt_stream_abandon_unsent(stream);
        } else if (wait.revents != 0 && stream->state != KT_STREAM_OPEN) {
            kt_stream_advance(stream);
        } else if (wait.revents != 0 && sends) {
            kt_meta_send(connection, batch, &unsent);
        } else if (wait.revents != 0) {
            kt_meta_receive(connection, batch);
        }
    }
    close_connection(&connection->base, false);
}
