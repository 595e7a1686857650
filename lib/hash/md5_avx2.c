#include "hash/kernel.h"

#if KT_HAVE_X86
#include <immintrin.h>

typedef uint32_t word __attribute__((vector_size(32)));
#define TARGET KT_TARGET_AVX2
#define WORD_REGISTER "x"
#define SELECTS_BITS false
#define WAYS 4
#include "hash/md5_lanes.h"

/* The bytes after the key's last whole word, and the end mark. */
INLINE uint32_t last_word(const char *key, size_t length)
{
    if (length >= 4) {
        uint64_t ending = (uint64_t)KT_MD5_END_MARK << 32 | kt_little_endian_word(key + length - 4);
        return (uint32_t)(ending >> (32 - 8 * (length % 4)));
    }
    uint32_t last = KT_MD5_END_MARK;
    for (size_t i = length; i > 0; i--)
        last = last << 8 | (uint8_t)key[i - 1];
    return last;
}

/* AVX2 can mask a load only by whole words. */
INLINE void load_block(const char *key, size_t length, size_t offset, word block[BLOCK_VECTORS])
{
    ptrdiff_t words_left = (ptrdiff_t)(length / 4) - (ptrdiff_t)(offset / 4);
    __m256i whole = _mm256_set1_epi32((int)KT_MIN(words_left, KT_MD5_BLOCK_WORDS));
    uint32_t last = last_word(key, length);
    UNROLLED
    for (uint32_t i = 0; i < BLOCK_VECTORS; i++) {
        word places = (word){0, 1, 2, 3, 4, 5, 6, 7} + i * LANES;
        const void *start = key + KT_MIN(offset + i * sizeof(word), length);
        block[i] = (word)_mm256_maskload_epi32(start, _mm256_cmpgt_epi32(whole, (__m256i)places)) |
                   ((word)(places == (word)whole) & last);
    }
}

/* Transposes each quarter, then swaps the two that lie off the diagonal. */
INLINE void transpose(word square[LANES])
{
    __m256i quarters[LANES];
    UNROLLED
    for (size_t i = 0; i < LANES; i += 4) {
        __m256i low02 = _mm256_unpacklo_epi32((__m256i)square[i], (__m256i)square[i + 2]);
        __m256i low13 = _mm256_unpacklo_epi32((__m256i)square[i + 1], (__m256i)square[i + 3]);
        __m256i high02 = _mm256_unpackhi_epi32((__m256i)square[i], (__m256i)square[i + 2]);
        __m256i high13 = _mm256_unpackhi_epi32((__m256i)square[i + 1], (__m256i)square[i + 3]);
        quarters[i] = _mm256_unpacklo_epi32(low02, low13);
        quarters[i + 1] = _mm256_unpackhi_epi32(low02, low13);
        quarters[i + 2] = _mm256_unpacklo_epi32(high02, high13);
        quarters[i + 3] = _mm256_unpackhi_epi32(high02, high13);
    }
    UNROLLED
    for (size_t i = 0; i < 4; i++) {
        square[i] = (word)_mm256_permute2x128_si256(quarters[i], quarters[i + 4], 0x20);
        square[i + 4] = (word)_mm256_permute2x128_si256(quarters[i], quarters[i + 4], 0x31);
    }
}

const kt_kernel kt_kernel_avx2 = {"avx2", KT_ISA_AVX2, NULL, hash_one, hash_many};
#endif
