/* What a multi-get found, kept until the program fetches it. */
#ifndef KT_STAND_IN_RESULTS_H
#define KT_STAND_IN_RESULTS_H

#include "base/buffer.h"
#include "protocol/request.h"

typedef struct kt_hit {
    char *value; /* terminated */
    size_t length;
    uint64_t cas;
    uint32_t flags;
    uint32_t key_length;
} kt_hit;

/* Starts zeroed. */
typedef struct kt_results {
    kt_buffer hits; /* each kt_hit is followed by its key */
    size_t fetched; /* bytes of that */
} kt_results;

/* Takes over the reply's value. False without memory. */
bool kt_results_add(kt_results *results, kt_span key, const kt_reply *reply);

/* False if none is left. Both last until the results change. */
bool kt_results_first(const kt_results *results, kt_hit *hit, kt_span *key);
void kt_results_drop_first(kt_results *results);

/* Drops them all, but keeps the room for the next multi-get unless it is large. */
void kt_results_reset(kt_results *results);
void kt_results_clear(kt_results *results);

#endif
