#include "hash/md5_block.h"

typedef uint32_t word;
#define TARGET
#define WORD_REGISTER "r"
#define SELECTS_BITS false
#include "hash/md5_rounds.h"

/* The last three steps leave the first word alone, so the compiler drops them. */
INLINE uint32_t first_word_after(const uint32_t before[KT_MD5_WORDS], const uint32_t *last_block)
{
    uint32_t state[KT_MD5_WORDS] = {before[0], before[1], before[2], before[3]};
    run_rounds(state, last_block, 1);
    return state[0];
}

void kt_md5_all_blocks(const char *key, size_t length, const uint32_t *tail, size_t words,
                       uint32_t *digest)
{
    const size_t whole = length / KT_MD5_BLOCK_BYTES;
    const size_t in_full = kt_md5_blocks(length) - (words == 1);
    uint32_t state[KT_MD5_WORDS];
    memcpy(state, kt_md5_start, sizeof state);
    for (size_t i = 0; i < in_full; i++) {
        uint32_t block[KT_MD5_BLOCK_WORDS];
        const void *source = i < whole ? (const void *)(key + i * KT_MD5_BLOCK_BYTES)
                                       : tail + (i - whole) * KT_MD5_BLOCK_WORDS;
        memcpy(block, source, sizeof block);
        if (i < whole)
            kt_md5_read_words(block);
        __builtin_prefetch(key + KT_MIN((i + 2) * KT_MD5_BLOCK_BYTES - 1, length));
        run_rounds(state, block, 1);
    }
    if (words == 1) {
        digest[0] = first_word_after(state, tail + (in_full - whole) * KT_MD5_BLOCK_WORDS);
        return;
    }
    UNROLLED
    for (size_t i = 0; i < KT_MD5_WORDS; i++) {
        if (i < words)
            digest[i] = state[i];
    }
}

uint32_t kt_md5_only_block(const uint32_t block[KT_MD5_BLOCK_WORDS])
{
    return first_word_after(kt_md5_start, block);
}
