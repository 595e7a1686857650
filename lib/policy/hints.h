/* The keys whose writes a server missed, in bounded memory. What it holds for them is stale. */
#ifndef KT_POLICY_HINTS_H
#define KT_POLICY_HINTS_H

#include "base/span.h"

typedef struct kt_hint {
    struct kt_hint *next;
    uint64_t sequence;
    bool in_doubt; /* a write was sent, and may yet be applied */
    uint8_t length;
    char key[];
} kt_hint;

/* Starts zeroed. The owner locks it. */
typedef struct kt_hints {
    kt_hint **buckets; /* NULL while there is no hint */
    size_t bucket_count;
    size_t count;
    size_t in_doubt_count;
    size_t bytes;
} kt_hints;

/* Returns false if that would take more than `limit` bytes, or memory ran out. */
bool kt_hints_add(kt_hints *hints, kt_span key, uint64_t sequence, bool in_doubt, size_t limit);

/* NULL if there is none. */
const kt_hint *kt_hints_find(const kt_hints *hints, kt_span key);

void kt_hints_remove(kt_hints *hints, kt_span key);

void kt_hints_clear(kt_hints *hints);

#endif
