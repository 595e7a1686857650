/* The types of a directive's value, and reading those that come to a number. */
#ifndef KT_CONFIG_QUANTITY_H
#define KT_CONFIG_QUANTITY_H

#include "base/clock.h"
#include "base/span.h"

typedef enum kt_value_type {
    KT_VALUE_WORD,
    KT_VALUE_TEXT, /* may hold spaces, as a path does */
    KT_VALUE_NUMBER,
    KT_VALUE_SWITCH,   /* yes is 1, no is 0 */
    KT_VALUE_DURATION, /* a kt_time; off is KT_NEVER */
    KT_VALUE_SIZE,     /* in bytes */
} kt_value_type;

/* Reads a value of any type but a word or text. */
KT_SHARED bool kt_read_quantity(kt_value_type type, kt_span value, int64_t *number);

#define KT_AMBIGUITY_ADVICE \
    "the dot could be a thousands separator; write 1500 or 1.5, for example, not 1.500"

/* True for a number such as 1.500, whose point may separate thousands. It is not read. */
bool kt_quantity_is_ambiguous(kt_span value);

#endif
