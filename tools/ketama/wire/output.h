/* Replies on their way to a client. Small ones are copied together. A large value is not copied: it
 * stays in its own memory, and is sent from there. */
#ifndef WIRE_OUTPUT_H
#define WIRE_OUTPUT_H

#include "base/buffer.h"
#include "protocol/request.h"

enum { WIRE_OUTPUT_PARTS = 3 };

/* Starts zeroed. */
typedef struct wire_output {
    kt_buffer text;
    char *large_value; /* NULL for none */
    size_t large_length;
    size_t large_at; /* where in the text it belongs */
    size_t sent;
} wire_output;

static inline size_t wire_output_length(const wire_output *out)
{
    return out->text.length + out->large_length;
}

/* True once it should be sent before another reply is added. */
bool wire_output_is_full(const wire_output *out);

/* What has not been sent, in order. Any part may be empty. */
void wire_output_rest(const wire_output *out, kt_span parts[WIRE_OUTPUT_PARTS]);

/* Both leave it empty. The first keeps the text's memory for the next replies. */
void wire_output_reset(wire_output *out);
void wire_output_clear(wire_output *out);

/* Without memory these do nothing, and `text.failed` says so. */

static inline void wire_put(wire_output *out, kt_span bytes)
{
    kt_buffer *text = &out->text;
    if (bytes.length == 0 || (text->capacity - text->length <= bytes.length &&
                              kt_buffer_reserve(text, bytes.length) == NULL))
        return;
    memcpy(text->data + text->length, bytes.start, bytes.length);
    text->length += bytes.length;
}

static inline void wire_put_text(wire_output *out, const char *text)
{
    wire_put(out, kt_span_of(text));
}

static inline void wire_put_line(wire_output *out, const char *line)
{
    wire_put_text(out, line);
    wire_put_text(out, "\r\n");
}

static inline void wire_put_number(wire_output *out, const char *before, uint64_t number)
{
    char digits[KT_DECIMAL_SIZE];
    wire_put_text(out, before);
    wire_put(out, (kt_span){digits, kt_put_decimal(digits, number)});
}

/* It may take the value over, and then leaves NULL in the reply. */
void wire_put_value(wire_output *out, kt_reply *reply);

#endif
