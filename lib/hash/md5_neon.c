#include "hash/kernel.h"

#if KT_HAVE_NEON
#include <arm_neon.h>

typedef uint32x4_t word;
#define TARGET
#define WORD_REGISTER "w"
#define SELECTS_BITS true
#define WAYS 4
#include "hash/md5_lanes.h"

/* NEON has no masked load. Where the key ends inside a vector, this loads the key's last 16 bytes
 * and slides them down with a table lookup, which gives zero for a place past the table. */
INLINE void load_block(const char *key, size_t length, size_t offset, word block[BLOCK_VECTORS])
{
    if (length < sizeof(word)) {
        kt_md5_copy_block(key, length, offset, block);
        return;
    }
    const uint8x16_t places = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    UNROLLED
    for (size_t i = 0; i < BLOCK_VECTORS; i++, offset += sizeof(word)) {
        size_t start = KT_MIN(offset, length - sizeof(word));
        uint8x16_t from = places + (uint8_t)KT_MIN(offset - start, sizeof(word) + 1);
        uint8x16_t mark = vceqq_u8(from, vdupq_n_u8(sizeof(word))) & vdupq_n_u8(KT_MD5_END_MARK);
        block[i] = (word)(vqtbl1q_u8(vld1q_u8((const uint8_t *)key + start), from) | mark);
    }
}

INLINE void transpose(word square[LANES])
{
    uint32x4x2_t even = vzipq_u32(square[0], square[2]);
    uint32x4x2_t odd = vzipq_u32(square[1], square[3]);
    square[0] = vzip1q_u32(even.val[0], odd.val[0]);
    square[1] = vzip2q_u32(even.val[0], odd.val[0]);
    square[2] = vzip1q_u32(even.val[1], odd.val[1]);
    square[3] = vzip2q_u32(even.val[1], odd.val[1]);
}

const kt_kernel kt_kernel_neon = {"neon", KT_ISA_NEON, NULL, hash_one, hash_many};
#endif
