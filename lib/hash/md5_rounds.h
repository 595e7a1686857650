/* The 64 steps of MD5, for a plain integer or a vector of them. The includer first defines:
 *
 *   word           uint32_t, or a GCC vector of it
 *   TARGET         the attribute that enables its instructions
 *   WORD_REGISTER  optionally, the asm constraint for a register that holds one
 *   SELECTS_BITS   whether one instruction can pick each bit from either of two words
 */
#include "hash/md5_sizes.h"

#define INLINE TARGET __attribute__((always_inline)) static inline

#ifdef __has_feature
#define CLANG_SANITIZED __has_feature(address_sanitizer)
#else
#define CLANG_SANITIZED 0
#endif

/* With a sanitizer's checks in every step, the unrolled rounds take a minute to compile. */
#if defined KT_SANITIZED || defined __SANITIZE_ADDRESS__ || CLANG_SANITIZED
#define UNROLLED
#elif defined __clang__
#define UNROLLED _Pragma("clang loop unroll(full)")
#else
#define UNROLLED _Pragma("GCC unroll 64")
#endif

enum { STEPS = 64, STEPS_PER_ROUND = 16, WAY_LIMIT = 4 };

static const uint32_t sines[STEPS] = {
    0xd76aa478, 0xe8c7b756, 0x242070db, 0xc1bdceee, 0xf57c0faf, 0x4787c62a, 0xa8304613, 0xfd469501,
    0x698098d8, 0x8b44f7af, 0xffff5bb1, 0x895cd7be, 0x6b901122, 0xfd987193, 0xa679438e, 0x49b40821,
    0xf61e2562, 0xc040b340, 0x265e5a51, 0xe9b6c7aa, 0xd62f105d, 0x02441453, 0xd8a1e681, 0xe7d3fbc8,
    0x21e1cde6, 0xc33707d6, 0xf4d50d87, 0x455a14ed, 0xa9e3e905, 0xfcefa3f8, 0x676f02d9, 0x8d2a4c8a,
    0xfffa3942, 0x8771f681, 0x6d9d6122, 0xfde5380c, 0xa4beea44, 0x4bdecfa9, 0xf6bb4b60, 0xbebfbc70,
    0x289b7ec6, 0xeaa127fa, 0xd4ef3085, 0x04881d05, 0xd9d4d039, 0xe6db99e5, 0x1fa27cf8, 0xc4ac5665,
    0xf4292244, 0x432aff97, 0xab9423a7, 0xfc93a039, 0x655b59c3, 0x8f0ccc92, 0xffeff47d, 0x85845dd1,
    0x6fa87e4f, 0xfe2ce6e0, 0xa3014314, 0x4e0811a1, 0xf7537e82, 0xbd3af235, 0x2ad7d2bb, 0xeb86d391};
static const uint8_t rotations[4][4] = {
    {7, 12, 17, 22}, {5, 9, 14, 20}, {4, 11, 16, 23}, {6, 10, 15, 21}};

/* Each step waits for `b`, the result of the one before. This hides a value from the optimizer,
 * which would otherwise reorder a sum and put more of it after that wait. */
INLINE word computed_early(word value)
{
#ifdef WORD_REGISTER
    __asm__("" : "+" WORD_REGISTER(value));
#endif
    return value;
}

/* Adds the round's function of b, c and d: F, G, H or I in the RFC. */
INLINE word add_mix(word sum, size_t round, word b, word c, word d)
{
    if (round == 0)
        return sum + (d ^ (b & (c ^ d)));
    if (round == 1 && SELECTS_BITS)
        return sum + (c ^ (d & (b ^ c)));
    if (round == 1) /* the two halves share no bit, and one does not need b */
        return computed_early(sum + (c & ~d)) + (b & d);
    if (round == 2)
        return sum + (b ^ (SELECTS_BITS ? c ^ d : computed_early(c ^ d)));
    return sum + (c ^ (b | ~d));
}

INLINE void run_step(word state[KT_MD5_WORDS], const word block[KT_MD5_BLOCK_WORDS], size_t step)
{
    const size_t round = step / STEPS_PER_ROUND;
    const size_t orders[] = {step, 5 * step + 1, 3 * step + 5, 7 * step};
    const unsigned rotation = rotations[round][step % 4];
    const word a = state[0], b = state[1], c = state[2], d = state[3];

    word sum = computed_early(a + block[orders[round] % KT_MD5_BLOCK_WORDS] + sines[step]);
    sum = add_mix(sum, round, b, c, d);
    state[0] = d;
    state[1] = b + (sum << rotation | sum >> (32 - rotation));
    state[2] = b;
    state[3] = c;
}

/* Adds a block to each of `ways` states. Taking their steps in turn keeps the CPU busy while each
 * waits for its last result. `ways` must be a constant, so that all of this unrolls. */
INLINE void run_rounds(word *states, const word *blocks, size_t ways)
{
    word working[WAY_LIMIT * KT_MD5_WORDS];
    UNROLLED
    for (size_t i = 0; i < ways * KT_MD5_WORDS; i++)
        working[i] = states[i];
    UNROLLED
    for (size_t step = 0; step < STEPS; step++) {
        UNROLLED
        for (size_t way = 0; way < ways; way++)
            run_step(working + way * KT_MD5_WORDS, blocks + way * KT_MD5_BLOCK_WORDS, step);
    }
    UNROLLED
    for (size_t i = 0; i < ways * KT_MD5_WORDS; i++)
        states[i] += working[i];
}
