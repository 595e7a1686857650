#include "wire/binary.h"

#include "wire/binary_reply.h"
#include "wire/packet.h"

#include <endian.h>

/* A server that refuses the value of an `ms` deletes the old one, and only `ms` returns a cas. So a
 * conditional store that might be over the server's limit goes without. */
enum { SAFE_VALUE_LENGTH = 512 << 10 };

#define DO_NOT_CREATE UINT32_MAX

typedef enum kind { UNKNOWN, READ, STORE, COUNTER, DELETE, FLUSH, STAT, NOOP, IDENTIFY, QUIT } kind;

enum { QUIET = 1, SHOWS_KEY = 2 };

typedef struct operation {
    kind kind;
    kt_verb verb;
    uint8_t extras_length;
    uint8_t traits;
} operation;

static const operation operations[] = {
    [0x00] = {READ, KT_GET, 0, 0},
    [0x01] = {STORE, KT_SET, 8, 0},
    [0x02] = {STORE, KT_ADD, 8, 0},
    [0x03] = {STORE, KT_REPLACE, 8, 0},
    [0x04] = {DELETE, KT_DELETE, 0, 0},
    [0x05] = {COUNTER, KT_INCR, 20, 0},
    [0x06] = {COUNTER, KT_DECR, 20, 0},
    [0x07] = {QUIT, WIRE_NO_VERB, 0, 0},
    [0x08] = {FLUSH, KT_FLUSH, 4, 0},
    [0x09] = {READ, KT_GET, 0, QUIET},
    [0x0a] = {NOOP, WIRE_NO_VERB, 0, 0},
    [0x0b] = {IDENTIFY, WIRE_NO_VERB, 0, 0},
    [0x0c] = {READ, KT_GET, 0, SHOWS_KEY},
    [0x0d] = {READ, KT_GET, 0, SHOWS_KEY | QUIET},
    [0x0e] = {STORE, KT_APPEND, 0, 0},
    [0x0f] = {STORE, KT_PREPEND, 0, 0},
    [0x10] = {STAT, KT_STATS, 0, 0},
    [0x11] = {STORE, KT_SET, 8, QUIET},
    [0x12] = {STORE, KT_ADD, 8, QUIET},
    [0x13] = {STORE, KT_REPLACE, 8, QUIET},
    [0x14] = {DELETE, KT_DELETE, 0, QUIET},
    [0x15] = {COUNTER, KT_INCR, 20, QUIET},
    [0x16] = {COUNTER, KT_DECR, 20, QUIET},
    [0x17] = {QUIT, WIRE_NO_VERB, 0, QUIET},
    [0x18] = {FLUSH, KT_FLUSH, 4, QUIET},
    [0x19] = {STORE, KT_APPEND, 0, QUIET},
    [0x1a] = {STORE, KT_PREPEND, 0, QUIET},
    [0x1c] = {READ, KT_TOUCH, 4, 0},
    [0x1d] = {READ, KT_GET_AND_TOUCH, 4, 0},
    [0x1e] = {READ, KT_GET_AND_TOUCH, 4, QUIET},
    [0x23] = {READ, KT_GET_AND_TOUCH, 4, SHOWS_KEY},
    [0x24] = {READ, KT_GET_AND_TOUCH, 4, SHOWS_KEY | QUIET},
};

/* Takes a number of `size` bytes from the extras; 0 if they have no more. */
static uint64_t take_extra(kt_span *extras, size_t size)
{
    uint64_t number = 0;
    for (; size > 0 && extras->length > 0; size--, *extras = kt_span_skip(*extras, 1))
        number = number << 8 | (uint8_t)extras->start[0];
    return number;
}

static kt_ttl take_ttl(kt_span *extras)
{
    return kt_ttl_of((int64_t)take_extra(extras, 4));
}

static void make_store(kt_span extras, uint64_t cas, wire_request *request)
{
    kt_command *command = &request->command;
    if (cas != 0 && extras.length > 0)
        command->verb = KT_SET;
    command->cas = cas;
    command->flags = (uint32_t)take_extra(&extras, 4);
    command->ttl = take_ttl(&extras);
    command->returns_cas = !request->is_quiet && (kt_command_overwrites(command) ||
                                                  command->value.length <= SAFE_VALUE_LENGTH);
}

