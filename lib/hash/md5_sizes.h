/* The sizes of MD5's digest and blocks. */
#ifndef KT_HASH_MD5_SIZES_H
#define KT_HASH_MD5_SIZES_H

#include "base/common.h"

enum { KT_MD5_WORDS = 4 };

/* A message is padded to whole blocks with an end mark, zeros, and its length in bits. */
enum {
    KT_MD5_BLOCK_BYTES = 64,
    KT_MD5_BLOCK_WORDS = 16,
    KT_MD5_END_MARK = 0x80,
    KT_MD5_LENGTH_WORD = 14,
    KT_MD5_SHORT_LIMIT = 55 /* the longest message that fits one block */
};

#endif
