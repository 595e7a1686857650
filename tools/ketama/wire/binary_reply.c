#include "wire/binary_reply.h"

#include "wire/packet.h"

#include <endian.h>

/* For a store that could not ask for its cas. Clients take 0 for a failure, or for no condition. */
#define CAS_OF_NOTHING INT64_MAX

static const char *const status_words[] = {
    [WIRE_KEY_NOT_FOUND] = "Not found",
    [WIRE_KEY_EXISTS] = "Data exists for key.",
    [WIRE_TOO_LARGE] = "Too large.",
    [WIRE_INVALID_ARGUMENTS] = "Invalid arguments",
    [WIRE_NOT_STORED] = "Not stored.",
    [WIRE_NOT_A_NUMBER] = "Non-numeric server-side value for incr or decr",
    [WIRE_AUTH_ERROR] = "Auth failure.",
    [WIRE_UNKNOWN_COMMAND] = "Unknown command",
    [WIRE_OUT_OF_MEMORY] = "Out of memory",
};

typedef struct packet {
    wire_status status;
    uint64_t cas;
    kt_span extras;
    kt_span key;
    size_t value_length;
} packet;

/* All but the value. */
static void put_head(wire_output *out, const wire_request *request, packet response)
{
    size_t body_length = response.extras.length + response.key.length + response.value_length;
    wire_header header = {.magic = WIRE_RESPONSE_MAGIC,
                          .opcode = request->binary.opcode,
                          .key_length = htobe16((uint16_t)response.key.length),
                          .extras_length = (uint8_t)response.extras.length,
                          .status = htobe16((uint16_t)response.status),
                          .body_length = htobe32((uint32_t)body_length),
                          .opaque = request->binary.opaque,
                          .cas = htobe64(response.cas)};
    wire_put(out, (kt_span){(const char *)&header, sizeof header});
    wire_put(out, response.extras);
    wire_put(out, response.key);
}

static void put_packet(wire_output *out, const wire_request *request, packet response,
                       kt_span value)
{
    response.value_length = value.length;
    put_head(out, request, response);
    wire_put(out, value);
}

static void put_status(wire_output *out, const wire_request *request, wire_status status)
{
    put_packet(out, request, (packet){.status = status}, kt_span_of(status_words[status]));
}

static void put_failure(wire_output *out, const wire_request *request, const kt_reply *reply)
{
    kt_verb verb = request->command.verb;
    bool extends = verb == KT_APPEND || verb == KT_PREPEND;
    wire_status status = WIRE_TEMPORARY_FAILURE;
    if (reply->status == KETAMA_NOT_FOUND)
        status = extends ? WIRE_NOT_STORED : WIRE_KEY_NOT_FOUND;
    else if (reply->status == KETAMA_EXISTS)
        status = WIRE_KEY_EXISTS;
    else if (reply->status == KETAMA_TOO_LARGE)
        status = WIRE_TOO_LARGE;
    else if (reply->status == KETAMA_NOT_A_NUMBER)
        status = WIRE_NOT_A_NUMBER;
    else if (reply->status == KETAMA_NO_MEMORY)
        status = WIRE_OUT_OF_MEMORY;

    if (status != WIRE_TEMPORARY_FAILURE) {
        put_status(out, request, status);
        return;
    }
    status = reply->status == KETAMA_BAD_KEY ? WIRE_INVALID_ARGUMENTS : status;
    put_packet(out, request, (packet){.status = status}, kt_span_of(kt_reply_reason(reply)));
}

static void put_read(wire_output *out, const wire_request *request, kt_reply *reply)
{
    kt_span key = {request->key, request->binary.shows_key ? request->command.key.length : 0};
    if (reply->status == KETAMA_OK) {
        uint32_t flags = htobe32(reply->flags);
        bool has_value = request->command.verb != KT_TOUCH;
        put_head(out, request,
                 (packet){.cas = reply->cas,
                          .extras = {(const char *)&flags, sizeof flags},
                          .key = key,
                          .value_length = has_value ? reply->length : 0});
        if (has_value)
            wire_put_value(out, reply);
    } else if (!request->is_quiet && key.length > 0) {
        put_head(out, request, (packet){.status = WIRE_KEY_NOT_FOUND, .key = key});
    } else if (!request->is_quiet) {
        put_status(out, request, WIRE_KEY_NOT_FOUND);
    }
}

static void put_stats(wire_output *out, const wire_request *request, const kt_reply *reply)
{
    kt_span rest = wire_value_of(reply);
    for (kt_span line, name, figure; kt_span_split(rest, '\n', &line, &rest);) {
        kt_span_split(line, ' ', &name, &figure);
        put_packet(out, request, (packet){.key = name}, figure);
    }
    put_head(out, request, (packet){0});
}

static void put_success(wire_output *out, const wire_request *request, const kt_reply *reply)
{
    const kt_command *command = &request->command;
    uint64_t number = htobe64(reply->number);
    if (request->action == WIRE_STATS)
        put_stats(out, request, reply);
    else if (request->action == WIRE_ANSWER)
        put_packet(out, request, (packet){0}, kt_span_of(request->answer));
    else if (kt_verb_counts(command->verb))
        put_packet(out, request, (packet){.cas = reply->cas},
                   (kt_span){(const char *)&number, sizeof number});
    else if (kt_verb_stores(command->verb))
        put_head(out, request, (packet){.cas = command->returns_cas ? reply->cas : CAS_OF_NOTHING});
    else
        put_head(out, request, (packet){0});
}

void wire_write_binary(wire_output *out, const wire_request *request, kt_reply *reply)
{
    bool is_read = wire_reads_or_touches(request->command.verb);
    if (request->action == WIRE_REJECT) {
        if (request->binary.status != WIRE_SUCCESS)
            put_status(out, request, request->binary.status);
    } else if (is_read && (kt_status_answered(reply->status) || request->hides_failure)) {
        put_read(out, request, reply);
    } else if (reply->status != KETAMA_OK) {
        put_failure(out, request, reply);
    } else if (!request->is_quiet) {
        put_success(out, request, reply);
    }
}
