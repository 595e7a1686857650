/* What the algorithms share that place a key by a remainder of its number. */
#ifndef KT_PLACEMENT_REMAINDERS_H
#define KT_PLACEMENT_REMAINDERS_H

#include "placement/algorithm.h"

typedef struct kt_remainders {
    kt_numbering numbering;
    uint32_t divisor;
    const uint16_t *owners; /* by remainder; NULL if that is the server itself */
} kt_remainders;

/* As kt_algorithm's overlay. */
bool kt_remainders_overlay(const kt_remainders *before, const kt_remainders *after,
                           kt_run_visitor *visit, void *context);

/* Begins a sentence with the key's number and its remainder, and returns the remainder. */
uint32_t kt_remainders_explain(const kt_remainders *remainders, kt_span key, kt_buffer *text);

#endif
