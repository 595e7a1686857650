/* memcached's text protocol. Its lines may be mixed with those of the meta protocol. */
#ifndef WIRE_TEXT_H
#define WIRE_TEXT_H

#include "wire/request.h"

enum { WIRE_LINE_LIMIT = 8 << 10, WIRE_GET_LINE_LIMIT = 4 << 20, WIRE_GET_KEY_LIMIT = 100000 };

/* Starts zeroed. */
typedef struct wire_text_reader {
    size_t searched; /* so many bytes of the input have no line end */

    /* A get's line stays in the input, and gives one key at a time. */
    size_t keys_left;
    size_t line_left;
    size_t line_end; /* its length, which follows `line_left` */
    kt_verb verb;
    kt_ttl ttl;
    bool shows_cas;
    bool has_many_keys;
} wire_text_reader;

/* Takes one request from `input`, but for its value. False if that is not whole yet. */
bool wire_read_text(wire_text_reader *reader, kt_span *input, wire_request *request);

#endif
