#include "wire/reader.h"

#include "wire/binary_reply.h"
#include "wire/packet.h"
#include "wire/text_reply.h"

static void begin(wire_request *request)
{
    /* The compiler's own way to zero so much is slower. */
    explicit_bzero(request, offsetof(wire_request, key));
}

static size_t size_on_wire(const wire_request *request)
{
    return request->command.value.length +
           (request->value == WIRE_VALUE_AND_LINE_END ? WIRE_VALUE_OVERHEAD : 0);
}

static wire_step read_value(wire_reader *reader, kt_span *input, wire_request *request)
{
    size_t length = KT_MIN(reader->missing, input->length);
    if (length > 0)
        memcpy(reader->room, input->start, length);
    wire_fill_value(reader, length);
    *input = kt_span_skip(*input, length);
    if (reader->missing > 0)
        return WIRE_NEEDS_INPUT;
    reader->room = NULL;
    if (request->value == WIRE_VALUE_AND_LINE_END &&
        memcmp(kt_span_end(request->command.value), "\r\n", 2) != 0)
        wire_reject(request, "CLIENT_ERROR bad data chunk");
    return WIRE_HAS_REQUEST;
}

static void forbid_flush(const wire_reader *reader, wire_request *request)
{
    wire_reject(request, "CLIENT_ERROR flush_all not allowed");
    if (reader->protocol == WIRE_PACKETS)
        request->binary.status = WIRE_AUTH_ERROR;
}

wire_step wire_read(wire_reader *reader, kt_span *input, wire_request *request)
{
    if (reader->room != NULL)
        return read_value(reader, input, request);
    size_t skipped = KT_MIN(reader->missing, input->length);
    reader->missing -= skipped;
    *input = kt_span_skip(*input, skipped);
    if (input->length == 0)
        return WIRE_NEEDS_INPUT;

    if (reader->protocol == WIRE_UNDECIDED)
        reader->protocol =
            (uint8_t)input->start[0] == WIRE_REQUEST_MAGIC ? WIRE_PACKETS : WIRE_LINES;
    begin(request);
    if (reader->protocol == WIRE_PACKETS ? !wire_read_binary(&reader->binary, input, request)
                                         : !wire_read_text(&reader->text, input, request))
        return WIRE_NEEDS_INPUT;
    if (request->action == WIRE_FLUSH && reader->forbids_flush)
        forbid_flush(reader, request);
    /* The value of a request that is rejected must not be read as commands. */
    reader->missing = size_on_wire(request);
    return request->action == WIRE_FORWARD && request->value != WIRE_NO_VALUE ? WIRE_NEEDS_ROOM
                                                                              : WIRE_HAS_REQUEST;
}

void wire_accept_value(wire_reader *reader, wire_request *request, char *room)
{
    request->command.value.start = reader->room = room;
}

void wire_refuse_value(wire_reader *reader, wire_request *request, ketama_status status)
{
    reader->room = NULL;
    request->command.value = (kt_span){0};
    request->refusal = status;
}

void wire_refuse_input(const wire_reader *reader, wire_request *request)
{
    begin(request);
    wire_reject(request, "SERVER_ERROR out of memory reading request");
    request->is_last = true;
    request->write_reply = reader->protocol == WIRE_PACKETS ? wire_write_binary : wire_write_text;
}
