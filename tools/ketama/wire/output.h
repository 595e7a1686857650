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

/* Where the next `length` bytes go, or NULL. Then say where they end. */
static inline char *wire_room(wire_output *out, size_t length)
{
    kt_buffer *text = &out->text;
    return text->capacity - text->length > length ? text->data + text->length
                                                  : kt_buffer_reserve(text, length);
}

static inline void wire_wrote(wire_output *out, const char *end)
{
    out->text.length = (size_t)(end - out->text.data);
}

static inline void wire_put(wire_output *out, kt_span bytes)
{
    char *room = bytes.length > 0 ? wire_room(out, bytes.length) : NULL;
    if (room != NULL)
        wire_wrote(out, mempcpy(room, bytes.start, bytes.length));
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
    size_t length = strlen(before);
    char *room = wire_room(out, length + KT_DECIMAL_SIZE);
    if (room == NULL)
        return;
    room = mempcpy(room, before, length);
    wire_wrote(out, room + kt_put_decimal(room, number));
}

/* It may take the value over, and then leaves NULL in the reply. */
void wire_put_value(wire_output *out, kt_reply *reply);

#endif
