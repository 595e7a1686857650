#include "placement/remainders.h"

#include <inttypes.h>

static uint64_t least_common_multiple(uint32_t a, uint32_t b)
{
    uint32_t divisor = a;
    for (uint32_t rest = b; rest != 0;) {
        const uint32_t next = divisor % rest;
        divisor = rest;
        rest = next;
    }
    return (uint64_t)a / divisor * b;
}

static uint32_t owner_of(const kt_remainders *pool, uint32_t number)
{
    const uint32_t remainder = number % pool->divisor;
    return pool->owners != NULL ? pool->owners[remainder] : remainder;
}

/* The remainders of a hash that is not narrowed repeat, both with one period. */
bool kt_remainders_overlay(const kt_remainders *before, const kt_remainders *after,
                           kt_run_visitor *visit, void *context)
{
    const kt_numbering numbering = before->numbering;
    const uint64_t classes = kt_class_count(numbering);
    const uint64_t period =
        numbering.narrowing == KT_WHOLE_HASH
            ? KT_MIN(least_common_multiple(before->divisor, after->divisor), classes)
            : classes;
    if (!kt_numberings_equal(numbering, after->numbering) || period > KT_RUN_LIMIT)
        return false;
    kt_run_layer layer = {visit, context, 0};
    for (uint32_t index = 0; index < period; index++) {
        const uint32_t number = kt_class_number(numbering, index);
        const uint64_t alike = classes / period + (index < classes % period);
        kt_lay_run(&layer, owner_of(before, number), owner_of(after, number),
                   (double)alike / (double)classes);
    }
    return true;
}

uint32_t kt_remainders_explain(const kt_remainders *remainders, kt_span key, kt_buffer *text)
{
    const uint32_t remainder =
        kt_explain_number(remainders->numbering, key, text) % remainders->divisor;
    kt_buffer_printf(text, " modulo %" PRIu32 " is %" PRIu32, remainders->divisor, remainder);
    return remainder;
}
