#include "support/packet.h"

#include "support/talk.h"

enum { REQUEST_MAGIC = 0x80, REPLY_MAGIC = 0x81 };

static void append_number(kt_buffer *out, uint64_t number, size_t size)
{
    while (size-- > 0)
        kt_buffer_append(out, &(uint8_t){(uint8_t)(number >> 8 * size)}, 1);
}

static void append_span(kt_buffer *out, kt_span bytes)
{
    if (bytes.length > 0)
        kt_buffer_append(out, bytes.start, bytes.length);
}

static kt_span kept(kt_buffer bytes)
{
    return (kt_span){test_keep(bytes.data), bytes.length};
}

kt_span test_store_extras(uint32_t flags, uint32_t expiry)
{
    kt_buffer extras = {0};
    append_number(&extras, flags, sizeof flags);
    append_number(&extras, expiry, sizeof expiry);
    return kept(extras);
}

kt_span test_counter_extras(uint64_t delta, uint64_t initial, uint32_t expiry)
{
    kt_buffer extras = {0};
    append_number(&extras, delta, sizeof delta);
    append_number(&extras, initial, sizeof initial);
    append_number(&extras, expiry, sizeof expiry);
    return kept(extras);
}

kt_span test_expiry_extras(uint32_t expiry)
{
    kt_buffer extras = {0};
    append_number(&extras, expiry, sizeof expiry);
    return kept(extras);
}

uint64_t test_packet_number(kt_span bytes)
{
    uint64_t number = 0;
    for (size_t i = 0; i < bytes.length; i++)
        number = number << 8 | (uint8_t)bytes.start[i];
    return number;
}

void test_append_packet(kt_buffer *out, test_packet request)
{
    append_number(out, REQUEST_MAGIC, 1);
    append_number(out, request.opcode, 1);
    append_number(out, request.key.length, 2);
    append_number(out, request.extras.length, 1);
    append_number(out, 0, 3); /* the data type and the vbucket */
    append_number(out, request.extras.length + request.key.length + request.value.length, 4);
    append_number(out, request.opaque, 4);
    append_number(out, request.cas, 8);
    append_span(out, request.extras);
    append_span(out, request.key);
    append_span(out, request.value);
}

void test_send_packet(int connection, test_packet request)
{
    kt_buffer bytes = {0};
    test_append_packet(&bytes, request);
    test_send_bytes(connection, kt_buffer_span(&bytes));
    kt_buffer_clear(&bytes);
}

static uint64_t field(kt_span header, size_t offset, size_t size)
{
    return test_packet_number((kt_span){header.start + offset, size});
}

static size_t body_length(kt_span header)
{
    require(field(header, 0, 1) == REPLY_MAGIC, "not a binary reply: \"%s\"", test_escaped(header));
    return field(header, 8, 4);
}

static test_packet reply_of(kt_span header, kt_span body)
{
    size_t key_length = field(header, 2, 2);
    size_t extras_length = field(header, 4, 1);
    size_t value_at = extras_length + key_length;
    require(value_at <= body.length && field(header, 5, 1) == 0, "a malformed reply: \"%s\"",
            test_escaped(header));
    return (test_packet){
        .opcode = (test_opcode)field(header, 1, 1),
        .status = (test_packet_status)field(header, 6, 2),
        .opaque = (uint32_t)field(header, 12, 4),
        .cas = field(header, 16, 8),
        .extras = {body.start, extras_length},
        .key = {body.start + extras_length, key_length},
        .value = {body.start + value_at, body.length - value_at},
    };
}

bool test_take_packet(kt_span *bytes, test_packet *reply)
{
    if (bytes->length < TEST_HEADER_SIZE)
        return false;
    size_t size = TEST_HEADER_SIZE + body_length(*bytes);
    if (bytes->length < size)
        return false;
    *reply = reply_of(*bytes, (kt_span){bytes->start + TEST_HEADER_SIZE, size - TEST_HEADER_SIZE});
    *bytes = kt_span_skip(*bytes, size);
    return true;
}

test_packet test_receive_packet(int connection)
{
    kt_span header = test_receive(connection, TEST_HEADER_SIZE);
    return reply_of(header, test_receive(connection, body_length(header)));
}

test_packet test_ask_packet(int connection, test_packet request)
{
    test_send_packet(connection, request);
    return test_receive_packet(connection);
}