static void make_counter(kt_span extras, uint64_t cas, wire_request *request)
{
    kt_command *command = &request->command;
    command->cas = cas;
    command->returns_cas = true;
    command->delta = take_extra(&extras, 8);
    request->choices.initial = take_extra(&extras, 8);
    uint64_t expiry = take_extra(&extras, 4);
    request->choices.creates = expiry != DO_NOT_CREATE;
    command->ttl = request->choices.creates ? kt_ttl_of((int64_t)expiry) : 0;
}

static void make_command(kind what, kt_span extras, uint64_t cas, wire_request *request)
{
    kt_command *command = &request->command;
    switch (what) {
    case READ:
        command->ttl = take_ttl(&extras);
        command->returns_cas = request->choices.decisive = true; /* any may be for a cas */
        break;
    case STORE:
        make_store(extras, cas, request);
        break;
    case COUNTER:
        make_counter(extras, cas, request);
        break;
    case DELETE:
        command->cas = cas;
        break;
    case FLUSH:
        request->action = WIRE_FLUSH;
        command->ttl = take_ttl(&extras);
        command->ttl = KT_MAX(command->ttl, 0);
        break;
    case STAT:
        request->action = WIRE_STATS;
        break;
    default:
        wire_answer(request, what == IDENTIFY ? WIRE_VERSION : "");
        request->is_last = what == QUIT;
    }
}

static bool is_well_formed(const operation *row, const wire_header *header, size_t value_length)
{
    bool needs_key = row->kind <= DELETE;
    return (header->extras_length == row->extras_length ||
            (row->kind == FLUSH && header->extras_length == 0)) &&
           (row->kind == STAT || needs_key == (header->key_length > 0)) &&
           (row->kind == STORE || value_length == 0);
}

static bool reject(wire_request *request, wire_status status, bool is_last)
{
    wire_reject(request, NULL);
    request->binary.status = (uint16_t)status;
    request->is_last = is_last;
    return true;
}

static wire_header read_header(const char *bytes)
{
    wire_header header;
    memcpy(&header, bytes, sizeof header);
    header.key_length = be16toh(header.key_length);
    header.body_length = be32toh(header.body_length);
    header.cas = be64toh(header.cas);
    return header;
}

bool wire_read_binary(wire_binary_reader *reader, kt_span *input, wire_request *request)
{
    static const operation unknown = {UNKNOWN, WIRE_NO_VERB, 0, 0};
    request->write_reply = wire_write_binary;
    if (input->length < sizeof(wire_header))
        return false;
    wire_header header = read_header(input->start);
    size_t head_length = (size_t)header.extras_length + header.key_length;
    request->binary.opcode = header.opcode;
    request->binary.opaque = header.opaque;
    if (header.magic != WIRE_REQUEST_MAGIC) /* it gets no reply */
        return reject(request, WIRE_SUCCESS, true);
    if (head_length > header.body_length)
        return reject(request, WIRE_UNKNOWN_COMMAND, true);
    if (header.key_length > KT_KEY_LIMIT)
        return reject(request, WIRE_INVALID_ARGUMENTS, true);
    if (input->length < sizeof header + head_length)
        return false;

    const operation *row =
        header.opcode < KT_COUNT(operations) ? &operations[header.opcode] : &unknown;
    kt_span extras = {input->start + sizeof header, header.extras_length};
    size_t value_length = header.body_length - head_length;
    *input = kt_span_skip(*input, sizeof header + head_length);
    if (row->kind == STORE || row->kind == UNKNOWN) {
        request->value = WIRE_BARE_VALUE;
        request->command.value.length = value_length;
    }
    if (row->kind == UNKNOWN)
        return reject(request, WIRE_UNKNOWN_COMMAND, false);
    if (!is_well_formed(row, &header, value_length))
        return reject(request, WIRE_INVALID_ARGUMENTS, true);

    wire_set_key(request, (kt_span){kt_span_end(extras), header.key_length});
    request->command.verb = row->verb;
    request->is_quiet = (row->traits & QUIET) != 0;
    request->binary.shows_key = (row->traits & SHOWS_KEY) != 0;
    /* A run of quiet gets may end in a loud one. */
    bool is_get = kt_verb_reads(row->verb);
    request->hides_failure = is_get && (request->is_quiet || reader->in_multi_get);
    request->has_sequel = reader->in_multi_get = is_get && request->is_quiet;
    make_command(row->kind, extras, header.cas, request);
    return true;
}
