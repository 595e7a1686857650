#include "hash/md5_block.h"

typedef uint32_t word;
#define TARGET
#define WORD_REGISTER "r"
#define SELECTS_BITS false
#include "hash/md5_rounds.h"

void kt_md5_all_blocks(const char *key, size_t length, const uint32_t *tail, size_t words,
                       uint32_t *digest)
{
    const size_t whole = length / KT_MD5_BLOCK_BYTES;
    uint32_t state[KT_MD5_WORDS];
    memcpy(state, kt_md5_start, sizeof state);
    for (size_t i = 0, count = kt_md5_blocks(length); i < count; i++) {
        uint32_t block[KT_MD5_BLOCK_WORDS];
        memcpy(block,
               i < whole ? (const void *)(key + i * KT_MD5_BLOCK_BYTES)
                         : tail + (i - whole) * KT_MD5_BLOCK_WORDS,
               sizeof block);
        if (i < whole)
            kt_md5_read_words(block);
        run_rounds(state, block, 1);
    }
    UNROLLED
    for (size_t i = 0; i < KT_MD5_WORDS; i++) {
        if (i < words)
            digest[i] = state[i];
    }
}

/* The last three steps leave the first word alone, so the compiler drops them. */
uint32_t kt_md5_only_block(const uint32_t block[KT_MD5_BLOCK_WORDS])
{
    uint32_t state[KT_MD5_WORDS];
    memcpy(state, kt_md5_start, sizeof state);
    run_rounds(state, block, 1);
    return state[0];
}
