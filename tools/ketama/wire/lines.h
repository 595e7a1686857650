/* What the text and meta protocols share: words, numbers and errors, as memcached has them. */
#ifndef WIRE_LINES_H
#define WIRE_LINES_H

#include "wire/request.h"

#define WIRE_UNKNOWN "ERROR"
#define WIRE_BAD_LINE "CLIENT_ERROR bad command line format"
#define WIRE_BAD_EXPIRY "CLIENT_ERROR invalid exptime argument"
#define WIRE_NO_ROOM_FOR_GET "SERVER_ERROR out of memory writing get response"

enum { WIRE_WORD_LIMIT = 24 };

/* A line's first words, the command's name among them. No valid line but a get has more. */
typedef struct wire_words {
    kt_span each[WIRE_WORD_LIMIT];
    size_t count;
} wire_words;

/* Only a space parts words: a tab may be in a key. The word is empty at the end of the line. */
static inline kt_span wire_next_word(kt_span *rest)
{
    while (rest->length > 0 && rest->start[0] == ' ')
        *rest = kt_span_skip(*rest, 1);
    kt_span word;
    kt_span_split(*rest, ' ', &word, rest);
    return word;
}

/* Like memcached, the 32-bit ones keep the low bits of a larger number. Clients rely on it: to
 * pylibmc, 4294967295 is an expiry of -1. */
bool wire_read_u64(kt_span word, uint64_t *number);
bool wire_read_u32(kt_span word, uint32_t *number);
bool wire_read_expiry(kt_span word, int32_t *expiry);

/* Notes that a value of that length follows the line. */
bool wire_expect_value(wire_request *request, kt_span length);

/* For a reply that is no answer about the key. */
void wire_put_failure(wire_output *out, const wire_request *request, const kt_reply *reply);

#endif
