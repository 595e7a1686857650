/* The steps of the 32-bit MurmurHash3, for a caller that resumes a hash or runs many at once. */
#ifndef KT_HASH_MURMUR3_H
#define KT_HASH_MURMUR3_H

#include "base/common.h"

static inline uint32_t kt_murmur3_scramble(uint32_t word)
{
    word *= 0xcc9e2d51;
    return (word << 15 | word >> 17) * 0x1b873593;
}

/* Takes in four bytes, as a little-endian word. */
static inline uint32_t kt_murmur3_add(uint32_t state, uint32_t word)
{
    state ^= kt_murmur3_scramble(word);
    return (state << 13 | state >> 19) * 5 + 0xe6546b64;
}

/* `rest` is the last 0 to 3 bytes, and `length` counts the whole message. */
static inline uint32_t kt_murmur3_finish(uint32_t state, uint32_t rest, uint32_t length)
{
    state ^= kt_murmur3_scramble(rest) ^ length;
    state = (state ^ state >> 16) * 0x85ebca6b;
    state = (state ^ state >> 13) * 0xc2b2ae35;
    return state ^ state >> 16;
}

#endif
