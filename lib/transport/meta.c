/* The meta transport: every server's batch is pipelined, and all are served by one poll loop. */
#include "protocol/meta_request.h"
#include "transport/meta_reply.h"
#include "transport/stream.h"

#include <stdlib.h>

/* memcached reads 16 KiB, less any part of a command that it holds, and then sleeps until the
 * socket has more. It never sees the rest of a TLS record that it has read in part. So a TLS write
 * has whole commands of at most one record, or else one larger command. */
enum { TLS_RECORD_SIZE = 16 << 10 };

enum { INPUT_SIZE = 16 << 10, OUTPUT_STEP = 32 << 10, OUTPUT_KEPT = 4 * OUTPUT_STEP };

typedef struct meta_connection {
    kt_connection base;
    kt_stream stream;

    kt_request *unwritten;
    unsigned serial; /* of the next request */
    kt_buffer output;
    size_t sent;
    size_t cut; /* no write crosses this place in the output */

    kt_meta_reader reader;
    size_t received;
    char input[INPUT_SIZE];
} meta_connection;

static meta_connection *connection_of(const kt_batch *batch)
{
    return (meta_connection *)batch->connection;
}

static void pass_on_failure(kt_batch *batch)
{
    const meta_connection *connection = connection_of(batch);
    const kt_stream *stream = &connection->stream;
    if (stream->failure == KETAMA_OK || batch->failure != KETAMA_OK)
        return;
    bool never_spoke_meta = stream->state == KT_STREAM_OPEN && stream->session == NULL &&
                            stream->failure == KETAMA_UNAVAILABLE && !connection->reader.saw_meta;
    kt_batch_fail(batch, stream->failure, "%s%s", stream->reason,
                  never_spoke_meta ? "; is it a proxy such as twemproxy, which knows neither meta "
                                     "commands nor stats, or does it want TLS?"
                                   : "");
    batch->tried = !kt_is_own_shortage(stream->connect_error);
}

static bool has_output(const meta_connection *connection)
{
    return connection->sent < connection->output.length || connection->unwritten != NULL;
}

static void write_next_line(meta_connection *connection, const kt_connect_options *options)
{
    kt_request *request = connection->unwritten;
    unsigned gets = options->meets_placeholders ? 0 : kt_count_gets(request);
    if (gets > 1 || request->command.verb == KT_CLASSIC_GET) {
        gets = KT_MAX(gets, 1);
        kt_meta_write_gets(&connection->output, request, gets);
        for (; gets > 0; gets--, request = request->next)
            request->keys_in_line = gets;
        connection->unwritten = request;
        return;
    }
    kt_meta_write(&connection->output, &request->command, connection->serial);
    connection->serial = (connection->serial + 1) % KT_META_SERIALS;
    request->keys_in_line = 0;
    request->reply.in_doubt = true;
    connection->unwritten = request->next;
}

/* A step at a time, so that a large batch is never in memory twice. */
static void refill_output(meta_connection *connection, const kt_connect_options *options)
{
    kt_buffer *output = &connection->output;
    size_t step = options->tls != NULL ? TLS_RECORD_SIZE : OUTPUT_STEP;
    size_t last_command = 0;
    output->length = connection->sent = 0;
    while (connection->unwritten != NULL && output->length < step && !output->failed) {
        last_command = output->length;
        write_next_line(connection, options);
    }
    connection->cut = options->tls != NULL && output->length > step ? last_command : 0;
}

static void send_some(kt_batch *batch)
{
    meta_connection *connection = connection_of(batch);
    const kt_buffer *output = &connection->output;
    if (connection->sent == output->length)
        refill_output(connection, batch->options);
    if (output->failed) {
        kt_batch_fail(batch, KETAMA_NO_MEMORY, "out of memory");
        return;
    }
    size_t end = connection->sent < connection->cut ? connection->cut : output->length;
    connection->sent += kt_stream_send(
        &connection->stream, kt_span_between(output->data + connection->sent, output->data + end));
}

static void finish(kt_batch *batch)
{
    meta_connection *connection = connection_of(batch);
    batch->finished_at = kt_now();
    if (connection->received > 0 || has_output(connection))
        kt_batch_fail(batch, KETAMA_PROTOCOL_ERROR, "the server sent more than was asked for");
    if (connection->output.capacity > OUTPUT_KEPT) {
        kt_buffer_clear(&connection->output);
        connection->sent = 0;
    }
}

/* Returns true if anything came. */
static bool receive_some(kt_batch *batch,
                         size_t (*receive)(kt_stream *stream, char *into, size_t room))
{
    meta_connection *connection = connection_of(batch);
    size_t got = receive(&connection->stream, connection->input + connection->received,
                         INPUT_SIZE - connection->received);
    connection->received += got;
    size_t used = kt_meta_read(&connection->reader, batch,
                               (kt_span){connection->input, connection->received});
    connection->received -= used;
    memmove(connection->input, connection->input + used, connection->received);
    if (batch->unanswered == NULL)
        finish(batch);
    pass_on_failure(batch);
    return got > 0;
}

