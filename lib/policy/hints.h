/* The keys whose writes a server missed, in bounded memory. What it holds for them is stale. */
#ifndef KT_POLICY_HINTS_H
#define KT_POLICY_HINTS_H

#include "base/span.h"

/* What is known of a missed write besides its key. */
typedef struct kt_hint_traits {
    uint32_t id;     /* of its record in the hint log; 0 if it has none */
    bool in_doubt;   /* it was sent, and may yet be applied */
    bool is_private; /* the log does not have all of it, so only this process can end the hint */
    bool is_relayed; /* another host missed it */
} kt_hint_traits;

typedef struct kt_hint {
    struct kt_hint *next;
    uint64_t sequence;
    uint32_t id;
    bool in_doubt, is_private, is_relayed;
    uint8_t length;
    char key[];
} kt_hint;

static inline kt_span kt_hint_key(const kt_hint *hint)
{
    return (kt_span){hint->key, hint->length};
}

/* Starts zeroed. The owner locks it. */
typedef struct kt_hints {
    kt_hint **buckets; /* NULL while there is no hint */
    size_t bucket_count;
    size_t count;
    size_t in_doubt_count;
    size_t bytes;
} kt_hints;

/* Returns false if that would take more than `limit` bytes, or memory ran out. */
bool kt_hints_add(kt_hints *hints, kt_span key, uint64_t sequence, kt_hint_traits traits,
                  size_t limit);

/* NULL if there is none. */
const kt_hint *kt_hints_find(const kt_hints *hints, kt_span key);

void kt_hints_remove(kt_hints *hints, kt_span key);

/* Starts zeroed. */
typedef struct kt_hint_walk {
    size_t bucket;
    kt_hint *next;
} kt_hint_walk;

/* Gives each hint once, and then NULL. The one that it gave last may be removed. */
kt_hint *kt_hints_next(const kt_hints *hints, kt_hint_walk *walk);

void kt_hints_clear(kt_hints *hints);

#endif
