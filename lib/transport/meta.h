/* The meta transport: a pipeline of requests over one stream. Only kt_meta_receive_patiently()
 * waits. A call that breaks the connection fails the batch. */
#ifndef KT_TRANSPORT_META_H
#define KT_TRANSPORT_META_H

#include "protocol/meta_reply.h"
#include "transport/stream.h"

enum { KT_META_INPUT_SIZE = 16 << 10 };

typedef struct kt_meta_connection {
    kt_connection base;
    kt_stream stream;
    uint64_t progress; /* bytes received, and bytes sent that the first reply waits for */

    unsigned serial; /* of the next request */
    kt_buffer output;
    kt_span
        large_value; /* what is left of it, to follow the output; the last request's own memory */
    size_t requests_in_output;
    size_t sent;
    size_t cut; /* no write crosses this place in the output */

    kt_meta_reader reader;
    size_t received;
    char input[KT_META_INPUT_SIZE];
} kt_meta_connection;

/* As kt_stream_begin(). NULL without memory. */
kt_meta_connection *kt_meta_begin(const kt_server *server, const kt_connect_options *options);

static inline bool kt_meta_has_output(const kt_meta_connection *connection)
{
    return connection->sent < connection->output.length || connection->large_value.length > 0;
}

/* False while so many requests are unanswered that no more should follow. */
bool kt_meta_has_room(const kt_batch *batch);

/* Writes what an open stream takes without a wait, up to a limit, and moves those requests from
 * `unsent` to the batch. */
void kt_meta_send(kt_meta_connection *connection, kt_batch *batch, kt_queue *unsent);

/* Call before the batch's last request goes away unanswered. Then only the verb, the key and the
 * conditions of any request in the batch are needed. */
void kt_meta_copy_large_value(kt_meta_connection *connection);

/* Reads what has come, and answers the batch's requests. */
void kt_meta_receive(kt_meta_connection *connection, kt_batch *batch);

/* The same for a plain stream, after a wait of up to KT_STREAM_PATIENCE. False if nothing came. */
bool kt_meta_receive_patiently(kt_meta_connection *connection, kt_batch *batch);

/* Fails the batch if the stream has failed. */
void kt_meta_check_stream(const kt_meta_connection *connection, kt_batch *batch);

/* Answers one request over a connection of its own, and waits for that. */
void kt_meta_ask_once(const kt_server *server, const kt_connect_options *options,
                      kt_request *request, kt_batch *batch);

#endif
