#include "base/buffer.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

char *kt_buffer_reserve(kt_buffer *buffer, size_t more)
{
    if (more > SIZE_MAX / 4 - buffer->length)
        buffer->failed = true;
    if (buffer->failed)
        return NULL;
    size_t needed = buffer->length + more + 1;
    if (needed > buffer->capacity) {
        size_t capacity = KT_MAX(KT_MAX(needed, buffer->capacity * 2), 64);
        char *data = realloc(buffer->data, capacity);
        if (data == NULL) {
            buffer->failed = true;
            return NULL;
        }
        buffer->data = data;
        buffer->capacity = capacity;
    }
    return buffer->data + buffer->length;
}

void kt_buffer_append(kt_buffer *buffer, const void *bytes, size_t length)
{
    char *end = kt_buffer_reserve(buffer, length);
    if (end == NULL)
        return;
    if (length > 0)
        memcpy(end, bytes, length);
    end[length] = '\0';
    buffer->length += length;
}

void kt_buffer_printf(kt_buffer *buffer, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    size_t length = (size_t)vsnprintf(NULL, 0, format, args);
    va_end(args);
    char *end = kt_buffer_reserve(buffer, length);
    if (end == NULL)
        return;
    va_start(args, format);
    vsnprintf(end, length + 1, format, args);
    va_end(args);
    buffer->length += length;
}

void kt_buffer_clear(kt_buffer *buffer)
{
    free(buffer->data);
    *buffer = (kt_buffer){0};
}

void *kt_array_grow(void *array, size_t count, size_t element_size)
{
    bool full = (count & (count - 1)) == 0;
    return full ? realloc(array, KT_MAX(count * 2, 1) * element_size) : array;
}

char *kt_span_copy(kt_span span)
{
    char *copy = malloc(span.length + 1);
    if (copy == NULL)
        return NULL;
    if (span.length > 0)
        memcpy(copy, span.start, span.length);
    copy[span.length] = '\0';
    return copy;
}
