#include "fuzz/requests.h"

#include "hash/hash.h"
#include "protocol/meta_request.h"
#include "wire/packet.h"
#include "wire/reader.h"

#include <endian.h>
#include <stdlib.h>

enum { VALUE_LIMIT = 200, SERVERS_WORD_LIMIT = 19 };

static void insist(bool condition)
{
    if (!condition)
        abort();
}

static uint64_t add_to(uint64_t digest, kt_span bytes)
{
    return kt_xxh3(bytes.length > 0 ? bytes.start : "", bytes.length, digest);
}

/* One line of plain words, and then the value if there is one. */
static void check_for_server(kt_command command)
{
    command.binary_key = kt_key_fault(command.key) != NULL;
    if (!kt_key_is_sendable(command.key))
        return;
    kt_buffer bytes = {0};
    kt_meta_write(&bytes, &command, 0);
    kt_span line;
    kt_span rest;
    insist(kt_span_split(kt_buffer_span(&bytes), '\r', &line, &rest) && kt_span_starts(rest, "\n"));
    insist(rest.length == 1 + (kt_verb_stores(command.verb) ? command.value.length + 2 : 0));
    size_t words = 0;
    for (kt_span word; (word = kt_span_next_word(&line)).length > 0; words++)
        insist(kt_key_fault(word) == NULL);
    insist(words <= SERVERS_WORD_LIMIT);
    kt_buffer_clear(&bytes);
}

static void check_packets(kt_span bytes)
{
    while (bytes.length > 0) {
        wire_header header;
        insist(bytes.length >= sizeof header);
        memcpy(&header, bytes.start, sizeof header);
        size_t body_length = be32toh(header.body_length);
        insist(header.magic == WIRE_RESPONSE_MAGIC && sizeof header + body_length <= bytes.length &&
               (size_t)header.extras_length + be16toh(header.key_length) <= body_length);
        bytes = kt_span_skip(bytes, sizeof header + body_length);
    }
}

static uint64_t add_reply(uint64_t digest, const wire_reader *reader, const wire_request *request,
                          ketama_status status)
{
    char value[] = "name 1\n";
    kt_reply reply = {.status = status, .value = value, .length = strlen(value), .cas = 7};
    wire_output out = {0};
    request->write_reply(&out, request, &reply);
    kt_span bytes = kt_buffer_span(&out.text);
    if (reader->protocol == WIRE_PACKETS)
        check_packets(bytes);
    else
        insist(bytes.length == 0 || kt_span_is(kt_span_skip(bytes, bytes.length - 2), "\r\n"));
    /* A TTL may come from a date, and so from the clock. */
    digest =
        request->command.verbatim == NULL ? add_to(digest, bytes) : digest + (bytes.length > 0);
    wire_output_clear(&out);
    return digest;
}

static uint64_t add_request(uint64_t digest, const wire_reader *reader, const wire_request *request)
{
    static const ketama_status statuses[] = {KETAMA_OK, KETAMA_NOT_FOUND, KETAMA_EXISTS,
                                             KETAMA_TIMEOUT, KETAMA_TOO_LARGE};
    const kt_command *command = &request->command;
    bool is_local = request->action == WIRE_ANSWER || request->action == WIRE_REJECT;
    for (size_t i = 0; i < (is_local ? 1 : KT_COUNT(statuses)); i++)
        digest = add_reply(digest, reader, request, statuses[i]);
    if (request->action != WIRE_FORWARD)
        return digest + request->action;
    insist(command->key.length > 0 && command->key.length <= KT_KEY_LIMIT);
    insist(kt_verb_has_key(command->verb));
    check_for_server(*command);
    const uint64_t numbers[] = {command->verb, command->cas, command->delta, command->flags};
    digest = kt_xxh3(numbers, sizeof numbers, digest);
    return add_to(add_to(digest, command->key), command->value);
}

/* Each piece is in memory of its own size, so that a read past its end is caught. */
static wire_step read_piece(wire_reader *reader, kt_span *piece, wire_request *request)
{
    char *copy = malloc(KT_MAX(piece->length, 1));
    insist(copy != NULL);
    kt_span input = {memcpy(copy, piece->start, piece->length), piece->length};
    wire_step step = wire_read(reader, &input, request);
    insist(input.length <= piece->length && kt_span_end(input) == copy + piece->length);
    *piece = kt_span_skip(*piece, piece->length - input.length);
    free(copy);
    return step;
}

static uint64_t read_in_pieces(kt_span bytes, size_t piece_size)
{
    wire_reader reader = {0};
    wire_request request;
    char room[VALUE_LIMIT + WIRE_VALUE_OVERHEAD];
    uint64_t digest = 0;
    for (kt_span piece = {bytes.start, 0};;) {
        wire_step step = read_piece(&reader, &piece, &request);
        size_t to_come = (size_t)(kt_span_end(bytes) - kt_span_end(piece));
        if (step == WIRE_NEEDS_INPUT && to_come == 0)
            return digest;
        if (step == WIRE_NEEDS_INPUT) {
            piece.length += KT_MIN(piece_size, to_come);
        } else if (step == WIRE_NEEDS_ROOM && request.command.value.length <= VALUE_LIMIT) {
            wire_accept_value(&reader, &request, room);
        } else {
            if (step == WIRE_NEEDS_ROOM)
                wire_refuse_value(&reader, &request, KETAMA_TOO_LARGE);
            digest = add_request(digest, &reader, &request);
            if (request.is_last)
                return digest;
        }
    }
}

void fuzz_requests(kt_span start, const uint8_t *data, size_t size)
{
    if (size == 0)
        return;
    kt_buffer bytes = {0};
    kt_buffer_append(&bytes, start.start, start.length);
    kt_buffer_append(&bytes, data + 1, size - 1);
    insist(read_in_pieces(kt_buffer_span(&bytes), data[0] + 1U) ==
           read_in_pieces(kt_buffer_span(&bytes), bytes.length));
    kt_buffer_clear(&bytes);
}
