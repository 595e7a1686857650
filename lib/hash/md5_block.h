/* MD5 one block at a time, in ordinary registers: what the kernels share. */
#ifndef KT_HASH_MD5_BLOCK_H
#define KT_HASH_MD5_BLOCK_H

#include "hash/md5.h"

#include <string.h>

/* A message is padded to whole blocks with an end mark, zeros, and its length in bits. */
enum {
    KT_MD5_BLOCK_BYTES = 64,
    KT_MD5_BLOCK_WORDS = 16,
    KT_MD5_END_MARK = 0x80,
    KT_MD5_LENGTH_WORD = 14,
    KT_MD5_SHORT_LIMIT = 55 /* the longest message that fits one block */
};

static const uint32_t kt_md5_start[KT_MD5_WORDS] = {0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476};

static inline size_t kt_md5_blocks(size_t length)
{
    return (length + sizeof(uint64_t)) / KT_MD5_BLOCK_BYTES + 1;
}

static inline uint32_t kt_little_endian_word(const void *bytes)
{
    uint32_t value = 0;
    memcpy(&value, bytes, sizeof value);
    return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? value : __builtin_bswap32(value);
}

/* The block at `offset` of a key that is followed by the end mark and endless zeros. */
static inline void kt_md5_copy_block(const char *key, size_t length, size_t offset, void *block)
{
    uint8_t *bytes = memset(block, 0, KT_MD5_BLOCK_BYTES);
    if (offset < length)
        memcpy(bytes, key + offset, KT_MIN(length - offset, KT_MD5_BLOCK_BYTES));
    if (offset <= length && length - offset < KT_MD5_BLOCK_BYTES)
        bytes[length - offset] = KT_MD5_END_MARK;
    for (size_t at = 0; at < KT_MD5_BLOCK_BYTES; at += sizeof(uint32_t))
        memcpy(bytes + at, &(uint32_t){kt_little_endian_word(bytes + at)}, sizeof(uint32_t));
}

void kt_md5_add_block(uint32_t state[KT_MD5_WORDS], const uint32_t block[KT_MD5_BLOCK_WORDS]);

/* The first word of the digest of a padded message of one block. */
uint32_t kt_md5_only_block(const uint32_t block[KT_MD5_BLOCK_WORDS]);

#endif
