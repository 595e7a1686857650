/* The compiler maps these vectors onto whatever every CPU of the target has, if only integers. */
#include "hash/kernel.h"

typedef uint32_t word __attribute__((vector_size(16)));
#define TARGET
#define SELECTS_BITS false
#define WAYS 4
#include "hash/md5_lanes.h"

INLINE void load_block(const char *key, size_t length, size_t offset, word block[BLOCK_VECTORS])
{
    kt_md5_copy_block(key, length, offset, block);
}

INLINE void transpose(word square[LANES])
{
    const word a = square[0], b = square[1], c = square[2], d = square[3];
    UNROLLED
    for (size_t i = 0; i < LANES; i++)
        square[i] = (word){a[i], b[i], c[i], d[i]};
}

const kt_kernel kt_kernel_portable = {"portable", KT_ISA_PORTABLE, NULL, hash_one, hash_many};