/* Does what `events` allow. Replies are read while requests still go out, or both ends could block.
 */
static void serve(kt_batch *batch, short events)
{
    meta_connection *connection = connection_of(batch);
    if (connection->stream.state != KT_STREAM_OPEN) {
        kt_stream_advance(&connection->stream);
    } else if (events != POLLOUT) {
        while (receive_some(batch, kt_stream_receive) && kt_batch_busy(batch) &&
               kt_stream_has_buffered(&connection->stream))
            continue;
    }
    if (kt_batch_busy(batch) && connection->stream.state == KT_STREAM_OPEN &&
        has_output(connection))
        send_some(batch);
    pass_on_failure(batch);
}

static void begin(kt_batch *batch)
{
    batch->tried = true;
    meta_connection *connection = connection_of(batch);
    if (connection == NULL) {
        connection = calloc(1, sizeof *connection);
        if (connection == NULL) {
            kt_batch_fail(batch, KETAMA_NO_MEMORY, "out of memory");
            return;
        }
        connection->base =
            (kt_connection){.transport = &kt_meta_transport, .options_id = batch->options->id};
        batch->connection = &connection->base;
        kt_stream_open(&connection->stream, batch->server, batch->options->tls);
    }
    connection->unwritten = batch->unanswered;
    if (connection->stream.state == KT_STREAM_OPEN)
        send_some(batch);
    pass_on_failure(batch);
}

static struct pollfd wait_of(const kt_batch *batch)
{
    if (!kt_batch_busy(batch))
        return (struct pollfd){.fd = -1};
    const meta_connection *connection = connection_of(batch);
    const kt_stream *stream = &connection->stream;
    if (stream->state != KT_STREAM_OPEN)
        return (struct pollfd){.fd = stream->socket, .events = stream->waits_for};
    return (struct pollfd){.fd = stream->socket,
                           .events = has_output(connection) ? POLLIN | POLLOUT : POLLIN};
}

/* With one reply left to wait for, a blocking read saves a system call on most requests. */
static bool wait_in_receive(kt_batch *batch, kt_time left)
{
    const meta_connection *connection = connection_of(batch);
    bool suits = connection->stream.state == KT_STREAM_OPEN && connection->stream.session == NULL &&
                 !has_output(connection) && left > 3 * KT_STREAM_PATIENCE;
    return suits && (receive_some(batch, kt_stream_receive_patiently) || !kt_batch_busy(batch));
}

static void time_out(kt_batch *batch)
{
    kt_stream *stream = &connection_of(batch)->stream;
    static const char *const stages[] = {
        [KT_STREAM_CONNECTING] = "timed out connecting",
        [KT_STREAM_SHAKING_HANDS] = "timed out in the TLS handshake; does the server speak TLS?",
        [KT_STREAM_OPEN] = "timed out waiting for a reply",
    };
    kt_batch_fail(batch, KETAMA_TIMEOUT, "%s", stages[stream->state]);
    kt_stream_abandon_unsent(stream);
}

static void exchange(kt_batch *const *batches, struct pollfd *waits, size_t count, kt_time deadline)
{
    for (size_t i = 0; i < count; i++)
        begin(batches[i]);

    /* One last look after the deadline takes what came while this thread was not running. */
    for (kt_time left = 1; left > 0;) {
        size_t busy = 0;
        kt_batch *last_busy = NULL;
        for (size_t i = 0; i < count; i++) {
            waits[i] = wait_of(batches[i]);
            last_busy = waits[i].fd >= 0 ? batches[i] : last_busy;
            busy += waits[i].fd >= 0;
        }
        if (last_busy == NULL)
            return;
        kt_batches_hand_back(batches, count);
        left = deadline - kt_now();
        if (busy == 1 && wait_in_receive(last_busy, left))
            continue;
        kt_poll_until(waits, count, deadline);
        for (size_t i = 0; i < count; i++) {
            if (waits[i].revents != 0)
                serve(batches[i], waits[i].revents);
        }
    }
    for (size_t i = 0; i < count; i++) {
        if (kt_batch_busy(batches[i]))
            time_out(batches[i]);
    }
}

static bool seems_open(kt_connection *connection)
{
    return kt_socket_is_quiet(((meta_connection *)connection)->stream.socket);
}

static void close_connection(kt_connection *base, bool inherited)
{
    (void)inherited;
    meta_connection *connection = (meta_connection *)base;
    kt_stream_close(&connection->stream);
    kt_meta_reader_clear(&connection->reader);
    kt_buffer_clear(&connection->output);
    free(connection);
}

const kt_transport kt_meta_transport = {"meta", exchange, seems_open, close_connection};
