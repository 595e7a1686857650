/* Bytes that grow. A failed allocation is remembered, so that a writer checks once, at its end. */
#ifndef KT_BASE_BUFFER_H
#define KT_BASE_BUFFER_H

#include "base/span.h"

/* Starts zeroed. After any write, `data` is followed by a NUL. */
typedef struct kt_buffer {
    char *data;
    size_t length;
    size_t capacity;
    bool failed;
} kt_buffer;

/* Makes room for `more` bytes and a terminator, and returns where they go; NULL on failure. */
KT_SHARED char *kt_buffer_reserve(kt_buffer *buffer, size_t more);
KT_SHARED void kt_buffer_append(kt_buffer *buffer, const void *bytes, size_t length);
KT_SHARED void kt_buffer_printf(kt_buffer *buffer, const char *format, ...) KT_PRINTF(2);

/* Frees the bytes and leaves the buffer zeroed. */
KT_SHARED void kt_buffer_clear(kt_buffer *buffer);

static inline kt_span kt_buffer_span(const kt_buffer *buffer)
{
    return (kt_span){buffer->data != NULL ? buffer->data : "", buffer->length};
}

/* Returns `array` with room for element `count`, or NULL, leaving it as it was. The capacity is
 * the next power of two, so the caller need not keep it. */
KT_SHARED void *kt_array_grow(void *array, size_t count, size_t element_size);

/* A terminated copy for the caller to free, or NULL. */
KT_SHARED char *kt_span_copy(kt_span span);

#endif
