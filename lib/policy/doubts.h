/* The keys whose writes a server may have missed, once they are too many for hints.
 *
 * A Bloom filter has them all, and some others by chance. A table of hashes has those that were
 * since written again; when it is full it forgets the least used. So both only ever err toward
 * doubt. */
#ifndef KT_POLICY_DOUBTS_H
#define KT_POLICY_DOUBTS_H

#include "base/span.h"

/* Starts zeroed. The owner locks it. */
typedef struct kt_doubts {
    bool any;
    uint64_t *memory; /* the filter and then the table; NULL if there was none to be had */
    size_t filter_words;
    size_t table_sets;
} kt_doubts;

/* The first key sets the size: three quarters of `limit` bytes. Without that memory, every key is
 * in doubt. */
void kt_doubts_add(kt_doubts *doubts, kt_span key, size_t limit);

/* Puts every key in doubt, until it is removed. */
void kt_doubts_add_all(kt_doubts *doubts, size_t limit);

/* Adds the keys that `more` has in doubt, and takes over its memory. */
void kt_doubts_merge(kt_doubts *doubts, kt_doubts *more);

/* The size of `memory`, in words. */
size_t kt_doubts_words(const kt_doubts *doubts);

bool kt_doubts_has(kt_doubts *doubts, kt_span key);

void kt_doubts_remove(kt_doubts *doubts, kt_span key);

void kt_doubts_clear(kt_doubts *doubts);

#endif
