/* Packets of memcached's binary protocol, written without the proxy's own code. */
#ifndef TEST_SUPPORT_PACKET_H
#define TEST_SUPPORT_PACKET_H

#include "base/buffer.h"
#include "support/test.h"

typedef enum test_opcode {
    TEST_GET = 0x00,
    TEST_SET,
    TEST_ADD,
    TEST_REPLACE,
    TEST_DELETE,
    TEST_INCREMENT,
    TEST_DECREMENT,
    TEST_QUIT,
    TEST_FLUSH,
    TEST_GETQ,
    TEST_NOOP,
    TEST_VERSION,
    TEST_GETK,
    TEST_GETKQ,
    TEST_APPEND,
    TEST_PREPEND,
    TEST_STAT,
    TEST_SETQ,
    TEST_ADDQ,
    TEST_REPLACEQ,
    TEST_DELETEQ,
    TEST_INCREMENTQ,
    TEST_DECREMENTQ,
    TEST_QUITQ,
    TEST_FLUSHQ,
    TEST_APPENDQ,
    TEST_PREPENDQ,
    TEST_VERBOSITY,
    TEST_TOUCH,
    TEST_GAT,
    TEST_GATQ,
    TEST_SASL_LIST = 0x20,
    TEST_SASL_AUTH,
    TEST_SASL_STEP,
    TEST_GATK,
    TEST_GATKQ,
} test_opcode;

typedef enum test_packet_status {
    TEST_SUCCESS = 0x00,
    TEST_NOT_FOUND,
    TEST_EXISTS,
    TEST_TOO_LARGE,
    TEST_INVALID,
    TEST_NOT_STORED,
    TEST_NOT_A_NUMBER,
    TEST_UNKNOWN_COMMAND = 0x81,
    TEST_OUT_OF_MEMORY,
    TEST_TEMPORARY_FAILURE = 0x86,
} test_packet_status;

enum { TEST_HEADER_SIZE = 24 };

/* A request or a reply. Any field may be left zero. */
typedef struct test_packet {
    test_opcode opcode;
    test_packet_status status;
    uint32_t opaque;
    uint64_t cas;
    kt_span extras;
    kt_span key;
    kt_span value;
} test_packet;

/* The extras of requests. They last until the test ends. */
kt_span test_store_extras(uint32_t flags, uint32_t expiry);
kt_span test_counter_extras(uint64_t delta, uint64_t initial, uint32_t expiry);
kt_span test_expiry_extras(uint32_t expiry);

/* The big-endian number in `bytes`: a get's flags, or a counter. */
uint64_t test_packet_number(kt_span bytes);

void test_append_packet(kt_buffer *out, test_packet request);
void test_send_packet(int connection, test_packet request);

/* Takes a reply off the front of `bytes`, into which it points. False if it is not all there. */
bool test_take_packet(kt_span *bytes, test_packet *reply);

/* The reply lasts until the test ends, and a NUL follows its value. */
test_packet test_receive_packet(int connection);

/* Sends a request, and receives one reply. */
test_packet test_ask_packet(int connection, test_packet request);

#endif
