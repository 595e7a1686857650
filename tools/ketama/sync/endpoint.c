#include "sync/endpoint.h"

#include "base/diag.h"
#include "connection/credentials.h"
#include "exchange/elasticache.h"
#include "transport/stream.h"

#include <stdio.h>

enum { BLOCK = 16 << 10, REPLY_LIMIT = 1 << 20 };

/* An engine before 1.4.14 has only the second. */
static const char *const requests[] = {"config get cluster\r\n",
                                       "get AmazonElastiCache:cluster\r\n"};

#define fail(lookup, status, ...) \
    kt_fail_server((lookup)->diag, status, (lookup)->discovery->title, __VA_ARGS__)

/* Waits for what the stream needs in order to go on. */
static ketama_status await(const cli_lookup *lookup, const kt_stream *stream)
{
    if (stream->failure != KETAMA_OK)
        return fail(lookup, stream->failure, "%s", stream->reason);
    struct pollfd waits[2] = {{.fd = stream->socket, .events = stream->waits_for}};
    while (waits[0].revents == 0) {
        if (!cli_wait(lookup->patience, waits, 1, KT_NEVER))
            return fail(lookup, KETAMA_TIMEOUT,
                        "no complete reply in time; check the address, or raise --timeout%s",
                        stream->session == NULL && stream->state == KT_STREAM_OPEN
                            ? ". If the endpoint uses TLS, add \"#: tls = yes\" to the pool file"
                            : "");
    }
    return KETAMA_OK;
}

static ketama_status resolve(const cli_lookup *lookup, kt_stream *stream, const kt_server *server)
{
    if (lookup->discovery->resolver[0] == '\0') {
        kt_stream_resolve(stream, server);
        return KETAMA_OK;
    }
    cli_canonical found;
    kt_address address;
    ketama_status status = cli_resolve(lookup, server->host, &found);
    if (status == KETAMA_OK)
        status = kt_address_parse(&address, kt_span_of(found.text), NULL, 0, lookup->diag);
    if (status != KETAMA_OK)
        return status;
    char ip[KT_ADDRESS_SIZE];
    snprintf(ip, sizeof ip, "%.*s", KT_SPAN_ARGS(address.host));
    kt_stream_connect(
        stream, kt_look_up(&(kt_server){.host = ip, .kind = address.kind, .port = address.port}));
    return KETAMA_OK;
}

/* Close the stream either way. */
static ketama_status dial(const cli_lookup *lookup, kt_stream *stream, const kt_tls *tls)
{
    const cli_discovery *endpoint = lookup->discovery;
    kt_server server = {
        .host = endpoint->host, .kind = endpoint->host_kind, .port = endpoint->port};
    kt_stream_begin(stream, &server, tls);
    ketama_status status =
        stream->state == KT_STREAM_RESOLVING ? resolve(lookup, stream, &server) : KETAMA_OK;
    while (status == KETAMA_OK && stream->state != KT_STREAM_OPEN) {
        if ((status = await(lookup, stream)) == KETAMA_OK)
            kt_stream_advance(stream);
    }
    return status;
}

static kt_span first_line(const kt_buffer *reply)
{
    kt_span rest = kt_buffer_span(reply);
    kt_line line = {.content = rest};
    kt_text_next_line(&rest, &line);
    return line.content;
}

/* Any other reply than the cluster is one line. */
static bool is_complete(const kt_buffer *reply)
{
    kt_span text = kt_buffer_span(reply);
    if (cli_is_cluster_header(text))
        return kt_span_ends(text, "\nEND\r\n");
    return cli_span_has(text, '\n');
}

static ketama_status converse(const cli_lookup *lookup, kt_stream *stream, kt_span request,
                              kt_buffer *reply)
{
    ketama_status status = KETAMA_OK;
    while (status == KETAMA_OK && request.length > 0) {
        size_t sent = kt_stream_send(stream, request);
        request = kt_span_skip(request, sent);
        status = sent > 0 ? KETAMA_OK : await(lookup, stream);
    }
    char block[BLOCK];
    while (status == KETAMA_OK && !is_complete(reply)) {
        size_t received = kt_stream_receive(stream, block, sizeof block);
        kt_buffer_append(reply, block, received);
        if (reply->failed || reply->length > REPLY_LIMIT)
            return fail(lookup, KETAMA_PROTOCOL_ERROR,
                        "the reply is larger than 1 MiB; " CLI_ENDPOINT_ADVICE);
        status = received > 0 ? KETAMA_OK : await(lookup, stream);
    }
    return status;
}

static ketama_status ask(const cli_lookup *lookup, kt_stream *stream, kt_buffer *reply)
{
    for (size_t i = 0; i < KT_COUNT(requests); i++) {
        kt_buffer_clear(reply);
        ketama_status status = converse(lookup, stream, kt_span_of(requests[i]), reply);
        if (status != KETAMA_OK || cli_is_cluster_header(kt_buffer_span(reply)))
            return status;
        if (!kt_span_is(first_line(reply), "ERROR"))
            break;
    }
    if (kt_span_is_among(first_line(reply), "END ERROR"))
        return fail(lookup, KETAMA_SERVER_ERROR,
                    "this server reports no cluster; " CLI_ENDPOINT_ADVICE);
    return fail(lookup, KETAMA_SERVER_ERROR,
                "the reply to `config get cluster` was \"%.*s\"; " CLI_ENDPOINT_ADVICE,
                KT_SPAN_ARGS(first_line(reply)));
}

ketama_status cli_ask_endpoint(const cli_lookup *lookup, kt_buffer *reply)
{
    kt_settings settings;
    kt_sources sources = {0};
    kt_credentials credentials = {0};
    ketama_status status =
        kt_settings_init(&settings, lookup->pool, (kt_lineage){0}, false, lookup->diag);
    if (status == KETAMA_OK)
        status = kt_credentials_load(&credentials, &settings, &sources, lookup->diag);
    if (status == KETAMA_OK) {
        kt_stream stream;
        status = dial(lookup, &stream, credentials.connect_options.tls);
        if (status == KETAMA_OK)
            status = ask(lookup, &stream, reply);
        kt_stream_close(&stream);
    }
    kt_credentials_clear(&credentials);
    kt_sources_clear(&sources);
    return status;
}
