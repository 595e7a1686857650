/* The chance in the algorithms that match no other client. Keys are placed by every bit of this, so
 * none of it ever changes. */
#ifndef KT_PLACEMENT_DRAW_H
#define KT_PLACEMENT_DRAW_H

#include "placement/layout.h"

/* Inlined, since the hash is most of some lookups. */
#define XXH_INLINE_ALL
#include <xxhash.h>

#define KT_ALWAYS_INLINE static inline __attribute__((always_inline))

KT_ALWAYS_INLINE uint64_t kt_draw_key(const char *key, size_t length)
{
    return XXH3_64bits(key, length);
}

static inline uint64_t kt_draw_server(const kt_layout *layout, uint32_t server)
{
    const char *identity = layout->members[server].identity;
    return kt_xxh3(identity, strlen(identity), 0);
}

/* A digest for an algorithm in which a server has nothing but its draw. */
static inline uint64_t kt_digest_of_draws(const kt_layout *layout, const uint64_t *marks)
{
    uint64_t sum = 0;
    for (uint32_t server = 0; server < layout->count; server++)
        sum += kt_mix(marks[server] + kt_draw_server(layout, server));
    return sum;
}

/* Floats that are not negative sort as their bits do. */
typedef union kt_float_bits {
    float value;
    int32_t bits;
} kt_float_bits;

/* -ln(u), above 0, for the u between 0 and 1 that the top 23 of `bits` stand for.
 *
 * With u = m * 2^-k and m near 1, ln(m) is 2 * (s + s^3/3 + s^5/5) for s = (m - 1) / (m + 1), to
 * four parts in a million. Libraries disagree on logarithms, but every CPU rounds these steps
 * alike, as long as each is rounded by itself: hence the casts, and -ffp-contract=off. */
KT_ALWAYS_INLINE float kt_draw_exponential(uint32_t bits)
{
    enum { ROOT_OF_HALF = 0x3f3504f3, MANTISSA_BITS = 23, SCALE_BITS = 24 };
    kt_float_bits scaled = {.value = (float)(int32_t)(bits >> (32 - SCALE_BITS) | 1)};
    int32_t exponent = (scaled.bits - ROOT_OF_HALF) >> MANTISSA_BITS;
    kt_float_bits m = {.bits = scaled.bits - (exponent << MANTISSA_BITS)};

    const float two_fifths = 0.4F;
    const float two_thirds = 0.6666667F;
    const float ln_2 = 0.6931472F;
    float s = (float)(m.value - 1) / (float)(m.value + 1);
    float square = s * s;
    float series = (float)(square * two_fifths) + two_thirds;
    series = (float)(square * series) + 2;
    return (float)((float)((float)(SCALE_BITS - exponent) * ln_2) - (float)(s * series));
}

#endif
