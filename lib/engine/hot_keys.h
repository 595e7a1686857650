/* The keys that are read most: the Space-Saving sketch of Metwally, Agrawal and El Abbadi, over a
 * sample of the reads, with counts that fade so that it follows the traffic. */
#ifndef KT_ENGINE_HOT_KEYS_H
#define KT_ENGINE_HOT_KEYS_H

#include "base/span.h"

#include <ketama/stats.h>

#include <stdatomic.h>

enum { KT_HOT_SAMPLING = 32, KT_HOT_FLAGS = 1024 };

/* Starts zeroed. Threads share it. */
typedef struct kt_hot_keys {
    struct kt_sketch *sketch;               /* made at the first sample; under the lock */
    _Atomic uint64_t flagged[KT_HOT_FLAGS]; /* the hot keys' hashes, each where its low bits say */
} kt_hot_keys;

/* Call for one read in KT_HOT_SAMPLING, picked at random. Up to `top` keys count as hot. */
void kt_hot_keys_sample(kt_hot_keys *hot, kt_span key, size_t top);

/* Takes no lock. */
bool kt_hot_keys_has(kt_hot_keys *hot, kt_span key);

/* Writes up to `top` keys, hottest first, and returns how many. */
size_t kt_hot_keys_list(kt_hot_keys *hot, ketama_hot_key *keys, size_t top);

void kt_hot_keys_clear(kt_hot_keys *hot);

#endif
