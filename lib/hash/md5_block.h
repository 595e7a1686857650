/* MD5 one block at a time, in ordinary registers: what the kernels share. */
#ifndef KT_HASH_MD5_BLOCK_H
#define KT_HASH_MD5_BLOCK_H

#include "hash/md5_sizes.h"

#include <string.h>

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

/* Puts a block of a message's bytes into this CPU's byte order. */
static inline void kt_md5_read_words(void *block)
{
    if (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__)
        return;
    for (uint8_t *at = block; at < (uint8_t *)block + KT_MD5_BLOCK_BYTES; at += sizeof(uint32_t))
        memcpy(at, &(uint32_t){kt_little_endian_word(at)}, sizeof(uint32_t));
}

/* Copies up to four pieces' worth, and at least one. Pieces overlap rather than vary in size,
 * since a copy of a varying size costs a branch that the CPU cannot predict. */
static inline void kt_copy_in_pieces(uint8_t *to, const char *from, size_t length, size_t piece)
{
    for (size_t i = 0; i < 4; i++) {
        size_t at = KT_MIN(i * piece, length - piece);
        memcpy(to + at, from + at, piece);
    }
}

/* The block at `offset` of a key that is followed by the end mark and endless zeros. */
static inline void kt_md5_copy_block(const char *key, size_t length, size_t offset, void *block)
{
    uint8_t *bytes = memset(block, 0, KT_MD5_BLOCK_BYTES);
    if (offset > length)
        return;
    size_t rest = length - offset;
    if (rest >= 16)
        kt_copy_in_pieces(bytes, key + offset, rest, 16);
    else if (rest >= 4)
        kt_copy_in_pieces(bytes, key + offset, rest, 4);
    else if (rest >= 1)
        kt_copy_in_pieces(bytes, key + offset, rest, 1);
    if (rest < KT_MD5_BLOCK_BYTES)
        bytes[rest] = KT_MD5_END_MARK;
    kt_md5_read_words(bytes);
}

/* Hashes the key's whole blocks, then the padded `tail` that stands for the rest of it, and writes
 * the first `words` words of the digest. */
void kt_md5_all_blocks(const char *key, size_t length, const uint32_t *tail, size_t words,
                       uint32_t *digest);

/* The first word of the digest of a padded message of one block. */
uint32_t kt_md5_only_block(const uint32_t block[KT_MD5_BLOCK_WORDS]);

#endif
