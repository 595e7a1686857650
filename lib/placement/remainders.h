/* The exact comparison of two pools that place a key by a remainder of its number. */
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

#endif
