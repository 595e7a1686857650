/* What pymemcache hashes of a key or a name: one byte for each character that Python prints. */
#ifndef KT_PLACEMENT_PYTHON_TEXT_H
#define KT_PLACEMENT_PYTHON_TEXT_H

#include "base/span.h"

/* The room for a text of `length` bytes: b'...', with each as \xNN. */
#define KT_PYTHON_TEXT_SIZE(length) (4 * (length) + 3)

/* For a `bytes`: its literal. Returns the length written. */
size_t kt_put_python_bytes(char *out, kt_span text);

/* For a `str`: the low byte of each code point. What is not UTF-8 can only have been a `bytes`. */
size_t kt_put_python_str(char *out, kt_span text);

#endif
