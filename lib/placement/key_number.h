/* From a key to the number that places it: its hash, or the little of it that some clients use. */
#ifndef KT_PLACEMENT_KEY_NUMBER_H
#define KT_PLACEMENT_KEY_NUMBER_H

#include "base/buffer.h"
#include "hash/hash.h"

typedef enum kt_narrowing {
    KT_WHOLE_HASH,
    KT_15_BITS,   /* bits 16 to 30, with 1 in place of 0 */
    KT_1024_STOPS /* the hash modulo 1024 picks one of so many evenly spaced positions */
} kt_narrowing;

enum { KT_STOP_COUNT = 1024, KT_STOP_SPACING = UINT32_MAX / KT_STOP_COUNT };

#define KT_ALL_HASHES ((uint64_t)1 << 32)

typedef struct kt_numbering {
    const kt_hash *hash;
    kt_narrowing narrowing;
} kt_numbering;

static inline uint32_t kt_narrow(kt_narrowing narrowing, uint32_t hash)
{
    if (narrowing == KT_WHOLE_HASH)
        return hash;
    if (narrowing == KT_1024_STOPS)
        return hash % KT_STOP_COUNT * KT_STOP_SPACING;
    return KT_MAX(hash >> 16 & INT16_MAX, 1);
}

static inline uint32_t kt_key_number(kt_numbering numbering, const char *key, size_t length)
{
    return kt_narrow(numbering.narrowing, numbering.hash->one(key, length));
}

void kt_key_numbers(kt_numbering numbering, const char *const *keys, const size_t *lengths,
                    size_t count, uint32_t *numbers);

static inline bool kt_numberings_equal(kt_numbering a, kt_numbering b)
{
    return a.hash->one == b.hash->one && a.narrowing == b.narrowing;
}

/* Keys fall into so many classes of equal size, and all in a class have one number. */
uint64_t kt_class_count(kt_numbering numbering);

/* For whoever has fewer, one class more is over 10% more keys. */
enum { KT_ENOUGH_CLASSES = 10 };

/* These never fall as `index` rises. */
uint32_t kt_class_number(kt_numbering numbering, uint32_t index);

/* Sums `numbering` up for a fingerprint, so its value never changes. */
uint64_t kt_numbering_digest(kt_numbering numbering, uint64_t seed);

/* Begins a sentence with the key's hash and any narrowing of it, and returns the number. */
uint32_t kt_explain_number(kt_numbering numbering, kt_span key, kt_buffer *text);

#endif
