/* MD5 (RFC 1321), as ketama rings use it: the digest is four little-endian words. */
#ifndef KT_HASH_MD5_H
#define KT_HASH_MD5_H

#include "base/common.h"

void kt_md5(const char *bytes, size_t length, uint32_t digest[4]);
uint32_t kt_md5_first_word(const char *bytes, size_t length);

#endif
