#include "hash/kernel.h"

#if KT_HAVE_X86
#include <immintrin.h>

typedef uint32_t word __attribute__((vector_size(64)));
#define TARGET KT_TARGET_AVX512
#define WORD_REGISTER "v"
#define SELECTS_BITS true
#define WAYS 4
#include "hash/md5_lanes.h"

/* A masked load does not touch the bytes that it leaves out. */
INLINE void load_block(const char *key, size_t length, size_t offset, word block[BLOCK_VECTORS])
{
    size_t start = KT_MIN(offset, length);
    uint64_t inside = _bzhi_u64(UINT64_MAX, (unsigned)KT_MIN(length - start, KT_MD5_BLOCK_BYTES));
    uint64_t end = inside + (offset <= length);
    __m512i padding = _mm512_maskz_mov_epi8(end, _mm512_set1_epi8((char)KT_MD5_END_MARK));
    block[0] = (word)_mm512_mask_loadu_epi8(padding, inside, key + start);
}

/* Four perfect shuffles of the 256 words. */
INLINE void transpose(word square[LANES])
{
    const word low = {0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23};
    const word high = low + LANES / 2;
    UNROLLED
    for (size_t pass = 0; pass < 4; pass++) {
        __m512i rows[LANES];
        UNROLLED
        for (size_t i = 0; i < LANES; i++)
            rows[i] = (__m512i)square[i];
        UNROLLED
        for (size_t i = 0; i < LANES; i++)
            square[i] = (word)_mm512_permutex2var_epi32(
                rows[i / 2], (__m512i)(i % 2 == 0 ? low : high), rows[i / 2 + LANES / 2]);
    }
}

const kt_kernel kt_kernel_avx512 = {"avx512", KT_ISA_AVX512, NULL, hash_one, hash_many};
#endif
