/* The layout of memcached's binary protocol. Numbers are big-endian. */
#ifndef WIRE_PACKET_H
#define WIRE_PACKET_H

#include "base/common.h"

enum { WIRE_REQUEST_MAGIC = 0x80, WIRE_RESPONSE_MAGIC = 0x81 };

/* Extras, a key and a value follow it, in that order. */
typedef struct wire_header {
    uint8_t magic;
    uint8_t opcode;
    uint16_t key_length;
    uint8_t extras_length;
    uint8_t data_type;
    uint16_t status;
    uint32_t body_length;
    uint32_t opaque;
    uint64_t cas;
} wire_header;

_Static_assert(sizeof(wire_header) == 24, "it is copied to and from the wire");

typedef enum wire_status {
    WIRE_SUCCESS = 0x00,
    WIRE_KEY_NOT_FOUND = 0x01,
    WIRE_KEY_EXISTS = 0x02,
    WIRE_TOO_LARGE = 0x03,
    WIRE_INVALID_ARGUMENTS = 0x04,
    WIRE_NOT_STORED = 0x05,
    WIRE_NOT_A_NUMBER = 0x06,
    WIRE_AUTH_ERROR = 0x20,
    WIRE_UNKNOWN_COMMAND = 0x81,
    WIRE_OUT_OF_MEMORY = 0x82,
    WIRE_TEMPORARY_FAILURE = 0x86
} wire_status;

#endif
