#include "hash/md5_block.h"

typedef uint32_t word;
#define TARGET
#define WORD_REGISTER "r"
#define SELECTS_BITS false
#include "hash/md5_rounds.h"

void kt_md5_add_block(uint32_t state[KT_MD5_WORDS], const uint32_t block[KT_MD5_BLOCK_WORDS])
{
    run_rounds(state, block, 1);
}

/* The last three steps leave the first word alone, so the compiler drops them. */
uint32_t kt_md5_only_block(const uint32_t block[KT_MD5_BLOCK_WORDS])
{
    uint32_t state[KT_MD5_WORDS];
    memcpy(state, kt_md5_start, sizeof state);
    run_rounds(state, block, 1);
    return state[0];
}
