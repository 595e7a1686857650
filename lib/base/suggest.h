/* "Did you mean ...?" */
#ifndef KT_BASE_SUGGEST_H
#define KT_BASE_SUGGEST_H

#include "base/span.h"

/* Starts zeroed but for `typed`. */
typedef struct kt_suggestion {
    kt_span typed;
    const char *best; /* NULL while nothing offered is close */
    size_t distance;
} kt_suggestion;

void kt_suggestion_offer(kt_suggestion *suggestion, const char *candidate);

#endif
