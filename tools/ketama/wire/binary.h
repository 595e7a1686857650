/* memcached's binary protocol. */
#ifndef WIRE_BINARY_H
#define WIRE_BINARY_H

#include "wire/request.h"

/* Starts zeroed. */
typedef struct wire_binary_reader {
    bool in_multi_get; /* the last request was a quiet get */
} wire_binary_reader;

/* Takes one request from `input`, but for its value. False if that is not whole yet. */
bool wire_read_binary(wire_binary_reader *reader, kt_span *input, wire_request *request);

#endif
