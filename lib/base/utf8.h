/* One UTF-8 character at a time. */
#ifndef KT_BASE_UTF8_H
#define KT_BASE_UTF8_H

#include "base/buffer.h"

/* Decodes the first character of `text` and returns its length: 0 if it is not valid UTF-8. */
size_t kt_utf8_decode(kt_span text, uint32_t *code_point);

void kt_utf8_append(kt_buffer *buffer, uint32_t code_point);

#endif
