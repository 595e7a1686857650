/* Orders for qsort() and bsearch(). */
#ifndef KT_BASE_ORDER_H
#define KT_BASE_ORDER_H

#include <stdint.h>

static inline int kt_ascending_u64(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left;
    uint64_t b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

#endif
