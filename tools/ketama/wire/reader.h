/* Cuts a client's bytes into requests. Give it them in pieces of any size. */
#ifndef WIRE_READER_H
#define WIRE_READER_H

#include "wire/binary.h"
#include "wire/text.h"

/* So much room a value needs besides its own bytes. */
enum { WIRE_VALUE_OVERHEAD = 2 };

/* The connection's first byte decides. */
typedef enum wire_protocol { WIRE_UNDECIDED, WIRE_LINES, WIRE_PACKETS } wire_protocol;

/* Starts zeroed but for `forbids_flush`. */
typedef struct wire_reader {
    bool forbids_flush;
    wire_protocol protocol;
    wire_text_reader text;
    wire_binary_reader binary;
    char *room;     /* for the next byte of a value that is under way, or NULL */
    size_t missing; /* of that value, or of one that is being skipped */
} wire_reader;

typedef enum wire_step {
    WIRE_NEEDS_INPUT, /* call again with what is left of it, and more */
    WIRE_NEEDS_ROOM,  /* call wire_accept_value() or wire_refuse_value() */
    WIRE_HAS_REQUEST
} wire_step;

/* Takes what it can use from `input`. Give it the same `request` until it has one, and call it no
 * more after one that `is_last`. */
wire_step wire_read(wire_reader *reader, kt_span *input, wire_request *request);

/* `room` takes the value and WIRE_VALUE_OVERHEAD. Then go on reading. */
void wire_accept_value(wire_reader *reader, wire_request *request, char *room);

/* Also for a value that is under way. The request is then whole, what is left of its value will be
 * skipped, and `status` is its reply. */
void wire_refuse_value(wire_reader *reader, wire_request *request, ketama_status status);

/* The caller has itself put so many of the `missing` bytes in `room`. */
static inline void wire_fill_value(wire_reader *reader, size_t length)
{
    reader->room += length;
    reader->missing -= length;
}

/* Fills in a request that only tells the client that its input has no room, and is the last. */
void wire_refuse_input(const wire_reader *reader, wire_request *request);

#endif
